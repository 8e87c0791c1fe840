"""Find what separates the cells of a text, and split its lines."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice

from pl_vdsp._files.cells import Row, is_number
from pl_vdsp._files.options import ReadOptions, flag
from pl_vdsp._files.units import split_unit
from pl_vdsp._support.errors import InputError

#: In order of preference. A space stands for any run of spaces and tabs.
_DELIMITERS = "\t;|, "
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 50, 500
_LONG_BITS = re.compile(r"([01]{40})[01]+")
_WORDS = re.compile(r'^[" ]*[^\W\d]|[^\W\d]{4}')
_COMMA_NUMBER = re.compile(r"(?!0[01]{2})[+-]?\d+(,\d+([eE][+-]?\d+)?)?")
# Nobody writes the integers -0 or 05, or one as long as a float's digits.
_NO_TWO_INTEGERS = re.compile(r"^-0,|,0\d|,\d{14}")
_SPACED_COMPLEX = re.compile(r"(?<=\d) +([+-]) +(?=[\d.,]+(?:[eE][+-]?\d+)?[ij])")


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (_SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ")).strip(" ") for line in lines)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, list(map(str.strip, cells)))
    except csv.Error as error:
        raise ValueError(
            f"Line {reader.line_num} cannot be split into cells ({error}). Is a quote left open?"
        ) from None


def detect_delimiter(lines: Callable[[], Iterator[str]], options: ReadOptions) -> str:
    """The delimiter that fits the header, gives even rows, and leaves most digits in numbers."""
    last = deque(filter(re.compile(r"\d").search, lines()), _SAMPLE_LINES)
    sample = list(map(_shortened, reversed(last)))
    plain = [line for line in sample if not _WORDS.search(line)]
    sample = plain if 2 * len(plain) >= len(sample) or len(plain) > 1 else sample
    opening = list(map(_shortened, islice(filter(None, lines()), _SAMPLE_LINES)))
    if not sample:
        return ","

    def score(delimiter: str) -> tuple[bool, bool, int, bool]:
        rows = [row.cells for line in sample for row in split([line], delimiter)]
        numbers = "".join(str(part[0]) for row in rows for part in map(split_unit, row) if part)
        digits = sum(map(str.isdigit, numbers))
        [(length, count)] = Counter(map(len, rows)).most_common(1)
        is_even = digits > 0 and length > 1 and 2 * count > len(rows)
        if delimiter == " ":
            # Where tabs give even rows and blanks do not, a blank lies within a cell.
            is_even &= count == len(rows) or not all("\t" in line for line in sample)
            return False, is_even and not _is_one_column(sample, opening[0]), digits, False
        heads = (row.cells for line in opening for row in split([line], delimiter))
        has_header = any(len(row) == length and not any(map(is_number, row)) for row in heads)
        return is_even and has_header, is_even, digits, length > 1

    best = max((mark for mark in _DELIMITERS if mark != options.decimal), key=score)
    if best == "," and options.decimal is None and _commas_are_decimal(lines(), last[-1]):
        return ";"
    return best


def _shortened(line: str) -> str:
    """The start of a line, in which a long bit string leaves room for the next cells."""
    return _LONG_BITS.sub(r"\1", line[: 20 * _SAMPLE_CHARACTERS])[:_SAMPLE_CHARACTERS]


def _is_one_column(sample: Sequence[str], first_line: str) -> bool:
    """Whether the blanks only stand between numbers and their units, under no two names."""
    units = [part[1] for part in map(split_unit, sample) if part]
    has_units = 2 * sum(map(bool, units)) > len(sample)
    return has_units and not re.fullmatch(r"\s*[^\W\d]\w*\s+\w+\s*", first_line)


def _commas_are_decimal(lines: Iterable[str], last: str) -> bool:
    """Tell one column of numbers like 1,5 from two columns of integers, or else ask."""
    unit = (split_unit(last.strip()) or ("", ""))[1]
    heading, count, doubt, is_decimal = "", 0, None, False
    strings: set[str] = set()
    for number, line in enumerate(lines, 1):
        if not line.strip(", "):
            continue
        if not count and line.strip().lstrip('"')[:1].isalpha():
            heading = line.strip()
            continue
        text = line.replace(unit, "").strip()
        if not _COMMA_NUMBER.fullmatch(text):
            return False
        count += 1
        is_decimal = is_decimal or _NO_TWO_INTEGERS.search(text) is not None
        if match := re.search(",([01]{2,})$", text):
            strings.add(match[1])
        if doubt is None and "," in text:
            doubt = f"Line {number}: {text!r}"
    if count < 2 or doubt is None:
        return False
    # 512,0011 may be a count and a bit string, if most lines end in different ones.
    is_decimal = is_decimal and 2 * len(strings) <= count
    if is_decimal or len(next(split([heading], ",")).cells) == 2:
        return is_decimal
    raise InputError(
        f"{doubt} may be two cells, or one number with a decimal comma.",
        f"Say which with {flag('delimiter', ',')} or {flag('decimal', ',')}.",
    )
