"""The numbers in the chosen cells of a table, or an error that names the first bad cell."""

import cmath
from collections.abc import Sequence

import numpy as np

from pl_vdsp._files.cells import Cell, Row, detect_decimal, parse_number
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._files.units import strip_units
from pl_vdsp._support.types import Array


def parse_cells(
    body: Sequence[Row], names: Sequence[str], delimiter: str | None, options: ReadOptions
) -> tuple[Array, list[str]]:
    """The array, and notes on how it was spelt."""
    notes = []
    parsed, decimal = _parse_distinct(body, delimiter, options)
    if None in parsed.values() and (notes := strip_units(body, names)):
        parsed, decimal = _parse_distinct(body, delimiter, options)
    for cell, value in parsed.items():
        if value is None or cmath.isinf(value) or (cmath.isnan(value) and options.fill is None):
            line, cells = next(row for row in body if cell in row.cells)
            position = cells.index(cell)
            complaint = _complaint(cell, value, position)
            if cells == [""]:
                complaint += " If it stands for no value, remove the line."
            raise ValueError(f"Line {line}, column {names[position]}: {complaint}")

    dtype = np.array(list(parsed.values())).dtype
    values = np.empty((len(body), len(names)), dtype)
    for row, (_, cells) in zip(values, body, strict=True):
        row[:] = list(map(parsed.__getitem__, cells))
    notes += ["decimal comma"] * (decimal == ",")
    if (empty := np.isnan(values)).any():
        values[empty] = options.fill
        notes.append(f"{empty.sum()} empty filled with {options.fill:g}")
    return values, notes


def _parse_distinct(
    body: Sequence[Row], delimiter: str | None, options: ReadOptions
) -> tuple[dict[Cell, complex | None], str]:
    """The value of each different cell, in the order of the file, and the decimal mark."""
    lines: dict[Cell, int] = {}
    for line, cells in body:
        for cell in dict.fromkeys(cells):
            lines.setdefault(cell, line)
    decimal = options.decimal or detect_decimal(lines, delimiter)
    return {cell: parse_number(cell, decimal) for cell in lines}, decimal


def _complaint(cell: Cell, value: complex | None, position: int) -> str:
    if value is None:
        index = f"drop labels with {flag('index_column', True)}, " * (position == 0)
        return (
            f"{cell!r:.60} is no number. Correct it, {index}choose columns with {flag('column')}, "
            f"or skip opening lines with {flag('skip_rows')}."
        )
    if cmath.isinf(value):
        return f"{cell!r} is infinite. Amplitudes must be finite."
    what = "the cell is empty" if cell == "" else f"{cell!r} is a missing value"
    return f"{what}. Say what such cells stand for, with {flag('fill', 0)} for example."
