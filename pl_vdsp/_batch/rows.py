"""A data set, checked before any work and read a piece at a time."""

import hashlib
import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, IntArray
from pl_vdsp._targets import Target, dense
from pl_vdsp._targets.arrays import as_numbers, peek_shape

#: The most numbers in one piece, unless a single row has more.
PIECE_VALUES = 2**18
_LISTED = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """Anything with a shape whose slices are arrays, and what one pass over it found.

    Attributes:
        shape: That of one sample, before padding.
        usable: The indices of the rows that are states.
        skipped: The indices of the others.
        is_complex: Whether any row is more than a real vector times a phase.
        digest: A hash of all the numbers.
    """

    data: Any
    shape: tuple[int, ...]
    usable: IntArray
    skipped: tuple[int, ...]
    is_complex: bool
    digest: str

    @classmethod
    def scan(cls, data: Any, skip_bad: bool) -> "Rows":
        """Read ``data`` through once. A bad row is an error that names it, unless ``skip_bad``."""
        data = _sliceable(data)
        count, *shape = peek_shape(data)
        step = max(PIECE_VALUES // math.prod(shape), 1)
        digest, masks, is_complex = hashlib.sha256(), [], False
        for start in range(0, count, step):
            piece = as_numbers(data[start : start + step], f"The data from row {start} on")
            digest.update(np.ascontiguousarray(piece, np.result_type(piece, float)).data)
            flat = piece.reshape(len(piece), -1)
            masks.append(np.isfinite(flat).all(axis=1) & flat.any(axis=1))
            if np.iscomplexobj(piece) and not is_complex:
                is_complex = any(Target.from_array(row).is_complex for row in piece[masks[-1]])
        is_usable = np.concatenate(masks)
        rows = cls(
            data=data,
            shape=tuple(shape),
            usable=np.flatnonzero(is_usable),
            skipped=tuple(np.flatnonzero(~is_usable).tolist()),
            is_complex=is_complex,
            digest=digest.hexdigest(),
        )
        if rows.skipped and not (skip_bad and is_usable.any()):
            rows._refuse()
        return rows

    @property
    def num_qubits(self) -> int:
        return dense.count_qubits(dense.padded_shape(self.shape))

    def read(self, indices: IntArray) -> Array:
        """A copy of the rows at these rising ``indices``."""
        runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
        return np.concatenate([as_numbers(self.data[int(r[0]) : int(r[-1]) + 1]) for r in runs])

    def _refuse(self) -> None:
        first, count = self.skipped[0], len(self.skipped)
        listing = ", ".join(map(str, self.skipped[:_LISTED])) + ", …" * (count > _LISTED)
        others = f" There are {count:,} bad rows: {listing}." if count > 1 else ""
        advice = "Pass skip_bad=True (--skip-bad) to leave out and list such rows."
        try:
            dense.check_amplitudes(self.read(np.array([first]))[0], f"Row {first}")
        except ValueError as error:
            ending = advice if len(self.usable) else "No row is left to compile."
            raise ValueError(f"{error}{others} {ending}") from None


def _sliceable(data: Any) -> Any:
    """Arrays on disk, sparse matrices and tensors stay as they are, and are not converted whole."""
    if isinstance(data, str | PathLike):
        raise TypeError(
            f"The rows must be numbers, got {data!r}. Use np.load(path, mmap_mode='r') for a .npy "
            "file, or the command pl-vdsp batch for any other."
        )
    shape = peek_shape(data)
    sample_qubits = dense.count_qubits(dense.padded_shape(shape[1:] or (1,)))
    check_dense_size(sample_qubits, "Make each sample smaller.")
    if hasattr(data, "tocsr"):
        data = data.tocsr()
    elif not (shape and hasattr(data, "shape")):
        data = as_numbers(data)
    if len(shape := peek_shape(data)) < 2 or 0 in shape:
        raise ValueError(
            f"A batch needs one row or image for each sample, and at least one, got shape {shape}. "
            "For a single state, use compile_state."
        )
    return data
