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
        """The exact MPS, left-canonical and with the least bonds, in time linear in the wires.

        ``matrix`` [bond, term] is what is left of the state to the right of a bond. Terms that end
        alike share the column of the first of them.
        """
        count = len(self.bits)
        firsts, matrix, tensors = _first_with_each_suffix(self.bits), self.amplitudes[None], []
        cutoff, is_used = _ROUNDING * np.linalg.norm(self.amplitudes), matrix != 0
        for wire, bits in enumerate(self.bits.T):
            rows = np.arange(len(matrix))
            has_zero, has_one = is_used[:, ~bits].any(axis=1), is_used[:, bits].any(axis=1)
            if np.array_equal(firsts[wire], firsts[wire + 1]) and not (has_zero & has_one).any():
                # The bond tells this wire's bit, as it does on most wires of a wide state.
                tensor = np.zeros((len(rows), 2, len(rows)), matrix.dtype)
                tensor[rows, has_one.astype(int), rows] = 1
            else:
                terms = np.unique(firsts[wire])
                spread = np.zeros((len(rows), 2, count), matrix.dtype)
                spread[:, bits[terms].astype(int), firsts[wire + 1, terms]] = matrix[:, terms]
                isometry, matrix = _factor_by_blocks(spread.reshape(-1, count), cutoff)
                tensor, is_used = isometry.reshape(len(rows), 2, -1), matrix != 0
            tensors.append(tensor)
        tensors[-1] = tensors[-1] * matrix[0, 0]
        return tensors


def _first_with_each_suffix(bits: Array) -> Array:
    """At [wire, term], the first term whose bits from that wire on are the same."""
    firsts = np.zeros((bits.shape[1] + 1, len(bits)), int)
    for wire in reversed(range(bits.shape[1])):
        suffixes = 2 * firsts[wire + 1] + bits[:, wire]
        _, first, places = np.unique(suffixes, return_index=True, return_inverse=True)
        firsts[wire] = first[places]
    return firsts


def _factor_by_blocks(matrix: Array, cutoff: float) -> tuple[Array, Array]:
    """An isometry and a matrix of full rank whose product is ``matrix``.

    Rows that share no column are factored apart, which is quick and keeps the zeros exact.
    """
    # These are slow to import, and the command's help has no need of them.
    import scipy.linalg
    from scipy.sparse import coo_array, csgraph

    rows, columns = np.nonzero(matrix)
    size = sum(matrix.shape)
    links = coo_array((np.ones(len(rows)), (rows, len(matrix) + columns)), shape=(size, size))
    blocks = csgraph.connected_components(links, directed=False)[1]
    row_blocks, column_blocks = np.split(blocks, [len(matrix)])
    most = min(matrix.shape)
    isometry = np.zeros((len(matrix), most), matrix.dtype)
    rest, rank = np.zeros((most, matrix.shape[1]), matrix.dtype), 0
    for block in np.unique(row_blocks[rows]):
        [inside], [used] = np.nonzero(row_blocks == block), np.nonzero(column_blocks == block)
        left, values, right = scipy.linalg.svd(
            matrix[np.ix_(inside, used)], full_matrices=False, lapack_driver="gesvd"
        )
        kept = int(np.count_nonzero(values > cutoff))
        isometry[inside, rank : rank + kept] = left[:, :kept]
        rest[rank : rank + kept, used] = values[:kept, None] * right[:kept]
        rank += kept
    return np.ascontiguousarray(isometry[:, :rank]), rest[:rank]
