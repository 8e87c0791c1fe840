"""Labels that come in a file of their own, read as the columns of a table."""

import re
from collections.abc import Sequence
from pathlib import Path

from pl_vdsp._files import formats
from pl_vdsp._files.cells import Row, is_number
from pl_vdsp._files.delimiters import split
from pl_vdsp._files.json_files import json_columns
from pl_vdsp._files.labels import as_cells, is_label_name
from pl_vdsp._files.matching import LabelTable, Samples, assign_labels, named_share
from pl_vdsp._files.numpy_files import numpy_columns
from pl_vdsp._files.options import ReadOptions
from pl_vdsp._files.text import load_text
from pl_vdsp._files.workbook import label_rows
from pl_vdsp._support.types import Array

_MOST_HEADINGS = 5
#: A name and a label without a delimiter. Either the first gap parts them, or the last.
_GAP = r"(?:\s*[:=]\s*|\s+)"
_PAIRS = re.compile(rf"(.+?){_GAP}(?![\\/])(.+)"), re.compile(rf"(.*[^\s:=]){_GAP}(.+)")


def read_labels(path: Path, samples: Samples) -> tuple[Array, str]:
    """One label for each sample, and a phrase that says how they were matched."""
    format = formats.find_format(path, ReadOptions())
    if format is formats.TEXT:
        table = _table(_text_rows(path, samples), samples)
    elif format is formats.WORKBOOK:
        table = _table(label_rows(path), samples)
    elif format is formats.JSON:
        table = LabelTable(json_columns(path))
    elif format in (formats.NPY, formats.NPZ):
        table = LabelTable(numpy_columns(path, is_archive=format is formats.NPZ))
    else:
        table = LabelTable({"label": as_cells(format.read(path, ReadOptions()).values)})
    return assign_labels(table, samples)


def _text_rows(path: Path, samples: Samples) -> list[Row]:
    """A label may hold blanks, so they part cells only on a lone line, or beside a name."""
    lines = ["" if line.startswith("# ") else line for line in load_text(path).split("\n")]
    if re.fullmatch(r"sep=.", lines[0]):  # Excel's hint of the delimiter.
        lines[0] = ""
    filled = [line for line in lines if line.strip()]
    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in filled) > len(filled)]
    delimited = list(split(lines, marks[0] if marks else " " if len(filled) == 1 else "\t"))
    if not samples.names or (marks and _names_samples(delimited, samples)):
        return delimited
    for pair in _PAIRS:
        matches = ((number, pair.fullmatch(line.strip())) for number, line in enumerate(lines, 1))
        rows = [
            Row(number, [cell.strip('"') for cell in match.groups()])
            for number, match in matches
            if match
        ]
        if _names_samples(rows, samples, least=1):
            return rows
        if not marks and _names_samples(rows, samples):
            delimited = rows
    return delimited


def _names_samples(rows: Sequence[Row], samples: Samples, least: float = 0.51) -> bool:
    """Whether one of the columns names at least that share of the samples."""
    width = max((row.width for row in rows), default=0)
    return any(named_share([row.cell(k) for row in rows], samples) >= least for k in range(width))


def _table(rows: list[Row], samples: Samples) -> LabelTable:
    rows = [row for row in rows if row.width]
    used = [
        k
        for k in range(max((row.width for row in rows), default=0))
        if any(row.cell(k) != "" for row in rows)
    ]
    if not used:
        raise ValueError("It holds no labels.")
    rows = [Row(row.line, [row.cell(k) for k in used]) for row in rows]
    titles = [str(k) for k in range(len(used))]
    if (start := _find_header(rows, samples)) is not None:
        header = [str(cell) for cell in rows[start].cells]
        titles = [f"{cell} {k}" if cell in header[:k] else cell for k, cell in enumerate(header)]
        rows = rows[start + 1 :]
    elif len(rows) == 1 and samples.size > 1:
        rows, titles = [Row(rows[0].line, [cell]) for cell in rows[0].cells], ["0"]
    elif len(used) == 1 and _names_numbers(rows):
        rows = rows[1:]
    columns = {title: [row.cells[k] for row in rows] for k, title in enumerate(titles)}
    return LabelTable(columns, lambda k: f"Line {rows[k].line}")


def _find_header(rows: Sequence[Row], samples: Samples) -> int | None:
    """The row with a name like ``label``. Beside a sample's name, or repeated, that is a class."""
    for start, row in enumerate(rows[:_MOST_HEADINGS]):
        if len(row.cells) > 1 and named_share(row.cells, samples):
            return None
        for k, cell in enumerate(row.cells):
            if is_label_name(cell) and (
                len(row.cells) > 1 or sum(other.cells[k] == cell for other in rows) == 1
            ):
                return start
    return None


def _names_numbers(rows: Sequence[Row]) -> bool:
    first, *others = (is_number(row.cells[0]) for row in rows)
    return not first and bool(others) and all(others)
