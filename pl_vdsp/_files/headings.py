"""Tell a table's titles, header and index column from its data, and ask where that is unsure."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from pl_vdsp._files.cells import Cell, Row, is_number, parse_number
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._support.types import Array

_INDEX_NAMES = {"", "#", "i", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_SAMPLE_ROWS = 1000
# Such as 1.2.3, 1e-3x or #DIV/0!: a spoilt first value, which must not pass for a title. It is a
# spreadsheet's error, or starts like a number and is neither a date nor holds a word.
_SPOILT_NUMBER = re.compile(
    r"#[A-Z/0]+[!?]|##+|(?!\d+[-/.]\d+[-/.]\d\d|.*[^\W\d]{3})[$€£=(\[<>~≈]?[+-]?\.?\d.*"
)


def split_header(
    rows: Sequence[Row], options: ReadOptions
) -> tuple[Row | None, list[Row], list[str]]:
    """The header, the rows of data, and notes on the lines that were left out."""
    numeric = (row for row in reversed(rows) if any(map(is_number, row.cells)))
    widths = Counter(row.width for row in islice(numeric, _SAMPLE_ROWS))
    if not widths:
        example = f": line {rows[-1].line} has {rows[-1].cells[0]!r:.60}" if rows else ""
        raise ValueError(f"It holds no numbers{example}.")
    [(width, _)] = widths.most_common(1)
    first = _count_headings(rows, width)
    header = _find_header(rows[:first], width, len(rows[-1].cells))
    if header is None and (
        _numbers_the_columns(rows[first:]) if options.header is None else options.header
    ):
        header, first = rows[first], first + 1
    if first == len(rows):
        raise ValueError(f"It holds no numbers below the header on line {rows[-1].line}.")
    notes = [
        f"{'header' if row is header else 'title'} on line {row.line}"
        for row in rows[:first]
        if row.width
    ]
    if len(notes) > 3:
        notes = [f"headings up to line {rows[first - 1].line}"]
    return header, list(rows[first:]), notes


def is_remarks(cells: Iterable[Cell]) -> bool:
    """Whether a column holds words and not a digit, so that it cannot be spoilt data."""
    has_word = False
    for cell in cells:
        if re.search(r"\d", str(cell)):
            return False
        has_word = has_word or _is_word(cell)
    return has_word


def check_no_index(values: Array, name: str | None, line: int) -> None:
    """Ask about a first column that looks like a row number or a time. ``line`` is its first."""
    if values.shape[1] < 2:
        return
    is_named = name is not None and name.lower() in _INDEX_NAMES
    # A table that counts on through all its cells has no column that stands apart.
    if is_named or (_is_ramp(values[:, 0]) and not _is_ramp(values.ravel())):
        start = ", ".join(f"{value.real:g}" for value in values[:3, 0])
        raise ValueError(
            f"From line {line} on, the first column ({start}, ...) looks like an index. Leave it "
            f"out with {flag('index_column', True)}, or keep it with {flag('index_column', False)}."
        )


def check_no_total(last: Row) -> None:
    """A closing row of sums would pass for data, once its label is left out."""
    for cell in last.cells:
        if str(cell).lower().rstrip(":") in _TOTALS:
            raise ValueError(f"Line {last.line} ({cell!r}) sums up the others. Remove it.")


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values.real)
    # Times are rounded when they are written, so their steps are only nearly equal.
    return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=0.02, atol=0)


def _is_word(cell: Cell) -> bool:
    is_text = parse_number(cell) is None and not is_number(cell)
    return is_text and not _SPOILT_NUMBER.fullmatch(str(cell))


def _count_headings(rows: Sequence[Row], width: int) -> int:
    """How many opening rows are words, or start with a word and do not fit the table."""
    has_labels = any(map(_is_word, rows[-1].cells[:1]))
    count = 0
    for position, row in enumerate(rows[:-1]):
        cells = [cell for cell in row.cells if cell != ""]
        if any(map(is_number, cells)):
            if has_labels or not _is_word(cells[0]) or row.width == width:
                break
        elif not any(map(_is_word, cells)):
            continue  # Missing values, unless a heading follows them.
        count = position + 1
    # Above one column, "about 0.5" is likelier its first value than its name.
    if count and width == 1 and re.fullmatch(r"\w+ -?\d+[.,]\d+", str(rows[count - 1].cells[0])):
        count -= 1
    return count


def _find_header(headings: Sequence[Row], width: int, length: int) -> Row | None:
    """The heading that names the columns, whose rows have ``length`` cells, ``width`` filled."""
    fitting = [row for row in headings if width <= row.width <= length]
    if not fitting or (width == 1 or fitting[-1].width > width):
        return headings[-1] if headings and headings[-1] in fitting else None
    return next(row for row in fitting if row.width == width)  # A line of units may follow.


def _numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is pandas' names for columns, 0, 1, 2, …. Ask if it only may be."""
    if len(rows) < 2:
        return False
    cells = [str(cell) for cell in rows[0].cells if cell != ""]
    if not cells or cells != [str(k) for k in range(len(cells))]:
        return False
    if rows[0].cells[0] == "" != rows[1].cells[0]:
        return True
    below = [str(cell) for row in rows[1:] for cell in row.cells[: len(cells)]]
    if len(cells) < 3:
        # Data often starts with 0 or 0, 1. It stands out only above floats that fill the qubits.
        fills_qubits = len(rows) > 2 and (len(rows) - 1).bit_count() == 1
        is_suspect = fills_qubits and not any(cell.isdecimal() for cell in below)
    else:
        is_suspect = below[0] != str(len(cells))
    if is_suspect:
        raise ValueError(
            f"Line {rows[0].line} ({', '.join(cells[:3])}{', ...' * (len(cells) > 3)}) may number "
            f"the columns. Leave it out with {flag('header', True)}, or keep it with "
            f"{flag('header', False)}."
        )
    return False
