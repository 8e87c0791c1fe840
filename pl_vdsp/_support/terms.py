"""A state as a list of bit strings and their amplitudes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._support.types import Array, RealArray

# Amplitudes and Schmidt values below this are rounding error.
_ROUNDING, _ROUNDING_OF_AN_MPS = 1e-13, 1e-10


class Terms(NamedTuple):
    """Distinct rows of ``bits``, as booleans [term, wire], and the amplitude of each."""

    bits: Array
    amplitudes: Array

    @classmethod
    def from_vector(cls, vector: Array, max_terms: int) -> "Terms | None":
        """Those that are not zero, unless there are too many."""
        [indices] = np.nonzero(np.abs(vector) > _ROUNDING)
        if len(indices) > max_terms:
            return None
        shifts = np.arange(len(vector).bit_length() - 1)[::-1]
        return cls((indices[:, None] >> shifts & 1).astype(bool), vector[indices])

    @classmethod
    def from_mps(cls, tensors: Sequence[Array], max_terms: int) -> "Terms | None":
        """The same for right-canonical ``tensors``. Only prefixes with weight are extended."""
        bits, rows = np.zeros((1, 0), bool), np.ones((1, 1))
        for tensor in tensors:
            rows = np.tensordot(rows, tensor, 1).reshape(2 * len(rows), -1)
            [kept] = np.nonzero(np.linalg.norm(rows, axis=1) > _ROUNDING_OF_AN_MPS)
            if len(kept) > max_terms:
                return None
            bits, rows = np.column_stack([bits[kept // 2], kept % 2 == 1]), rows[kept]
        return cls(bits, rows[:, 0])

    @property
    def probabilities(self) -> RealArray:
        return np.abs(self.amplitudes) ** 2

    @property
    def missing_weight(self) -> float:
        """That of the terms which have been left out of a normalised state."""
        return max(1 - float(self.probabilities.sum()), 0.0)

    def largest(self, count: int) -> "Terms":
        """So many of them, in the order that they have."""
        kept = np.sort(np.argsort(self.probabilities, kind="stable")[len(self.bits) - count :])
        return Terms(self.bits[kept], self.amplitudes[kept])

    def without_smallest(self, weight: float) -> "Terms":
        """Without as many of the smallest as have this much weight together."""
        return self.largest(int(np.count_nonzero(np.cumsum(np.sort(self.probabilities)) > weight)))

    def on(self, wires: Sequence[int]) -> "Terms":
        """With only these wires, in this order. The others must be the same in all terms."""
        return Terms(self.bits[:, list(wires)], self.amplitudes)

    def vector(self) -> Array:
        n = self.bits.shape[1]
        vector = np.zeros(2**n, self.amplitudes.dtype)
        vector[self.bits @ 2 ** np.arange(n)[::-1]] = self.amplitudes
        return vector

    def tensors(self) -> list[Array]:
        """The exact MPS. A bond's matrix has a column for each distinct suffix, and no more."""
        import scipy.linalg  # It is slow to import, and the command's help has no need of it.

        suffixes, matrix, tensors = self.bits, self.amplitudes[None], []
        while suffixes.shape[1]:
            following, places = _distinct_rows(suffixes[:, 1:])
            spread = np.zeros((len(matrix), 2, len(following)), matrix.dtype)
            spread[:, suffixes[:, 0].astype(int), places] = matrix
            vectors, values, rest = scipy.linalg.svd(
                spread.reshape(2 * len(matrix), -1), full_matrices=False, lapack_driver="gesvd"
            )
            rank = np.count_nonzero(values > _ROUNDING * values[0])
            tensors.append(vectors[:, :rank].reshape(len(matrix), 2, rank))
            suffixes, matrix = following, values[:rank, None] * rest[:rank]
        tensors[-1] = tensors[-1] * matrix[0, 0]
        return tensors


def _distinct_rows(bits: Array) -> tuple[Array, Array]:
    """Each row once, and where in those every row of ``bits`` is."""
    packed = np.packbits(np.pad(bits, ((0, 0), (0, 1))), axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return bits[firsts], places
