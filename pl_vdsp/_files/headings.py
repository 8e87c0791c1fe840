"""Tell a table's titles and headers from its data.

No row is dropped that looks like the data but for one cell, unless it is the only one that can name
the columns, or the options call it by name. It stays, and the error then names that cell.
"""

import re
from collections.abc import Sequence

from pl_vdsp._files.cells import Row, is_missing, is_number
from pl_vdsp._files.choices import wanted_names
from pl_vdsp._files.doubts import numbers_the_columns
from pl_vdsp._files.labels import is_label_name
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._files.pattern import Pattern, is_word
from pl_vdsp._files.units import is_unit
from pl_vdsp._support.errors import InputError

#: How far below rows of numbers a header is still looked for, to explain the error.
_MOST_SETTINGS = 100
#: A drawn line, or Excel's hint of the delimiter.
_RULE = re.compile(r"[-=_*+:| ]{4,}|sep=.?")
#: Three words outside brackets, a year, a colon, or a word that titles have.
_TITLE = re.compile(
    r"[^([]*(\w\W+\w+ \w|\b(19|20)\d\d\b|: |\b(Results|[Rr]eport|[Ee]xperiment|Run \d+)\b)"
)
#: What columns are called, and nobody writes in place of a value.
_USUAL_NAME = re.compile(r"(value|amplitude|count|sample|signal|level)s?|data|probability", re.I)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def split_header(
    rows: Sequence[Row], count: int, pattern: Pattern, options: ReadOptions
) -> tuple[Row | None, int, list[str]]:
    """The header, the number of headings, and notes on them.

    ``rows`` are the first and the last of the table's ``count`` rows.
    """
    wanted = wanted_names(options)
    first = _count_headings(rows, pattern, wanted)
    header = _find_header(rows[:first], pattern.width, len(rows[-1].cells), wanted)
    if options.header is False and len(pattern.numeric) == 1 and header and not wanted:
        first, header = rows.index(header), None  # Its one word is then a spoilt value.
    if header is None and (
        numbers_the_columns(rows[first:], count - first)
        if options.header is None
        else options.header
    ):
        header, first = rows[first], first + 1
    if header is None:
        _check_no_late_header(rows[first : first + _MOST_SETTINGS], wanted)
    if first == len(rows):
        raise ValueError(f"It holds no numbers below the header on line {rows[-1].line}.")
    notes = [
        f"{'header' if header and row.line >= header.line else 'title'} on line {row.line}"
        for row in rows[:first]
        if row.width
    ]
    if len(notes) > 3:
        notes = [f"headings up to line {rows[first - 1].line}"]
    return header, first, notes


def _count_headings(rows: Sequence[Row], pattern: Pattern, wanted: set[str]) -> int:
    """The opening rows up to the last that is surely no data."""
    count, header, previous = 0, None, None
    for position, row in enumerate(rows[:-1]):
        if not row.width:
            continue
        is_settled = header is not None and _is_called(header, wanted)
        if not is_settled and _is_called(row, wanted):
            is_heading = _is_called_heading(row, rows, pattern, wanted, header)
        elif pattern.has_number(row) and not _has_names(row, pattern):
            # Above the header this may be a setting such as "Samples,2".
            is_short = row.width < pattern.width
            opens_with_word = is_word(next(cell for cell in row.cells if cell != ""))
            is_foreign = 0 not in pattern.texts or pattern.breaks_text(row)
            if header or not opens_with_word or not (is_short or is_foreign):
                break
            is_heading = is_short and is_foreign and row.width <= max(pattern.numeric, default=0)
        elif header is None:
            is_heading = _is_first_heading(row, pattern) or _stands_apart(
                row, rows[position + 1], pattern
            )
        else:
            may_be_title = header is previous and not is_settled
            is_heading = _is_further_heading(row, pattern) or (
                may_be_title and _is_title(header, row, rows[position + 1], pattern)
            )
        if is_heading:
            count = position + 1
            if row.width >= pattern.width and not is_settled and not _is_rule(row):
                header = row
        previous = row
    return count


def _check_no_late_header(body: Sequence[Row], wanted: set[str]) -> None:
    for line, cells in body[1:]:
        if any(is_word(cell) and str(cell).casefold() in wanted for cell in cells):
            raise InputError(
                f"Line {line} names the columns, but line {body[0].line} above it looks like data.",
                f"If it is none, leave it out with {flag('skip_rows', line - 1)}.",
            )


