"""Rows and columns of numbers that may be no data: an index, a total, or numbered columns."""

import re
from collections.abc import Sequence

import numpy as np

from pl_vdsp._files.cells import Row
from pl_vdsp._files.options import flag
from pl_vdsp._files.pattern import is_word
from pl_vdsp._support.types import Array

INDEX_NAMES = {"", "#", "i", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}


def check_no_index(values: Array, name: str | None, line: int) -> None:
    """Ask about a first column that looks like a row number or a time. ``line`` is its first."""
    if values.shape[1] < 2:
        return
    is_named = name is not None and name.lower() in INDEX_NAMES
    # A table that counts on through all its cells has no column that stands apart.
    if is_named or (_is_ramp(values[:, 0]) and not _is_ramp(values.ravel())):
        start = ", ".join(f"{value.real:g}" for value in values[:3, 0])
        raise ValueError(
            f"From line {line} on, the first column ({start}, ...) looks like an index. Leave it "
            f"out with {flag('index_column', True)}, or keep it with {flag('index_column', False)}."
        )


def check_no_total(body: Sequence[Row]) -> None:
    """A closing row of sums would pass for data, once its label is left out."""
    *others, last = body
    for k, cell in enumerate(last.cells):
        if str(cell).lower().rstrip(":") in _TOTALS and all(row.cell(k) != cell for row in others):
            raise ValueError(f"Line {last.line} ({cell!r}) sums up the others. Remove it.")


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values.real)
    # Times are rounded when they are written, so their steps are only nearly equal.
    return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=0.02, atol=0)


def numbers_the_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is pandas' names for columns, 0, 1, 2, …. Ask if it only may be."""
    if len(rows) < 2:
        return False
    cells = [str(cell) for cell in rows[0].cells if cell != ""]
    if len(cells) > 2 and is_word(cells[0]) and _are_years(cells[1:]):
        raise _may_be_header(rows[0].line, cells)
    if not cells or cells != [str(k) for k in range(len(cells))]:
        return False
    if rows[0].cells[0] == "" != rows[1].cells[0]:
        return True
    below = [
        str(cell)
        for row in rows[1 : 2 if len(cells) > 2 else None]
        for cell in row.cells[: len(cells)]
    ]
    if len(cells) < 3:
        # Data often starts with 0 or 0, 1. It stands out only above floats that fill the qubits.
        fills_qubits = len(rows) > 2 and (len(rows) - 1).bit_count() == 1
        is_suspect = fills_qubits and not any(cell.isdecimal() for cell in below)
    else:
        is_suspect = below[0] != str(len(cells))
    if is_suspect:
        raise _may_be_header(rows[0].line, cells)
    return False


def _are_years(cells: Sequence[str]) -> bool:
    is_year = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    return is_year and set(np.diff(list(map(int, cells)))) in ({1}, {-1})


def _may_be_header(line: int, cells: Sequence[str]) -> ValueError:
    return ValueError(
        f"Line {line} ({', '.join(cells[:3])}{', ...' * (len(cells) > 3)}) may number the columns. "
        f"Leave it out with {flag('header', True)}, or keep it with {flag('header', False)}."
    )
