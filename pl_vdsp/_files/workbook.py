"""Excel workbooks."""

import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pl_vdsp._files.cells import Cell, Row, is_number
from pl_vdsp._files.choices import choose_key
from pl_vdsp._files.guards import MAX_TEXT_BYTES, MAX_VALUES, check_count, damaged, unpacked_size
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.table import read_table
from pl_vdsp._support.extras import needs_extra

_KIND = ".xlsx workbook"


def read_xlsx(path: Path, options: ReadOptions) -> Reading:
    with damaged(_KIND):
        size = unpacked_size(path)
    check_count(size, "bytes unpacked", MAX_TEXT_BYTES)
    with _open(path, formulas=True) as book:
        sheets = book.worksheets
        if options.key is None:
            sheets = [sheet for sheet in sheets if _holds_numbers(sheet)]
        name = choose_key([sheet.title for sheet in sheets], options, "sheet")
        rows = list(_rows(book[name]))
    if any(_is_formula(cell) for row in rows for cell in row.cells):
        with _open(path, formulas=False) as book:
            rows = _with_results(rows, dict(_rows(book[name])))
    # A sheet's rows end at their last value.
    length = max((len(row.cells) for row in rows), default=0)
    check_count(len(rows) * length, "cells")
    rows = [Row(line, cells + [""] * (length - len(cells))) for line, cells in rows]
    reading = read_table(rows, options)
    return reading._replace(notes=(f"sheet {name!r}", *reading.notes))


@contextmanager
def _open(path: Path, *, formulas: bool) -> Iterator[Any]:
    with needs_extra("xlsx", "Reading a workbook"):
        import openpyxl
    with path.open("rb") as file, warnings.catch_warnings():
        # It warns of styles and extensions that it would lose if it wrote the file.
        warnings.filterwarnings("ignore", module="openpyxl")
        with damaged(_KIND):
            book = openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
        with closing(book):
            yield book


def _rows(sheet: Any) -> Iterator[Row]:
    """The rows that hold anything."""
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table.
    count = 0
    with damaged(_KIND):
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            count += len(values) + 1
            if count > MAX_VALUES:
                break
            if (row := Row(line, [_cell(value) for value in values])).width:
                yield row
    check_count(count, "cells or more")


def _holds_numbers(sheet: Any) -> bool:
    return any(is_number(cell) or _is_formula(cell) for row in _rows(sheet) for cell in row.cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float):
        return value
    if hasattr(value, "t"):  # An array formula is an object of its own.
        return str(getattr(value, "text", "="))
    return "" if value is None else str(value).strip()


def _is_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _with_results(rows: list[Row], results: dict[int, list[Cell]]) -> list[Row]:
    """The values that were saved with the formulas. A formula without one would look blank."""
    for line, cells in rows:
        for position, cell in enumerate(cells):
            if _is_formula(cell) and results.get(line, [])[position : position + 1] in ([], [""]):
                raise ValueError(
                    f"Line {line}: the formula {cell!r:.60} has no saved value. Open the workbook "
                    "in a spreadsheet program and save it again."
                )
    return [Row(*item) for item in results.items()]