def _is_called(row: Row, wanted: set[str]) -> bool:
    """Whether the row has a name that the options ask for, or that of a column of labels."""
    names = (str(cell) for cell in row.cells if not is_number(cell))
    return any(name.casefold() in wanted or is_label_name(name) for name in names)


def _is_called_heading(
    row: Row, rows: Sequence[Row], pattern: Pattern, wanted: set[str], header: Row | None
) -> bool:
    """Tell a header such as "label,0,1,2" from a row of data whose class is "target"."""
    numbers = [str(cell) for cell in row.cells if is_number(cell)]
    if not numbers:
        return not pattern.shares_text(row) or _has_names(row, pattern)
    if any(is_word(cell) and str(cell).casefold() in wanted for cell in row.cells):
        return True
    words = [(k, cell) for k, cell in enumerate(row.cells) if is_word(cell)]
    recurs = any(other is not row and other.cell(k) == cell for k, cell in words for other in rows)
    counts = ([str(k + start) for k in range(len(numbers))] for start in (0, 1))
    return header is None and not recurs and len(numbers) > 1 and numbers in counts


def _has_names(row: Row, pattern: Pattern) -> bool:
    """Whether two or more different texts, and no bare number, stand in the numbers' place."""
    values = [cell for cell in pattern.values(row) if not is_missing(cell)]
    names = {cell for cell in values if is_word(cell) or is_unit(cell)}
    return len(names) > 1 and not any(map(is_number, values))


def _is_first_heading(row: Row, pattern: Pattern) -> bool:
    values = [cell for cell in pattern.values(row) if not is_missing(cell)]
    if _has_names(row, pattern) or _is_rule(row):
        return True
    if pattern.shares_text(row):
        return False
    if row.width == 1 < pattern.width and not pattern.dated and _ISO_DATE.match(str(row.cells[0])):
        return True
    if not values:
        return not pattern.could_label(row)
    if any(is_word(cell) or is_unit(cell) for cell in values):
        return True
    return any(map(is_word, row.cells)) and (len(set(values)) > 1 or pattern.breaks_text(row))


def _stands_apart(row: Row, lower: Row, pattern: Pattern) -> bool:
    """Whether a word without values lacks several cells, or has a blank line below it."""
    if pattern.shares_text(row) or row.width >= pattern.width or not is_word(row.cells[0]):
        return False
    return len(row.cells) < pattern.width - 1 or lower.line > row.line + 1


def _is_further_heading(row: Row, pattern: Pattern) -> bool:
    """Whether a row below the header gives units, or differs from the data in two cells."""
    values = [cell for cell in pattern.values(row) if not is_missing(cell)]
    if _is_rule(row) or (set(row.cells) == {"", "-"} and pattern.breaks_text(row)):
        return True
    if not values or pattern.shares_text(row):
        return False
    if all(map(is_unit, values)) or _has_names(row, pattern):
        return True
    return any(map(is_word, values)) and pattern.breaks_text(row)


def _is_rule(row: Row) -> bool:
    return all(_RULE.fullmatch(str(cell)) for cell in row.cells if cell != "")


def _is_title(upper: Row, row: Row, lower: Row, pattern: Pattern) -> bool:
    """Whether ``upper``, though as wide as the table, is a title and ``row`` the next heading."""
    if len(pattern.numeric) == 1 and not pattern.texts:
        [title], [name] = pattern.values(upper), pattern.values(row)
        if _TITLE.match(str(title)) and (is_word(name) or _ISO_DATE.fullmatch(str(name))):
            return True
    is_apart = row.line - upper.line > lower.line - row.line
    is_named = any(_USUAL_NAME.fullmatch(str(cell)) for cell in pattern.values(row))
    return (is_apart or is_named) and _is_first_heading(row, pattern) and row.width >= pattern.width


def _find_header(headings: Sequence[Row], width: int, length: int, wanted: set[str]) -> Row | None:
    """The heading that names the columns, whose rows have ``length`` cells, ``width`` filled."""
    fitting = [row for row in headings if width <= row.width <= length and not _is_rule(row)]
    names = [row for row in fitting if not all(is_unit(cell) for cell in row.cells if cell != "")]
    fitting = [row for row in fitting if _is_called(row, wanted)] or names or fitting
    if not fitting or width == 1 or fitting[-1].width > width:
        return fitting[-1] if fitting else None
    return next(row for row in fitting if row.width == width)
