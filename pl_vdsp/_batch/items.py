"""A sequence of samples or of (sample, label) pairs, such as a torch ``Dataset``, read lazily."""

from typing import Any

import numpy as np

from pl_vdsp._support.types import Array
from pl_vdsp._targets.arrays import as_numbers, peek_shape
from pl_vdsp._targets.images import to_unit, white_of


class Items:
    """Slices like an array, and notes each label that it meets on the way.

    With ``as_pixels`` each sample is scaled by its own type, which stacking them would lose.
    """

    def __init__(self, sequence: Any, as_pixels: bool) -> None:
        first = sequence[0]
        self._sequence, self._as_pixels, self._has_labels = sequence, as_pixels, _is_pair(first)
        self._labels: dict[int, Any] = {}
        #: Whether any sample that was read so far had an integer type.
        self.has_integers = False
        sample = first[0] if self._has_labels else first
        shape = peek_shape(sample) or as_numbers(sample, "Item 0 of the data").shape
        self.shape = (len(sequence), *shape)
        #: The value of white in the type of each sample that was read so far.
        self.whites = np.ones(len(sequence))

    def __getitem__(self, key: slice) -> Array:
        return np.stack([self._sample(index) for index in range(self.shape[0])[key]])

    def labels(self) -> list[Any] | None:
        """Every label, once all samples were read."""
        return [self._labels[k] for k in range(self.shape[0])] if self._has_labels else None

    def _sample(self, index: int) -> Array:
        item = self._sequence[index]
        if self._has_labels:
            if not _is_pair(item):
                raise ValueError(f"Item 0 is a pair (sample, label), but item {index} is not.")
            item, self._labels[index] = item
        sample = as_numbers(item, f"Item {index} of the data")
        if sample.shape != self.shape[1:]:
            raise ValueError(
                f"The data is ragged: item 0 has shape {self.shape[1:]}, but item {index} has "
                f"shape {sample.shape}. Bring them to one shape."
            )
        self.has_integers |= sample.dtype.kind in "iu"
        self.whites[index] = white_of(sample)
        return to_unit(sample) if self._as_pixels else sample


def as_label_array(labels: Any, count: int) -> Array:
    """A copy that can be saved with no pickle: numbers or text, along the first axis."""
    if isinstance(labels, list | tuple):
        labels = [as_numbers(x) if hasattr(x, "detach") else x for x in labels]
    array = np.array(as_numbers(labels) if hasattr(labels, "detach") else labels)
    if array.dtype.kind in "OT":
        array = np.array(array.tolist())
    if array.dtype.kind not in "biufUS":
        raise TypeError(f"labels must be numbers or text, got dtype {array.dtype}.")
    if array.shape[:1] != (count,):
        raise ValueError(
            f"labels needs one entry for each of the {count:,} samples, got shape {array.shape}."
        )
    return array


def _is_pair(item: Any) -> bool:
    """A label has fewer axes than its sample, and two rows of one image have as many."""
    is_two = isinstance(item, tuple | list) and len(item) == 2
    return is_two and len(peek_shape(item[0])) > len(peek_shape(item[1]))
