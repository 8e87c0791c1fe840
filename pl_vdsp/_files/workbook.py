"""Excel workbooks."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any

from pl_vdsp._files.cells import Cell, Row, is_number
from pl_vdsp._files.choices import choose_key
from pl_vdsp._files.guards import (
    MAX_TEXT_BYTES,
    MAX_VALUES,
    check_count,
    damaged,
    read_bytes,
    unpacked_size,
)
from pl_vdsp._files.labels import is_label_name, label_key
from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.table import read_table
from pl_vdsp._files.units import split_unit
from pl_vdsp._support.extras import needs_extra

_KIND = ".xlsx workbook"
#: No other cell is this, since blanks are stripped.
_EMPTY_RESULT = " "
#: As many as Excel has.
_MAX_ROWS = 2**20


def read_xlsx(path: Path, options: ReadOptions) -> Reading:
    name, rows = _sheet_rows(path, options)
    reading = read_table(lambda: iter(rows), options)
    return reading._replace(notes=(f"sheet {name!r}", *reading.notes))


def label_rows(path: Path) -> list[Row]:
    """The rows of a workbook of labels. Of several sheets, it is the one named like ``labels``."""
    return _sheet_rows(path, ReadOptions(), holds_labels=True)[1]


def _sheet_rows(
    path: Path, options: ReadOptions, *, holds_labels: bool = False
) -> tuple[str, list[Row]]:
    """The name of the chosen sheet, and its rows up to the last that holds anything."""
    file = io.BytesIO(read_bytes(path))
    with damaged(_KIND):
        size = unpacked_size(file)
    check_count(size, "bytes unpacked", MAX_TEXT_BYTES)
    with _open(file, formulas=True) as book:
        sheets = book.worksheets
        if holds_labels:
            named = [sheet for sheet in sheets if is_label_name(sheet.title)]
            sheets = named or _holding(sheets, _is_value) or _holding(sheets, bool) or sheets[:1]
            name = label_key([sheet.title for sheet in sheets], "sheet")
        else:
            if options.key is None:
                sheets = _holding(sheets, _is_value) or _holding(sheets, split_unit)
            name = choose_key([sheet.title for sheet in sheets], options, "sheet")
        rows = dict(_rows(book[name]))
    if any(_is_formula(cell) for cells in rows.values() for cell in cells):
        with _open(file, formulas=False) as book:
            rows = _with_results(rows, dict(_rows(book[name])))
    # A sheet's rows end at their last value. A lone "" stays, as the empty cell of one column.
    length = max(map(len, rows.values()), default=0)
    check_count(len(rows) * length, "cells")
    for cells in rows.values():
        cells += [""] * (length - len(cells)) * (cells != [""])
    check_count(last := max(rows, default=0), "rows", _MAX_ROWS)
    return name, [Row(line, rows.get(line, [])) for line in range(1, last + 1)]


@contextmanager
def _open(file: IO[bytes], *, formulas: bool) -> Iterator[Any]:
    with needs_extra("xlsx", "Reading a workbook"):
        import openpyxl
    with warnings.catch_warnings():
        # It warns of styles and extensions that it would lose if it wrote the file.
        warnings.filterwarnings("ignore", module="openpyxl")
        with damaged(_KIND):
            book = openpyxl.load_workbook(file, read_only=True, data_only=not formulas)
        with closing(book):
            yield book


def _rows(sheet: Any) -> Iterator[Row]:
    """The rows that hold anything, if only an empty text, which is how pandas writes NaN."""
    sheet.reset_dimensions()  # Some programs declare a wrong size, which would cut the table.
    count = 0
    with damaged(_KIND):
        for line, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells) + 1
            if count > MAX_VALUES:
                break
            row = Row(line, [_cell(cell) for cell in cells])
            if row.width or any(cell.data_type in ("s", "inlineStr") for cell in cells):
                yield Row(line, row.cells if row.width else [""])
    check_count(count, "cells or more")


def _holding(sheets: list[Any], test: Callable[[Cell], object]) -> list[Any]:
    return [sheet for sheet in sheets if any(any(map(test, row.cells)) for row in _rows(sheet))]


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or _is_formula(cell)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None and cell.data_type == "str":  # The result of a formula is an empty text.
        return _EMPTY_RESULT
    if type(value) is int and not str(value).strip("01") and set(cell.number_format) == {"0"}:
        # The format 0000 shows the zeros in front of a bit string.
        return str(value).zfill(len(cell.number_format)) if cell.number_format[1:] else value
    if isinstance(value, int | float):
        return value
    if hasattr(value, "t"):  # An array formula is an object of its own.
        return str(getattr(value, "text", "="))
    return "" if value is None else str(value).strip()


def _is_formula(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("=")


def _with_results(
    rows: dict[int, list[Cell]], results: dict[int, list[Cell]]
) -> dict[int, list[Cell]]:
    """The values that were saved with the formulas. A formula without one would look blank."""
    for line, cells in rows.items():
        result = Row(line, results.get(line, []))
        for position, cell in enumerate(cells):
            if _is_formula(cell) and result.cell(position) == "":
                raise ValueError(
                    f"Line {line}: the formula {cell!r:.60} has no saved value. Open the workbook "
                    "in a spreadsheet program and save it again."
                )
    for line, cells in list(results.items()):
        if _EMPTY_RESULT in cells:
            results[line] = ["" if cell == _EMPTY_RESULT else cell for cell in cells]
            if not Row(line, results[line]).width:  # Formulas are often filled down past the data.
                del results[line]
    return results
