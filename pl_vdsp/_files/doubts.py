"""Rows and columns of numbers that may be no data: an index, a total, or numbered columns."""

import math
import re
from collections.abc import Sequence
from itertools import islice
from operator import countOf

import numpy as np

from pl_vdsp._files.body import Body
from pl_vdsp._files.cells import Cell, Row, parse_number
from pl_vdsp._files.options import flag
from pl_vdsp._files.pattern import is_word
from pl_vdsp._files.units import split_unit
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array

INDEX_NAMES = {"", "#", "i", "id", "idx", "index", "no", "no.", "nr", "row", "unnamed: 0"}
_SUMS, _MEANS = {"total", "totals", "grand total", "sum"}, {"mean", "average"}


def check_no_index(values: Array, name: str | None, line: int) -> None:
    """Ask about a first column that looks like a row number or a time. ``line`` is its first."""
    if values.shape[1] < 2:
        return
    is_named = name is not None and name.lower() in INDEX_NAMES
    # A table that counts on through all its cells has no column that stands apart.
    if is_named or (_is_ramp(values[:, 0]) and not _is_ramp(values.ravel())):
        start = ", ".join(f"{value.real:g}" for value in values[:3, 0])
        raise InputError(
            f"From line {line} on, the first column ({start}, ...) looks like an index.",
            f"Leave it out with {flag('index_column', True)}, or keep it with "
            f"{flag('index_column', False)}.",
        )


def check_no_total(body: Body, label_column: int | None) -> None:
    """Ask about a closing row of sums or means, which would pass for data.

    Any word can name a class, and "mean" or "average" any row. Those are doubted only if the row's
    numbers are the sums or means of those above.
    """
    for position, cell in enumerate(body.last.cells):
        word = str(cell).lower().rstrip(":")
        if word not in _SUMS | _MEANS or countOf(body.column(position)(), cell) > 1:
            continue
        if (word in _SUMS and position != label_column) or _sums_up(body):
            raise InputError(
                f"Line {body.last.line} ({cell!r}) looks as if it sums up the others.",
                f"Leave it out with {flag('total_row', True)}, or keep it with "
                f"{flag('total_row', False)}.",
            )


def _sums_up(body: Body) -> bool:
    """Whether each number in the last row is its column's sum or mean, to the digits shown."""
    closing = {
        k: number for k, cell in enumerate(body.last.cells) if (number := _value(cell)) is not None
    }
    sums, counts = dict.fromkeys(closing, 0.0), dict.fromkeys(closing, 0)
    for row in islice(body, len(body) - 1):
        for k in closing:
            if (number := _value(row.cells[k])) is not None:
                sums[k] += number
                counts[k] += 1

    def is_shown(value: float, shown: float) -> bool:
        rounded = (round(value, digits) for digits in range(6))
        return math.isclose(value, shown, rel_tol=1e-5) or shown in rounded

    return (
        len(body) > 2
        and bool(closing)
        and all(
            counts[k] and (is_shown(sums[k], shown) or is_shown(sums[k] / counts[k], shown))
            for k, shown in closing.items()
        )
    )


def _value(cell: Cell) -> float | None:
    """The number with either decimal mark and any unit, before the table's own are known."""
    if (part := split_unit(cell)) is None:
        return None
    numbers = (parse_number(part[0], mark) for mark in ".,")
    return next(number.real for number in numbers if number is not None)


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values.real)
    # Times are rounded when they are written, so their steps are only nearly equal.
    return len(steps) > 1 and steps[0] > 0 and np.allclose(steps, steps.mean(), rtol=0.02, atol=0)


def numbers_the_columns(rows: Sequence[Row], count: int) -> bool:
    """Whether the first of ``count`` rows is pandas' header 0, 1, 2, …. Ask if it only may be."""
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
        fills_qubits = count > 2 and (count - 1).bit_count() == 1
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
    return InputError(
        f"Line {line} ({', '.join(cells[:3])}{', ...' * (len(cells) > 3)}) may number the columns.",
        f"Leave it out with {flag('header', True)}, or keep it with {flag('header', False)}.",
    )
