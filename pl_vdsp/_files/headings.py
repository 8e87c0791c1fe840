"""Tell a table's titles, header and index column from its data, and ask where that is unsure."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pl_vdsp._files.cells import Cell, Row, is_number, parse_number
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._types import Array

_INDEX_NAMES = {"", "#", "i", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}
# Such as 1.2.3, 0.5x or #DIV/0!: a spoilt first value, which must not pass for a title.
_SPOILT_NUMBER = re.compile(r"[$€£=(\[]?[+-]?\.?\d[\d.,]*(\S{0,2}[\d.,]*)|#[A-Z/0]+[!?]|##+")


def split_header(
    rows: Sequence[Row], options: ReadOptions
) -> tuple[Row | None, list[Row], list[str]]:
    """The header, the rows of data, and notes on the lines that were left out."""
    widths = Counter(_width(row) for row in rows if any(map(is_number, row.cells[:50])))
    if not widths:
        example = f": line {rows[-1].line} has {rows[-1].cells[0]!r:.60}" if rows else ""
        raise ValueError(f"It holds no numbers{example}.")
    width = widths.most_common(1)[0][0]
    first = next((k for k, row in enumerate(rows) if not _is_heading(row, width)), len(rows))
    # The header is the first line that names every column: a line of units may follow it.
    header = next((row for row in rows[:first] if _width(row) == width), None)
    if width == 1 and first:
        header = rows[first - 1]
    if options.header and header is None and first < len(rows):
        header, first = rows[first], first + 1
    if first == len(rows):
        raise ValueError(f"It holds no numbers below the header on line {rows[-1].line}.")
    if options.header is None and header is None:
        _check_not_numbered(rows[first:])
    notes = [f"{'header' if row is header else 'title'} on line {row.line}" for row in rows[:first]]
    if len(notes) > 3:
        notes = [f"headings up to line {rows[first - 1].line}"]
    return header, list(rows[first:]), notes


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


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values.real)
    # Times are rounded when they are written, so their steps are only nearly equal.
    return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=0.02, atol=0)


def _width(row: Row) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((k for k in range(len(row.cells), 0, -1) if row.cells[k - 1] != ""), 0)


def _is_word(cell: Cell) -> bool:
    is_text = parse_number(cell) is None and not is_number(cell)
    return is_text and not _SPOILT_NUMBER.fullmatch(str(cell))


def _is_heading(row: Row, width: int) -> bool:
    """A row of words, or one that opens with a word and does not fit the table."""
    cells = [cell for cell in row.cells if cell != ""]
    if cells and _is_word(cells[0]) and _width(row) != width:
        return True
    return not any(map(is_number, cells)) and any(map(_is_word, cells))


def _check_not_numbered(rows: Sequence[Row]) -> None:
    """Ask about a first row 0, 1, 2, …, which is how pandas names columns that have no name."""
    if len(rows) < 2:
        return
    has_corner = rows[0].cells[0] == "" != rows[1].cells[0]
    cells = [str(cell) for cell in rows[0].cells if cell != ""]
    if not cells or cells != [str(k) for k in range(len(cells))]:
        return
    below = [str(cell) for row in rows[1:] for cell in row.cells[: len(cells)]]
    if len(cells) < 3:
        # Data often starts with 0 or 0, 1. It stands out only above floats that fill the qubits.
        fills_qubits = len(rows) > 2 and (len(rows) - 1).bit_count() == 1
        is_suspect = fills_qubits and not any(cell.isdecimal() for cell in below)
    else:
        is_suspect = below[0] != str(len(cells))
    if has_corner or is_suspect:
        raise ValueError(
            f"Line {rows[0].line} ({', '.join(cells[:3])}{', ...' * (len(cells) > 3)}) may number "
            f"the columns. Leave it out with {flag('header', True)}, or keep it with "
            f"{flag('header', False)}."
        )
