"""Which column of a data set holds its labels, and what they are."""

import re
import shlex
import unicodedata
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from pl_vdsp._files.cells import SPREADSHEET_ERROR, is_missing
from pl_vdsp._files.choices import choose_columns, keep_columns, numbered, position_of
from pl_vdsp._files.options import DataSetOptions, Reading, ReadOptions
from pl_vdsp._support.types import Array

_NAME = re.compile(r"(class[ _-]?)?(labels?|class(es)?|targets?)([ _-]?(id|name))?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+(,00?|\.\d*)?([eE][+-]?\d\d?)?")
_NO_LABEL = re.compile(rf"(?i:|nan|n/a|<na>)|{SPREADSHEET_ERROR}")
#: No more different values than this are taken for classes, in a sample of so many rows.
_MOST_CLASSES, _SAMPLE_ROWS = 100, 1000


def is_label_name(name: object) -> bool:
    """
    >>> [is_label_name(name) for name in ("Label", "CLASS", "target_id", "classic")]
    [True, True, True, False]
    """
    return _NAME.fullmatch(str(name)) is not None


def find_labels(
    names: Sequence[str], options: ReadOptions, noun: str = "column"
) -> tuple[int | None, set[int]]:
    """The position of a data set's labels, and all the positions that are no features."""
    if not isinstance(options, DataSetOptions):
        return None, set()
    named = [k for k, name in enumerate(names) if is_label_name(name)]
    if options.labels is not None:
        try:
            named.insert(0, position_of(names, options.labels, noun))
        except ValueError as error:
            raise ValueError(f"The labels {options.labels!r} are no file. {error}") from None
    return named[0] if named else None, set(named)


def suggest_labels(names: Sequence[str], position: int, options: ReadOptions) -> str:
    """A note that a column may hold the labels. It is empty if they come from a file."""
    if not isinstance(options, DataSetOptions) or options.has_label_file:
        return ""
    name = names[position] or str(-1 if position == len(names) - 1 else position)
    return f"if column {name} holds the classes, pass --labels {shlex.quote(name)}"


def class_column_notes(
    values: Array, names: Sequence[str], positions: Sequence[int], options: ReadOptions
) -> list[str]:
    """Suggest the first and the last of the features, if they hold a few whole numbers."""
    if values.shape[1] < 2 or values.dtype.kind not in "iuf":
        return []
    sample = values[:: 1 + len(values) // _SAMPLE_ROWS]
    is_whole = (sample == sample.round()).all(axis=0)
    notes = []
    for end in 0, -1:
        count = len(np.unique(sample[:, end]))
        stands_out = count < len(sample) or not is_whole.all()
        if is_whole[end] and 1 < count <= _MOST_CLASSES and stands_out:
            notes.append(suggest_labels(names, positions[end], options))
    return list(filter(None, notes))


def keep_features(reading: Reading, options: ReadOptions) -> Reading:
    """Apply the options ``column`` and ``labels`` to an array, whose columns have only numbers."""
    if not isinstance(options, DataSetOptions) or options.labels is None:
        return keep_columns(reading, options)
    names = numbered(reading.values.shape[1]) if reading.values.ndim == 2 else []
    position, _ = find_labels(names, options)
    reading = reading.labelled(as_labels(reading.values[:, position]), f"column {position}")
    features = [k for k in choose_columns(names, options) if k != position]
    if not features:
        raise ValueError("No column is left beside the labels.")
    return keep_columns(reading, ReadOptions(column=features))


def label_key(names: Sequence[str], noun: str) -> str:
    """Which array, list or sheet in a file of labels holds them."""
    keys = [name for name in names if is_label_name(name)] or names
    if len(keys) != 1:
        raise ValueError(f"It holds the {noun}s {list(names)}. Name one of them 'labels'.")
    return keys[0]


def as_labels(
    items: Sequence[Any] | Array, place: Callable[[int], str] = "Sample {}".format
) -> Array:
    """Integers if all are whole numbers, and else strings. ``place`` says where an item stands.

    A number may be spelt in several ways, but zeros in front make a name of it.

    >>> [as_labels(items).tolist() for items in ([7.0, "7", "02"], ["cat", 3], ["01", "1"])]
    [[7, 7, 2], ['cat', '3'], ['01', '1']]
    """
    if isinstance(items, np.ndarray):
        items = as_cells(items)
    texts = [composed(str(int(item) if isinstance(item, bool) else item).strip()) for item in items]
    numbers = {text: whole_number(text) for text in set(texts)}
    bad = set(filter(_NO_LABEL.fullmatch, numbers))
    others = {text for text, number in numbers.items() if number is None}
    if len(others) < len(numbers) and all(map(is_missing, others)):
        bad |= others  # Among words, "NA" or "none" may name a class.
    for position, (item, text) in enumerate(zip(items, texts, strict=True)):
        if text in bad or item is None or isinstance(item, list | dict):
            raise ValueError(f"{place(position)}: {item!r:.60} is no label. Give every sample one.")
    classes = {(number, _leading_zeros(text)) for text, number in numbers.items()}
    if others or len(classes) > len(set(numbers.values())):
        return np.array(texts)
    return np.array([numbers[text] for text in texts], np.int64)


def as_cells(column: Array) -> list[Any]:
    """An array of one value a sample, as Python's numbers and strings."""
    column = column.ravel() if column.shape[1:] == (1,) else column
    if column.ndim != 1:
        raise ValueError(f"Labels are one value a sample, got shape {column.shape}.")
    return list((np.char.decode(column) if column.dtype.kind == "S" else column).tolist())


def folder_labels(names: Sequence[str]) -> Array:
    """Any name is a class, and no two share one. They are integers where that keeps them apart.

    >>> [folder_labels(names).tolist() for names in (["01", "2"], ["1.0", "1"], ["none", "1"])]
    [[1, 2], ['1.0', '1'], ['none', '1']]
    """
    texts = list(map(composed, names))
    numbers = {text: whole_number(text) for text in set(texts)}
    if len(set(numbers.values()) - {None}) < len(numbers):
        return np.array(texts)
    return np.array([numbers[text] for text in texts], np.int64)


def composed(text: str) -> str:
    """One spelling of each accented letter. macOS writes a name in another than people type."""
    return unicodedata.normalize("NFC", text)


def whole_number(text: str) -> int | None:
    if not _NUMBER.fullmatch(text):
        return None
    value = Fraction(text.replace(",", "."))
    return int(value) if value.denominator == 1 and abs(value) < 2**63 else None


def _leading_zeros(text: str) -> str:
    match = re.match(r"[+-]?(0+)\d", text)
    return match[1] if match else ""
