"""Write a table as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable

from pl_vdsp._storage.document import WRITER
from pl_vdsp._support.text import printable

# A spreadsheet takes a cell that starts with one of these for a formula.
_FORMULA_MARKS = "=", "+", "-", "@"


def as_csv(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """With our version in a last column. Text that looks like a formula gets a leading ``'``."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*headings, *WRITER])
    writer.writerows(map(_inert, [*row, *WRITER.values()]) for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_MARKS) else text
