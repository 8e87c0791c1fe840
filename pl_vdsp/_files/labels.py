"""Which column of a data set holds its labels, and what they are."""

import re
from collections.abc import Sequence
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
    """Which array or list in a file of labels holds them."""
    keys = [name for name in names if is_label_name(name)] or names
    if len(keys) != 1:
        raise ValueError(f"It holds the {noun}s {list(names)}. Name one of them 'labels'.")
    return keys[0]


def as_labels(items: Sequence[Any] | Array, places: Sequence[str] = ()) -> Array:
    """Integers if all are whole numbers, and else strings. ``places`` say where each one stands.

    >>> as_labels([7.0, "2"]).tolist(), as_labels(["cat", 3]).tolist()
    ([7, 2], ['cat', '3'])
    """
    if isinstance(items, np.ndarray):
        items = items.ravel() if items.shape[1:] == (1,) else items
        if items.ndim != 1:
            raise ValueError(f"Labels are one value a sample, got shape {items.shape}.")
        items = (items.astype(str) if items.dtype.kind == "S" else items).tolist()
    texts = [str(int(item) if isinstance(item, bool) else item) for item in items]
    numbers = {text: _whole(text) for text in set(texts)}
    bad = set(filter(_NO_LABEL.fullmatch, numbers))
    others = {text for text, number in numbers.items() if number is None}
    if len(others) < len(numbers) and all(map(is_missing, others)):
        bad |= others  # Among words, "NA" or "none" may name a class.
    for position, (item, text) in enumerate(zip(items, texts, strict=True)):
        if text in bad or item is None or isinstance(item, list | dict):
            place = places[position] if places else f"Sample {position}"
            raise ValueError(f"{place}: {item!r:.60} is no label. Give every sample one.")
    return np.array(texts) if others else np.array([numbers[text] for text in texts], np.int64)


def _whole(text: str) -> int | None:
    if not _NUMBER.fullmatch(text):
        return None
    value = Fraction(text.replace(",", "."))
    return int(value) if value.denominator == 1 and abs(value) < 2**63 else None
