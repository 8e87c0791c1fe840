"""The numbers in the chosen cells of a table, or an error that names the first bad cell."""

import cmath
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from pl_vdsp._files.bit_strings import NO_SPARSE
from pl_vdsp._files.cells import Cell, Row, Rows, detect_decimal, parse_number
from pl_vdsp._files.options import DataSetOptions, ReadOptions, flag, missing_value
from pl_vdsp._files.units import without_units
from pl_vdsp._support.errors import InputError, concerning
from pl_vdsp._support.types import Array

#: So many cells are held as strings at a time.
_BLOCK_CELLS = 2**13
#: 0011 is a number only in a table that pads others too, such as 0012. 01 may be a month.
_PADDED = re.compile(r"(?P<bits>0[01]{2,})|(?P<short>0[01])|(?P<decimal>0\d+)")


class _NoNumberError(InputError):
    """A cell that may yet be a number with a unit."""


def parse_cells(
    body: Rows,
    count: int,
    names: Sequence[str],
    delimiter: str | None,
    options: ReadOptions,
    noun: str = "Line",
) -> tuple[Array, list[str]]:
    """The array of ``count`` rows, and notes on how it was spelt. Errors call a row ``noun``."""
    try:
        return _parse(body, count, names, delimiter, options, noun)
    except _NoNumberError:
        body, units = without_units(body, names)
        if not units:
            raise
    values, notes = _parse(body, count, names, delimiter, options, noun)
    return values, units + notes


def _parse(
    body: Rows,
    count: int,
    names: Sequence[str],
    delimiter: str | None,
    options: ReadOptions,
    noun: str,
) -> tuple[Array, list[str]]:
    cells = ((line, cell) for line, row in body() for cell in row)
    decimal = options.decimal or detect_decimal(cells, delimiter)
    values, start = np.empty((count, len(names))), 0
    padded: dict[str, str] = {}
    for block in _blocks(body(), len(names)):
        numbers = _parse_block(block, names, decimal, options, noun, padded)
        values = values.astype(np.result_type(values, numbers), copy=False)
        values[start : start + len(block)] = numbers
        start += len(block)
    if "bits" in padded and "decimal" not in padded and options.sparse is not False:
        raise InputError(f"{padded['bits']} may be a bit string.", NO_SPARSE)
    notes = ["decimal comma"] * (decimal == ",") + ["numbers with zeros in front"] * bool(padded)
    if options.fill is not None and (empty := np.isnan(values)).any():
        values[empty] = options.fill
        notes.append(f"{empty.sum()} empty filled with {options.fill:g}")
    return values, notes


def _blocks(rows: Iterator[Row], width: int) -> Iterator[list[Row]]:
    while block := list(islice(rows, max(1, _BLOCK_CELLS // width))):
        yield block


def _parse_block(
    block: Sequence[Row],
    names: Sequence[str],
    decimal: str,
    options: ReadOptions,
    noun: str,
    padded: dict[str, str],
) -> Array:
    """Each different cell is parsed once.

    ``padded`` gets the first cell of each kind that has zeros in front, with its place.
    """
    cells = [cell for row in block for cell in row.cells]

    def place(cell: Cell) -> str:
        row, position = divmod(cells.index(cell), len(names))
        return f"{noun} {block[row].line}, column {names[position]}"

    parsed = {cell: parse_number(cell, decimal) for cell in dict.fromkeys(cells)}
    for cell, value in parsed.items():
        if value is None:
            advice = _advice(cells.index(cell) % len(names), options)
            raise _NoNumberError(f"{place(cell)}: {cell!r:.60} is no number.", advice)
        if not cmath.isfinite(value):
            with concerning(place(cell)):
                _check_missing(cell, value, len(names), options)
        match = _PADDED.fullmatch(cell) if isinstance(cell, str) and cell.isdecimal() else None
        if match and (kind := str(match.lastgroup)) not in padded:
            padded[kind] = f"{place(cell)}: {cell!r:.60}"
    return np.array(list(map(parsed.__getitem__, cells))).reshape(len(block), -1)


def _check_missing(cell: Cell, value: complex, width: int, options: ReadOptions) -> None:
    if cmath.isinf(value):
        raise ValueError(f"{cell!r:.60} is infinite. Values must be finite.")
    cause = "the cell is empty." if cell == "" else f"{cell!r} is a missing value."
    if cell == "" and width == 1:
        cause += " If it stands for no value, remove the line."
    missing_value(options, cause)


def _advice(position: int, options: ReadOptions) -> str:
    ways = ["Correct it"]
    if isinstance(options, DataSetOptions) and options.labels is None:
        ways.append(f"name a column of classes with {flag('labels')}")
    if position == 0 and not options.sparse:
        ways.append(f"drop the rows' names with {flag('index_column', True)}")
    ways += [
        f"choose columns with {flag('column')}",
        f"or skip opening lines with {flag('skip_rows')}",
    ]
    return ", ".join(ways) + "."
