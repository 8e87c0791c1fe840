"""Numbers that carry a unit or a currency sign."""

import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from pl_vdsp._files.cells import Cell, Row, Rows, is_missing, is_number

_SIGN = r"[A-Z]{0,2}[$€£¥₹₩₽₺₪¢]"
_CURRENCY = rf"{_SIGN}|USD|EUR|GBP|JPY|CHF|CNY|INR|CAD|AUD|SEK|NOK|DKK"
_DIGITS = r"[.,]?\d(?:[\d.,'’\s]*\d)?\.?(?:[eE][+\-−]?\d+)?"
_LETTERS = r"[^\W\d_]+"
_UNIT = rf"{_SIGN}|‰|°|[°/]?{_LETTERS}(?:[/·*]{_LETTERS})*(?:\^-?\d|(?<=[ms])[23])?\.?"
_BEFORE = re.compile(rf"(?P<sign>[+\-−]?)(?P<unit>{_CURRENCY})\s*(?P<number>[+\-−]?{_DIGITS})")
_AFTER = re.compile(rf"(?P<sign>)(?P<number>[+\-−]?{_DIGITS})\s*(?P<unit>{_UNIT})")
_SYMBOL = (
    r"[kMGmµμunpcdh]?(?:m|g|s|A|K|V|W|J|N|L|T|F|C|Hz|Pa|Ω|[Oo]hms?|eV|Wh|mol|bar|rad|B)"
    r"|ml|min|sec|h|°[CF]?|deg[CF]?|dBm?|%|‰|ppm|rpm|psi|lbs?|oz|ft|px|a\.u\.|counts"
)
_KNOWN = re.compile(rf"{_CURRENCY}|(?:(?:{_SYMBOL})(?:\^?-?[23²³])?[/·*]?){{1,3}}")
#: Days and months, which make a date of the number beside them.
CALENDAR = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|jan(?:uary)?|feb(?:ruary)?"
    r"|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?|oct|nov|dec|(?:sept|nov|dec)ember"
    r"|october",
    re.IGNORECASE,
)
_NO_UNITS = {"st", "nd", "rd", "th", "am", "pm", "AM", "PM", "e", "E"}


@functools.lru_cache(4096)
def split_unit(cell: Cell) -> tuple[Cell, str] | None:
    """The number as it is spelt and its unit, which may be empty. None if there is no number.

    >>> split_unit("1,5 kg"), split_unit("($2.50)"), split_unit("7"), split_unit("5 Jan")
    (('1,5', 'kg'), ('-2.50', '$'), ('7', ''), None)
    """
    if is_number(cell):
        return cell, ""
    text = str(cell)
    if owed := re.fullmatch(rf"({_CURRENCY})?\s*\((.*)\)", text):  # An accountant's minus.
        text = f"-{owed[1] or ''}{owed[2]}"
    match = _BEFORE.fullmatch(text) or _AFTER.fullmatch(text)
    if match is None or match["unit"] in _NO_UNITS or CALENDAR.fullmatch(match["unit"]):
        return None
    if owed and not re.fullmatch(_CURRENCY, match["unit"]):
        return None
    is_joined = text.endswith(match["number"] + match["unit"])
    if is_joined and len(match["unit"]) > 2 and not _KNOWN.fullmatch(match["unit"]):
        return None  # A name such as 2theta.
    number = match["sign"] + match["number"]
    return (number, match["unit"]) if is_number(number) else None


def is_unit(cell: Cell) -> bool:
    """Whether a cell is a common unit, or any in brackets."""
    text = str(cell)
    is_bracketed = re.fullmatch(r"\[\D.*\]|\(\D.*\)", text) and split_unit(text) is None
    return bool(is_bracketed or _KNOWN.fullmatch(text)) and not is_missing(text.strip("[]()"))


def without_units(body: Rows, names: Sequence[str]) -> tuple[Rows, list[str]]:
    """The rows with each column's one unit taken off its cells, and notes on what it was."""
    counts: list[Counter[str]] = [Counter() for _ in names]
    first_lines: dict[tuple[int, str], int] = {}
    for line, cells in body():
        for position, part in enumerate(map(split_unit, cells)):
            if part:
                counts[position][part[1]] += 1
                first_lines.setdefault((position, part[1]), line)
    units = [max(seen, key=lambda unit: (seen[unit], not unit), default="") for seen in counts]

    def bare(line: int, position: int, cell: Cell) -> Cell:
        unit = units[position]
        if not unit or (part := split_unit(cell)) is None:
            return cell
        if part[1] != unit:
            raise ValueError(
                f"Line {line}, column {names[position]}: {cell!r} is not in {unit}, as line "
                f"{first_lines[position, unit]} is. Give the whole column in one unit."
            )
        return part[0]

    def rows() -> Iterator[Row]:
        for line, cells in body():
            yield Row(line, [bare(line, position, cell) for position, cell in enumerate(cells)])

    return rows, [
        f"column {name} in {unit}" for name, unit in zip(names, units, strict=True) if unit
    ]
