"""The rows of a table's data, as a rectangle without the empty margins on either side."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from pl_vdsp._files.cells import Cell, Row, Rows
from pl_vdsp._files.options import flag
from pl_vdsp._support.errors import InputError

#: How much of each end of a table is kept as its sample.
_SAMPLE_CELLS, _FEWEST_ROWS = 400, 10


class Body:
    """Rows of one length, which are read anew each time that they are gone through.

    In a table of one column a blank row is an empty cell, unless all rows are spaced alike. In any
    other table it is no row.

    Args:
        rows: What stands below the headings, blank rows included.
        header: The row that names the columns.
        above: The line of the last heading, if there is a header.
        drops_last: Leave out the last row.
    """

    def __init__(
        self, rows: Rows, header: Row | None, above: int | None, *, drops_last: bool
    ) -> None:
        self._rows, self._above = rows, above
        self._measure(header)
        self._count = 0
        head: list[Row] = []
        tail: deque[Row] = deque(maxlen=max(_FEWEST_ROWS, _SAMPLE_CELLS // max(self._stop, 1)))
        for row in self._all_rows():
            self._count += 1
            self.last = row
            (tail if len(head) == tail.maxlen else head).append(row)
        #: The first and the last rows.
        self.sample = [*head, *tail]
        if drops_last and self._count:
            self._count -= 1
            self.sample.pop()
        if not self._count:
            raise ValueError("It holds no row of data.")
        self.first = self.sample[0]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return islice(self._all_rows(), self._count)

    def names(self, header: Sequence[Cell] | None, default: Sequence[Cell]) -> list[str]:
        """A name for each column, which is empty where neither argument has one."""
        if header is None and len(default) == self._stop - self._start:
            return list(map(str, default))
        return [*map(str, header or ()), *[""] * self._stop][self._start : self._stop]

    def of(self, positions: Sequence[int]) -> Rows:
        """The rows with only the cells at ``positions``."""
        if list(positions) == list(range(self._stop - self._start)):
            return self.__iter__
        return lambda: (Row(line, [cells[k] for k in positions]) for line, cells in self)

    def column(self, position: int) -> Callable[[], Iterator[Cell]]:
        return lambda: (row.cells[position] for row in self)

    def _measure(self, header: Row | None) -> None:
        """Find the margins, the last line, and whether the rows are evenly spaced."""
        self._start = self._stop = self._widest_line = self._last_line = 0
        if header is not None:
            self._widen(header)
        previous, steps, step_count = self._above, set(), 0
        for row in self._rows():
            if not row.is_blank:
                self._widen(row)
                if previous is not None:
                    steps.add(row.line - previous)
                    step_count += 1
                previous = self._last_line = row.line
        self._is_evenly_spaced = len(steps) == 1 and step_count > 1

    def _widen(self, row: Row) -> None:
        if (self._start or len(row.cells) > self._stop) and (width := row.width):
            start = next(k for k, cell in enumerate(row.cells) if cell != "")
            self._start = min(self._start, start) if self._stop else start
            if width > self._stop:
                self._stop, self._widest_line = width, row.line

    def _all_rows(self) -> Iterator[Row]:
        return self._one_column() if self._stop - self._start == 1 else self._several_columns()

    def _one_column(self) -> Iterator[Row]:
        is_inside = self._above is not None
        for row in self._rows():
            if row.line > self._last_line:
                return
            if not row.is_blank:
                is_inside = True
                yield (
                    row
                    if len(row.cells) == self._stop == 1
                    else Row(row.line, [row.cell(self._start)])
                )
            elif is_inside and not self._is_evenly_spaced:
                yield Row(row.line, [""])

    def _several_columns(self) -> Iterator[Row]:
        for row in self._rows():
            if not row.width:
                continue
            line, cells = row
            if len(cells) < self._stop:
                raise InputError(
                    f"Line {line} ends after cell {len(cells)}, but line {self._widest_line} has "
                    f"{self._stop}.",
                    f"Make the rows equally long, or check {flag('delimiter')} and "
                    f"{flag('skip_rows')}.",
                )
            is_whole = not self._start and len(cells) == self._stop
            yield row if is_whole else Row(line, cells[self._start : self._stop])
