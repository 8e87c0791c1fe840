"""The number in a cell of a table, however it is spelt."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from pl_vdsp._files.options import flag
from pl_vdsp._support.errors import InputError

#: Text, or a number that a spreadsheet or JSON has already parsed.
Cell: TypeAlias = str | float

_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", "?"}
#: In any language, such as #DIV/0!, #WERT! or #N/D, and the ### of a column that is too narrow.
SPREADSHEET_ERROR = r"#(?:[^\Wa-z]|[/¡¿])+[!?]|#N/[A-Z]|#(?:NV|ERR|ERROR|VALUE|GETTING_DATA)\b|##+"
_OTHER_MARK = {".": ",", ",": "."}
# Other minus signs, the wide point, and the thin spaces and apostrophes that only group digits.
_SPELLINGS = str.maketrans("−–－．\u00a0\u202f\u2009’'", "---.     ")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[ {other}]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_PLAIN = re.compile(rf"-?{_REAL}")
_NUMBER = re.compile(
    rf"(?P<real>[+-]?(?:{_REAL}|inf|infinity))(?P<percent> ?%)?"
    rf"|(?P<complex>(?:[+-]?{_REAL} *[+-] *|[+-])?{_REAL}) ?\*?(?:[ij]|im)"
)


class Row(NamedTuple):
    """The cells on one line of a file, which is counted from 1."""

    line: int
    cells: list[Cell]

    @property
    def width(self) -> int:
        """The number of cells, without the empty ones at the end."""
        width = len(self.cells)
        while width and self.cells[width - 1] == "":
            width -= 1
        return width

    @property
    def is_blank(self) -> bool:
        """A lone "" is no blank row: it is how a column's empty cell is written."""
        return len(self.cells) != 1 and not self.width

    def cell(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""


#: What goes through a table's rows from the top, each time that it is called.
Rows: TypeAlias = Callable[[], Iterator[Row]]


def parse_number(cell: Cell, decimal: str = ".") -> complex | None:
    """The cell's value, NaN if it is empty or says that it is, and None if it is other text.

    >>> parse_number("1.234,5", ","), parse_number("1 - 2i"), parse_number("(3e2+0j)")
    (1234.5, (1-2j), (300+0j))
    """
    if not isinstance(cell, str):
        return cell
    if decimal == "." and _PLAIN.fullmatch(cell):  # Nearly every cell, so it gets a short cut.
        return float(cell)
    text = cell.translate(_SPELLINGS).strip().lower()
    if text in _MISSING:
        return math.nan
    if _GROUPED[decimal].fullmatch(text):
        text = text.replace(" ", "").replace(_OTHER_MARK[decimal], "")
    elif _OTHER_MARK[decimal] in text:
        return None
    if text.startswith("(") and text.endswith(")") and "j" in text:
        text = text[1:-1].replace("+-", "-")  # NumPy's savetxt has written 1+-2j.
    match = _NUMBER.fullmatch(text.replace(",", ".").replace("d", "e"))  # Fortran writes 1D+00.
    if match is None:
        return None
    if match["complex"]:
        return complex(match["complex"].replace(" ", "") + "j")
    return float(match["real"]) / (100 if match["percent"] else 1)


def is_number(cell: Cell) -> bool:
    """Whether the cell holds a value, with either decimal mark."""
    values = (parse_number(cell, decimal) for decimal in _OTHER_MARK)
    return any(value is not None and value == value for value in values)


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that it is."""
    return isinstance(cell, str) and cell.translate(_SPELLINGS).strip().lower() in _MISSING


def detect_decimal(cells: Iterable[tuple[int, Cell]], delimiter: str | None = None) -> str:
    """The decimal mark, from the first cell that can be read with only one of the two.

    Each cell comes with the line that it stands on.
    """
    doubt, has_plain_number = None, False
    for line, cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            has_plain_number |= cell != ""
            continue
        marks = [mark for mark in _OTHER_MARK if parse_number(cell, mark) is not None]
        if len(marks) == 1:
            return marks[0]
        if marks and doubt is None:
            doubt = line, cell
    if doubt is None:
        return "."
    # Every marked number looks like 1.234. Three decimals throughout are a format, whereas
    # grouping leaves small numbers bare; and semicolons are used where the comma is decimal.
    line, cell = doubt
    if "." in cell and not (delimiter == ";" and has_plain_number):
        return "."
    if "," in cell and delimiter == ";":
        return ","
    raise InputError(
        f"Line {line}: {cell!r} may have decimals or thousands.",
        f"Give the decimal mark with {flag('decimal', ',')} or {flag('decimal', '.')}.",
    )
