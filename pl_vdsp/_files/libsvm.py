"""LIBSVM's and SVMlight's sparse text: a label, then index:value for all but the zeros."""

import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from pl_vdsp._files.cells import parse_number
from pl_vdsp._files.choices import keep_columns
from pl_vdsp._files.guards import check_count
from pl_vdsp._files.labels import as_labels
from pl_vdsp._files.options import DataSetOptions, Reading, ReadOptions

_LINE = re.compile(
    r"(?:(?P<label>[^\s:]+)(?:\s+|$))?(?:qid:\d+\s*)?"
    r"(?P<pairs>(?:\d{1,9}:[^\s:,;|]+(?:\s+|$))*)"
)
#: Times of day and durations are pairs too.
_TIMES = re.compile(r"(\d\d?:[0-5]\d(\.\d+)?\s*)*")
_SAMPLE_LINES = 20


def is_libsvm(lines: Iterable[str]) -> bool:
    """Whether the opening lines all have the format, and one has a pair that is no time."""
    has_pairs = False
    for count, (_, line) in enumerate(_filled(lines)):
        if count == _SAMPLE_LINES:
            break
        if (match := _LINE.fullmatch(line)) is None:
            return has_pairs
        has_pairs |= not _TIMES.fullmatch(match["pairs"])
    return has_pairs


def read_libsvm(lines: Iterable[str], options: ReadOptions) -> Reading:
    """A row for each line. The indices count from 1, unless one of them is 0."""
    rows, columns, numbers, line_numbers = array("i"), array("i"), array("d"), array("q")
    labels: list[str] = []
    for line, text in _filled(lines):
        label, pairs = _parse(line, text)
        rows.extend([len(labels)] * len(pairs))
        columns.extend(pairs)
        numbers.extend(pairs.values())
        labels.append(label)
        line_numbers.append(line)
    first, last = min(min(columns), 1), max(columns)
    check_count(len(labels) * (last + 1 - first), "values")
    values = np.zeros((len(labels), last + 1 - first))
    values[rows, np.asarray(columns) - first] = numbers
    reading = keep_columns(Reading(values, (f"LIBSVM with indices {first} to {last}",)), options)
    if not any(labels):
        return reading
    if not isinstance(options, DataSetOptions):
        return reading.then(reading.values, "labels left out")
    if options.labels not in (None, "0"):
        raise ValueError(f"The labels {options.labels!r} are no file, and LIBSVM's open each line.")
    return reading.labelled(as_labels(labels, lambda k: f"Line {line_numbers[k]}"), "column 0")


def _filled(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The format has comments of its own, from # to the end of the line."""
    stripped = (text.partition("#")[0].strip() for text in lines)
    return ((line, text) for line, text in enumerate(stripped, 1) if text)


def _parse(line: int, text: str) -> tuple[str, dict[int, float]]:
    if (match := _LINE.fullmatch(text)) is None:
        raise ValueError(f"Line {line} is not LIBSVM's label and index:value pairs, as others are.")
    pairs: dict[int, float] = {}
    for pair in match["pairs"].split():
        index, _, cell = pair.partition(":")
        value = parse_number(cell)
        if not isinstance(value, float) or not np.isfinite(value):
            raise ValueError(f"Line {line}: LIBSVM's pair {pair!r:.60} holds no finite number.")
        if int(index) in pairs:
            raise ValueError(f"Line {line}: LIBSVM's index {index} stands twice.")
        pairs[int(index)] = value
    return match["label"] or "", pairs
