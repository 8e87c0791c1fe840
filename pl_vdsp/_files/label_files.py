"""Labels that come in a file of their own."""

from collections.abc import Sequence
from pathlib import Path

from pl_vdsp._files import formats
from pl_vdsp._files.cells import Row, is_number
from pl_vdsp._files.json_files import json_labels
from pl_vdsp._files.labels import as_labels, is_label_name
from pl_vdsp._files.numpy_files import numpy_labels
from pl_vdsp._files.options import ReadOptions
from pl_vdsp._files.text import word_rows
from pl_vdsp._files.workbook import sheet_rows
from pl_vdsp._support.types import Array

_MOST_HEADINGS = 5


def read_labels(path: Path, count: int, files: Sequence[Path] = ()) -> Array:
    """One label for each of ``count`` samples, which may be the ``files`` of a folder."""
    format = formats.find_format(path, ReadOptions())
    if format is formats.TEXT:
        labels = _from_table(word_rows(path), files)
    elif format is formats.WORKBOOK:
        labels = _from_table(sheet_rows(path, ReadOptions(), needs_numbers=False)[1], files)
    elif format is formats.JSON:
        labels = json_labels(path)
    elif format in (formats.NPY, formats.NPZ):
        labels = numpy_labels(path, is_archive=format is formats.NPZ)
    else:
        labels = as_labels(format.read(path, ReadOptions()).values)
    if len(labels) != count:
        raise ValueError(f"It holds {len(labels):,} labels, but there are {count:,} samples.")
    return labels


def _from_table(rows: list[Row], files: Sequence[Path]) -> Array:
    rows = [row for row in rows if row.width]
    start, named = _find_header(rows)
    rows = rows[start:]
    if len(rows) == 1 and not named:
        rows = [Row(rows[0].line, [cell]) for cell in rows[0].cells[: rows[0].width]]
    width = max((row.width for row in rows), default=1)
    rows = [Row(line, [*cells, *[""] * width][:width]) for line, cells in rows]
    others = list(range(width))
    if keyed := _in_order_of(files, rows, width):
        key, rows = keyed
        others.remove(key)
    elif named or (len(rows) > 1 and _names_numbers(rows)):
        rows = rows[1:]
    if not named and len(others) != 1:
        raise ValueError(f"It has {width} columns. Name the one with the labels 'label'.")
    column = (named or others)[0]
    return as_labels([row.cells[column] for row in rows], [f"Line {row.line}" for row in rows])


def _find_header(rows: Sequence[Row]) -> tuple[int, list[int]]:
    """The row with names like ``label``, and their columns. A name that recurs is a class."""
    for start, row in enumerate(rows[:_MOST_HEADINGS]):
        named = [
            k
            for k, cell in enumerate(row.cells)
            if is_label_name(cell) and sum(other.cell(k) == cell for other in rows) == 1
        ]
        if named:
            return start, named
    return 0, []


def _names_numbers(rows: Sequence[Row]) -> bool:
    return not is_number(rows[0].cells[0]) and all(is_number(row.cells[0]) for row in rows[1:])


def _in_order_of(
    files: Sequence[Path], rows: Sequence[Row], width: int
) -> tuple[int, list[Row]] | None:
    """A column that names the files, if there is one, and each file's row."""
    for key in range(width if files and width > 1 else 0):
        names = [Path(str(row.cells[key])).name for row in rows]
        by_name = dict(zip(names, rows, strict=True))
        found = [by_name.get(file.name) or by_name.get(file.stem) for file in files]
        is_key = all(found) or any(file.name in by_name for file in files)
        if not is_key or is_label_name(rows[0].cells[key]):
            continue
        if None in found:
            raise ValueError(f"It has no label for {files[found.index(None)].name}.")
        if len(by_name) < len(rows):
            twice = next(
                row for name, row in zip(names, rows, strict=True) if by_name[name] is not row
            )
            raise ValueError(f"Line {twice.line}: the name {twice.cells[key]!r} stands twice.")
        return key, [row for row in found if row]
    return None
