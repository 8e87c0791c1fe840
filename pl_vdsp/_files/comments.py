"""Tell a comment from a row whose label starts with the mark of one.

A marked line is a comment unless it has the cells of a row. If it has, its first column decides:

- Among numbers or dates, it is a row that was switched off, and so a comment.
- Among other text it is a row, unless a blank follows the mark.
- Among a data set's labels it is never dropped. It is a row, or an error where it may as well be
  switched off: ``#3`` among numbers, or ``# cat``.
"""

import re
from collections import deque
from collections.abc import Iterable

from pl_vdsp._files.cells import SPREADSHEET_ERROR, Row, Rows, is_missing, is_number
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._files.pattern import Pattern
from pl_vdsp._files.units import split_unit
from pl_vdsp._support.errors import InputError

#: A spreadsheet's error is a cell and no comment, and so is a lone sign before the row's numbers.
MARK = re.compile(rf"\s*(?:#+ |(?!{SPREADSHEET_ERROR}|.[,;|]\s*[-+.]?\d)(?:#|%|//))")
_MARK_AND_BLANK = re.compile(r"(#+|%+|//+)(\s|$)")
#: How much of each end of a table is looked at to find its headings.
_SAMPLE_ROWS, _SAMPLE_CELLS, _FEWEST_ROWS = 1000, 20_000, 10


class MarkedRow(Row):
    """The cells of a line that starts with the mark of a comment."""

    __slots__ = ()


class CommentRule:
    """Which rows of a table are data. It remembers the lines of those that are not."""

    def __init__(self, pattern: Pattern, *, opens_with_label: bool, options: ReadOptions) -> None:
        self._pattern, self._opens_with_label, self._options = pattern, opens_with_label, options
        self._comments: set[int] = set()

    def is_row(self, row: Row) -> bool:
        if not isinstance(row, MarkedRow):
            return True
        if not self._options.comments and self._has_cells_of_a_row(row) and self._has_label(row):
            return True
        self._comments.add(row.line)
        return False

    def notes(self, after: int) -> list[str]:
        """A note on the comments below the line ``after``, and on any that has a row's cells."""
        lines = sorted(line for line in self._comments if line > after)
        more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
        return [f"comment on line {lines[0]}{more}"] if lines else []

    def _has_cells_of_a_row(self, row: Row) -> bool:
        values = [row.cell(k) for k in self._pattern.numeric if k and not is_missing(row.cell(k))]
        numbers = sum(split_unit(cell) is not None for cell in values)
        if self._opens_with_label:  # If its length is wrong, that is an error like any row's.
            return 2 * numbers > len(values)
        return row.width <= self._pattern.width <= len(row.cells) and 2 * numbers > len(values)

    def _has_label(self, row: Row) -> bool:
        cell = str(row.cells[0])
        has_blank = _MARK_AND_BLANK.match(cell) is not None
        if not self._opens_with_label:
            return not has_blank and 0 not in (*self._pattern.numeric, *self._pattern.dated)
        is_lone_mark = not cell.strip("#%/") and row.width == self._pattern.width
        if is_lone_mark and 0 not in self._pattern.numeric:
            return True
        if has_blank or (0 in self._pattern.numeric and is_number(cell.lstrip("#%/"))):
            raise InputError(
                f"Line {row.line} may be a comment, or a sample with the label {cell!r:.60}.",
                f"Leave out such lines with {flag('comments', True)}, or keep them with "
                f"{flag('comments', False)}.",
            )
        return True


def sample_of(rows: Rows) -> tuple[list[Row], int]:
    """The first and the last rows that are neither blank nor comments, and how many there are.

    Marked lines count only where no others show what the data looks like.
    """
    sample, count = _ends(row for row in rows() if not isinstance(row, MarkedRow))
    numbered = (row for row in sample if any(map(split_unit, row.cells)))
    if next(numbered, None) and next(numbered, None):
        return sample, count
    return _ends(row for row in rows() if not isinstance(row, MarkedRow) or _may_be_row(row))


def _may_be_row(row: Row) -> bool:
    return not _MARK_AND_BLANK.match(str(row.cells[0])) and any(map(split_unit, row.cells[1:]))


def _ends(rows: Iterable[Row]) -> tuple[list[Row], int]:
    filled = (row for row in rows if not row.is_blank)
    head, cells = [], 0
    for row in filled:
        head.append(row)
        cells += len(row.cells)
        if len(head) >= _SAMPLE_ROWS or (cells >= _SAMPLE_CELLS and len(head) >= _FEWEST_ROWS):
            break
    tail = deque(enumerate(filled, len(head) + 1), maxlen=len(head))
    return head + [row for _, row in tail], tail[-1][0] if tail else len(head)
