"""What the rows of a table's data look like, so that an opening row can be held against them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest

from pl_vdsp._files.cells import SPREADSHEET_ERROR, Cell, Row, is_missing, is_number
from pl_vdsp._files.units import CALENDAR, split_unit

_SAMPLE_ROWS, _SAMPLE_CELLS = 1000, 50_000
# Such as #DIV/0!, 1.2.3, 1e-3x, O.5 or "about 0.5": what is left of a value, and no name.
_SPOILT_NUMBER = re.compile(
    rf"{SPREADSHEET_ERROR}|Err:\d+|(?!.*[^\W\d]{{3}})[$€£=(\[<>~≈'\"]?\s?[+-]?\.?\d.*"
    r"|-?[^\W\d][.,]\d+|(?:[a-z]+\.? |[^\W\d])-?\d+[.,]\d+|[-+]?\d+[.,]\d+\W*\w+\W*"
    r"|(?i:(?:about|approx|around|ca)\.? -?[\d.,]+)"
    r"|(?i:missing|unknown|invalid|failed|tbd|no data|n\.[ad]\.)"
)
_YEAR_AND_WORD = re.compile(r"20[0-4]\d \w{4,}")


def is_word(cell: Cell) -> bool:
    """Whether a cell could be a name: it has letters, and is no value, however spoilt."""
    text = str(cell)
    if is_number(cell) or is_missing(cell) or not re.search(r"[^\W\d]", text):
        return False
    return not _SPOILT_NUMBER.fullmatch(text)


class Pattern:
    """The columns of the last rows that hold a number.

    Attributes:
        width: How many cells such a row fills.
        numeric: The columns in which most cells are numbers.
        texts: For each other column that is used, the forms of its cells.
        dated: Those of them in which most cells are days, dates or times.
    """

    def __init__(self, rows: Sequence[Row]) -> None:
        if not rows:
            raise ValueError("It holds no numbers.")
        count = min(_SAMPLE_ROWS, 10 + _SAMPLE_CELLS // len(rows[-1].cells))
        sample = list(islice((r for r in reversed(rows) if any(map(split_unit, r.cells))), count))
        if not sample:
            last = rows[-1]
            raise ValueError(f"It holds no numbers: line {last.line} has {last.cells[0]!r:.60}.")
        [(self.width, _)] = Counter(row.width for row in sample).most_common(1)
        sample = [row for row in sample if row.width >= self.width or not is_word(row.cells[0])]
        self.numeric: list[int] = []
        self.texts: dict[int, set[str]] = {}
        self.dated: list[int] = []
        for k, column in enumerate(zip_longest(*(row.cells for row in sample), fillvalue="")):
            cells = [cell for cell in column if not is_missing(cell)]
            if cells and 2 * sum(split_unit(cell) is not None for cell in cells) >= len(cells):
                self.numeric.append(k)
            elif cells:
                self.texts[k] = set(map(_form, column))
                if sum(map(_is_date, cells)) >= max(2, 0.75 * len(cells)):
                    self.dated.append(k)

    def values(self, row: Row) -> list[Cell]:
        """The cells that stand where the data has numbers."""
        return [row.cell(k) for k in self.numeric]

    def has_number(self, row: Row) -> bool:
        """Whether a number stands in its place. "2024 results" is none, though it could be."""
        cells = self.values(row)
        return any(split_unit(cell) and not _YEAR_AND_WORD.fullmatch(str(cell)) for cell in cells)

    def shares_text(self, row: Row) -> bool:
        """Whether the row has a date, a code or a word just as the data does."""
        return any(row.cell(k) != "" and _form(row.cell(k)) in self.texts[k] for k in self.texts)

    def breaks_text(self, row: Row) -> bool:
        """Whether the row lacks the data's opening text, or a date where it has one."""
        if row.cells[0] == "" and "" not in self.texts.get(0, {""}):
            return True
        return not all(_is_date(row.cell(k)) for k in self.dated)

    def could_label(self, row: Row) -> bool:
        """Whether the row's text has no more words than the data's, in the same columns."""
        return not self.breaks_text(row) and all(
            k in self.texts and str(cell).count(" ") <= max(f.count(" ") for f in self.texts[k])
            for k, cell in enumerate(row.cells)
            if k not in self.numeric and cell != ""
        )


def _is_date(cell: Cell) -> bool:
    return re.fullmatch(r"0(?:[0\WTZ]|[AP]M|UTC)*", _form(cell)) is not None


def _form(cell: Cell) -> str:
    """The text with every number, day and month as 0.

    >>> _form("Mon, 5 Jan 2024"), _form("run12")
    ('0, 0 0 0', 'run0')
    """
    text = re.sub(r"\d+", "0", str(cell))
    return re.sub(r"[^\W\d]+", lambda word: "0" if CALENDAR.fullmatch(word[0]) else word[0], text)
