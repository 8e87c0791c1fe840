"""A data set, checked before any work and read a piece at a time."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from pl_vdsp._batch.items import Items, as_label_array
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets import Target, dense
from pl_vdsp._targets.arrays import as_numbers, peek_shape
from pl_vdsp._targets.images import Scaled, as_pictures, picture_size, warn_if_dark, white_of
from pl_vdsp._targets.norm import row_norms
from pl_vdsp._targets.pixels import Pixels

#: The most numbers in one piece, unless a single row has more.
PIECE_VALUES = 2**18
_LISTED = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """Anything with a shape whose slices are arrays, and what one pass over it found.

    Attributes:
        pixels: The shape of one sample, and how it becomes amplitudes.
        usable: The indices of the rows that are states.
        skipped: The indices of the others.
        labels: Those of the usable rows, if there are any.
        norms: Those of the usable rows.
        is_complex: Whether any row is more than a real vector times a phase.
        digest: A hash of all the numbers.
    """

    data: Any
    pixels: Pixels
    usable: IntArray
    skipped: tuple[int, ...]
    labels: Array | None
    norms: RealArray
    is_complex: bool
    digest: str

    @classmethod
    def scan(cls, data: Any, skip_bad: bool, labels: Any = None, **image_options: Any) -> "Rows":
        """Read ``data`` through once. A bad row is an error that names it, unless ``skip_bad``.

        ``image_options`` are the fields of :class:`Pixels` after its size.
        """
        kind = Pixels((1, 1), **image_options)
        data = _sliceable(data, as_pixels=not kind.is_plain)
        count, shape = (whole := peek_shape(data))[0], whole[1:]
        size = shape if kind.is_plain else picture_size(shape, kind.representation)
        pixels = Pixels(size, **image_options)
        check_dense_size(dense.count_qubits(pixels.shape), "Make each sample smaller.")
        step = max(PIECE_VALUES // math.prod(shape), 1)
        digest, masks, is_complex = hashlib.sha256(), [], False
        brightest, norms = 0.0, []
        for start in range(0, count, step):
            piece = _samples(data, pixels, start, start + step)
            digest.update(np.ascontiguousarray(piece, np.result_type(piece, float)).data)
            flat = piece.reshape(len(piece), -1)
            # A black image is a state too, unless its pixels are the amplitudes.
            has_norm = flat.any(axis=1) | (pixels.representation != "amplitude")
            masks.append(np.isfinite(flat).all(axis=1) & has_norm)
            if pixels.is_plain:
                norms.append(row_norms(flat[masks[-1]]))
            elif masks[-1].any():
                norms.append(row_norms(pixels.encode(piece[masks[-1]])))
                brightest = max(brightest, flat[masks[-1]].max())
            if np.iscomplexobj(piece) and not is_complex:
                is_complex = any(Target.from_array(row).is_complex for row in piece[masks[-1]])
        if not pixels.is_plain and _has_integers(data):
            warn_if_dark(brightest, pixels.representation, stacklevel=4)
        is_usable = np.concatenate(masks)
        usable_norms = np.concatenate([np.empty(0), *norms])
        if not pixels.is_plain and pixels.representation == "amplitude":
            usable_norms *= _whites(data, count)[is_usable]
        if labels is None and isinstance(data, Items):
            labels = data.labels()
        rows = cls(
            data=data,
            pixels=pixels,
            usable=np.flatnonzero(is_usable),
            skipped=tuple(np.flatnonzero(~is_usable).tolist()),
            labels=None if labels is None else as_label_array(labels, count)[is_usable],
            norms=usable_norms,
            is_complex=is_complex,
            digest=digest.hexdigest(),
        )
        if rows.skipped and not (skip_bad and is_usable.any()):
            rows._refuse()
        return rows

    @property
    def shape(self) -> tuple[int, ...]:
        """That of one sample, before padding."""
        return self.pixels.size

    @property
    def num_qubits(self) -> int:
        return dense.count_qubits(self.pixels.shape)

    def read(self, indices: IntArray) -> Array:
        """The amplitudes of the rows at these rising ``indices``, flat and not normalised."""
        return self.pixels.encode(self._samples_at(indices))

    def read_smoothly(self, indices: IntArray) -> Array:
        """The same in double precision, with no rounding of enlarged pictures to 8 bits."""
        samples = self._samples_at(indices)
        return self.pixels.encode(samples.astype(np.result_type(samples, float)), is_smooth=True)

    def _samples_at(self, indices: IntArray) -> Array:
        runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
        pieces = [_samples(self.data, self.pixels, int(r[0]), int(r[-1]) + 1) for r in runs]
        return np.concatenate(pieces)

    def _refuse(self) -> None:
        first, count = self.skipped[0], len(self.skipped)
        listing = ", ".join(map(str, self.skipped[:_LISTED])) + ", …" * (count > _LISTED)
        others = f" There are {count:,} bad rows: {listing}." if count > 1 else ""
        advice = "Pass skip_bad=True (--skip-bad) to leave out and list such rows."
        [sample] = _samples(self.data, self.pixels, first, first + 1)
        try:
            dense.check_amplitudes(sample, f"Row {first}")
        except ValueError as error:
            ending = advice if len(self.usable) else "No row is left to compile."
            raise ValueError(f"{error}{others} {ending}") from None


def _samples(data: Any, pixels: Pixels, start: int, stop: int) -> Array:
    piece = as_numbers(data[start:stop], f"The data from row {start} on")
    return piece if pixels.is_plain else as_pictures(piece, pixels.representation, start)


def _whites(data: Any, count: int) -> RealArray:
    """What each picture was divided by, once all were read."""
    if isinstance(data, Items):
        return data.whites
    white = data.full_scale if isinstance(data, Scaled) else white_of(as_numbers(data[:1]))
    return np.full(count, white)


def _has_integers(data: Any) -> bool:
    return data.has_integers if isinstance(data, Items) else as_numbers(data[:1]).dtype.kind in "iu"


def _sliceable(data: Any, as_pixels: bool) -> Any:
    """Arrays on disk, sparse matrices, tensors and sequences are not converted whole."""
    if isinstance(data, str | PathLike):
        raise TypeError(
            f"The rows must be numbers, got {data!r}. Use np.load(path, mmap_mode='r') for a .npy "
            "file, or the command pl-vdsp batch for any other."
        )
    is_sequence = hasattr(data, "__getitem__") and hasattr(data, "__len__")
    if hasattr(data, "tocsr"):
        data = data.tocsr()
    elif not hasattr(data, "shape"):
        is_items = is_sequence and not isinstance(data, Mapping) and len(data)
        data = Items(data, as_pixels) if is_items else as_numbers(data)
    if len(shape := peek_shape(data)) < 2 or 0 in shape:
        raise ValueError(
            f"A batch needs one row or image for each sample, and at least one, got shape {shape}. "
            "For a single state, use compile_state."
        )
    return data
