"""States as the bytes that the kernel reads."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.lanes import VECTOR_BYTES
from pl_vdsp._engine.kernel.steps import BRA_AT, BRA_BITS, KET_AT, KET_BITS, NO_TENSOR
from pl_vdsp._support.types import Array, IntArray

#: The entries in a vector of single precision.
MOST_LANES = VECTOR_BYTES // 4
# How much longer a contraction takes in double precision, and with complex numbers, as measured.
_DOUBLE_COST, _COMPLEX_COST = 1.8, 3.5


class Numbers(NamedTuple):
    """One of the kernel's four types of number."""

    is_single: bool
    is_complex: bool

    @property
    def real_dtype(self) -> np.dtype[Any]:
        return np.dtype(np.float32 if self.is_single else np.float64)

    @property
    def dtype(self) -> np.dtype[Any]:
        if self.is_complex:
            return np.dtype(np.complex64 if self.is_single else np.complex128)
        return self.real_dtype

    @property
    def lanes(self) -> int:
        """The entries in one vector."""
        return MOST_LANES if self.is_single else MOST_LANES // 2

    @property
    def lane_bits(self) -> int:
        return self.lanes.bit_length() - 1

    @property
    def cost_factor(self) -> float:
        """The cost of a contraction, over that with real numbers in single precision."""
        return (1.0 if self.is_single else _DOUBLE_COST) * (_COMPLEX_COST if self.is_complex else 1)

    @property
    def first_unit_vector(self) -> Array:
        """The packed vector (1, 0, …, 0)."""
        return _first_unit_vector(self)

    def pack(self, entries: Array) -> Array:
        """As the bytes of whole vectors. One of real parts is followed by its imaginary parts."""
        if entries.size % self.lanes:
            entries = np.append(entries, np.zeros(-entries.size % self.lanes))
        rows = entries.reshape(-1, self.lanes)
        parts = (rows.real, rows.imag) if self.is_complex else (rows,)
        packed: Array = np.concatenate(parts, axis=1, dtype=self.real_dtype)
        return packed.ravel().view(np.uint8)

    def unpack(self, packed: Array) -> Array:
        """The entries that :meth:`pack` was given, with its padding."""
        parts = packed.view(self.real_dtype)
        if self.is_complex:
            return parts.reshape(-1, 2, self.lanes).transpose(0, 2, 1).ravel().view(self.dtype)
        return parts


@cache
def _first_unit_vector(numbers: Numbers) -> Array:
    return numbers.pack(np.ones(1))


def pack_chain(
    bra: Sequence[Array], ket: Sequence[Array] | None, numbers: Numbers
) -> tuple[IntArray, Array]:
    """The table of sites for a planner, and each tensor as a matrix and its transpose, end to end.

    Bonds are padded to powers of two, and the bra's to whole vectors.
    """
    sites = np.zeros((len(bra) + 1, 4), np.int64)
    sites[:, KET_AT], sites[-1, BRA_BITS] = NO_TENSOR, numbers.lane_bits
    pieces: list[Array] = []
    entries = 0

    def append(matrix: Array) -> int:
        nonlocal entries
        padding = np.zeros(max(numbers.lanes - matrix.size, 0))
        start, entries = entries, entries + 2 * (matrix.size + len(padding))
        pieces.extend([matrix.ravel(), padding, matrix.T.ravel(), padding])
        return start

    for site in range(len(bra)):
        tensor = _padded(bra[site].conj(), numbers.lanes)
        sites[site, BRA_BITS] = len(tensor).bit_length() - 1
        sites[site, BRA_AT] = append(tensor.transpose(1, 0, 2).reshape(-1, tensor.shape[2]))
        if ket:
            tensor = _padded(ket[site], 1)
            sites[site, KET_BITS] = len(tensor).bit_length() - 1
            sites[site, KET_AT] = append(tensor.reshape(len(tensor), -1))
    return sites, numbers.pack(np.concatenate(pieces))


def _padded(tensor: Array, least: int) -> Array:
    left, right = (max(1 << (size - 1).bit_length(), least) for size in tensor.shape[::2])
    padded = np.zeros((left, 2, right), tensor.dtype)
    padded[: len(tensor), :, : tensor.shape[2]] = tensor
    return padded
