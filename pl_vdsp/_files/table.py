"""From rows of cells to an array: drop the title and the header, choose columns, parse numbers."""

import cmath
from collections.abc import Sequence

import numpy as np

from pl_vdsp._files.cells import Cell, Row, detect_decimal, parse_number
from pl_vdsp._files.choices import choose_columns, columns_note, numbered
from pl_vdsp._files.headings import check_no_index, check_no_total, is_remarks, split_header
from pl_vdsp._files.options import Reading, ReadOptions, flag
from pl_vdsp._support.types import Array

_COMPLEX_PARTS = (["re", "im"], ["real", "imag"], ["real", "imaginary"])


def read_table(
    rows: Sequence[Row],
    options: ReadOptions,
    *,
    delimiter: str | None = None,
    default_names: Sequence[Cell] = (),
) -> Reading:
    """A 2-D array of the table's numbers. ``default_names`` serve if it has no header."""
    header, body, notes = split_header(_drop_blanks(rows, options), options)
    check_no_total(body[-1])
    body, names = _rectangle(body, header)
    if header is None and len(default_names) == len(names):
        names = list(map(str, default_names))
    labels = [name or number for name, number in zip(names, numbered(len(names)), strict=True)]

    positions = choose_columns(names, options)
    if options.column is not None:
        notes.append(columns_note(labels, positions))
    elif options.index_column:
        positions = positions[1:]
        notes.append("first column left out")
    is_open = options.column is None and header is not None
    if remarks := [k for k in positions if is_open and is_remarks(row.cells[k] for row in body)]:
        positions = [k for k in positions if k not in remarks]
        notes.append(f"text {columns_note(labels, remarks)} left out")
    if not positions:
        raise ValueError(f"No column of numbers is left ({'; '.join(notes)}).")
    body = [Row(line, [cells[k] for k in positions]) for line, cells in body]

    decimal = options.decimal or detect_decimal(body, delimiter)
    values = _parse(body, [labels[k] for k in positions], decimal, options)
    notes += ["decimal comma"] * (decimal == ",")
    if (empty := np.isnan(values)).any():
        values[empty] = options.fill
        notes.append(f"{empty.sum()} empty filled with {options.fill:g}")
    if [labels[k].lower() for k in positions] in _COMPLEX_PARTS:
        return Reading(values @ [[1], [1j]], (*notes, "real and imaginary parts"))
    if options.column is None and options.index_column is None:
        check_no_index(values, names[positions[0]] if header else None, body[0].line)
    return Reading(values, tuple(notes))


def _drop_blanks(rows: Sequence[Row], options: ReadOptions) -> list[Row]:
    """Leave out blank rows. A lone ``""`` is none: it is how a column's empty cell is written."""
    kept = (row for row in rows if row.line > options.skip_rows)
    return [row for row in kept if row.width or row.cells == [""]]


def _rectangle(body: list[Row], header: Row | None) -> tuple[list[Row], list[str]]:
    """Rows of one length and a name for each column, without the empty margins on either side."""
    rows = body if header is None else [header, *body]
    widest = max(rows, key=lambda row: row.width)
    stop = widest.width
    for line, cells in body:
        if len(cells) < stop:
            raise ValueError(
                f"Line {line} ends after cell {len(cells)}, but line {widest.line} has {stop}. "
                f"Make the rows equally long, or check {flag('delimiter')} and {flag('skip_rows')}."
            )
    start = next(
        k for k in range(stop) if any(k < len(row.cells) and row.cells[k] != "" for row in rows)
    )
    names = [*map(str, header.cells if header else ()), *[""] * stop]
    return [Row(line, cells[start:stop]) for line, cells in body], names[start:stop]


def _parse(body: Sequence[Row], names: Sequence[str], decimal: str, options: ReadOptions) -> Array:
    """The numbers, with NaN for the empty cells that the option ``fill`` allows."""
    parsed: dict[Cell, complex] = {}
    for line, cells in body:
        for position, cell in enumerate(cells):
            if cell in parsed:
                continue
            value = parse_number(cell, decimal)
            if value is None or cmath.isinf(value) or (cmath.isnan(value) and options.fill is None):
                place = f"Line {line}, column {names[position]}"
                raise ValueError(f"{place}: {_complaint(cell, value, position)}")
            parsed[cell] = value
    return np.array([[parsed[cell] for cell in row.cells] for row in body])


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
