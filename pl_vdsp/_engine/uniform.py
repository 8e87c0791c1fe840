"""Find the unit cell of a long chain whose middle nearly repeats, as a spin chain's often does."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.mps import MPS, extend_overlap, merge, svd
from pl_vdsp._support.types import Array

# A shift by one period may also flip every spin, as for the Néel state. These are I, X, Z and XZ.
_FLIPS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]], float)
# The mismatch of a shift is about the infidelity that it causes on so many sites.
_COMPARED_SITES = 4
# Tuning a circuit's angles site by site makes up for much, such as weak disorder. So this
# mismatch is allowed, if the entanglement varies by no more than this factor.
_MAX_MISMATCH, _MAX_VARIATION = 0.5, 2.0
# A period of 2 is much harder to search. It is taken only if a period of 1 has at least this
# mismatch, and this many times as much.
_SLIGHT_MISMATCH, _CLEARLY_WORSE = 1e-2, 10.0
# The kernel pads a bond to a power of two, so a cell keeps the least of these that is enough.
_BONDS = 4, 8, 16
# With longer correlations, as a GHZ state has, the power method would not settle.
_MAX_CORRELATION = 0.9


class UniformState(NamedTuple):
    """An endless chain that is like the middle of a finite one.

    Attributes:
        tensors: Those of one unit cell. The last bond is in the same basis as the first.
        flip: Cell j of the finite chain has this gate, j times, on each of its sites.
        first_site: Where cell 0 lies in the finite chain.
        correlation: The second largest eigenvalue of the cell's transfer matrix, in modulus.
    """

    tensors: list[Array]
    flip: Array
    first_site: int
    correlation: float

    @property
    def period(self) -> int:
        return len(self.tensors)

    def with_period_two(self) -> "UniformState":
        """The same chain in cells of two sites."""
        if self.period == 2:
            return self
        [tensor] = self.tensors
        tensors = [tensor, self.flip @ tensor]
        return UniformState(tensors, _FLIPS[0], self.first_site, self.correlation**2)


class _Shift(NamedTuple):
    mismatch: float
    period: int
    flip: Array


def uniform_state(state: MPS, truncation: float) -> UniformState | None:
    """None unless the middle repeats, and a few Schmidt values hold all but the ``truncation``."""
    n = state.num_qubits
    places, middle = [3 * n // 8, n // 2, 5 * n // 8], n // 2
    tails = [_tail(state, place, 1) for place in places]
    bond = next((bond for bond in _BONDS if _tail(state, middle, bond) <= truncation), None)
    if bond is None or min(tails) <= truncation or max(tails) > _MAX_VARIATION * min(tails):
        return None

    one, two = (_best_shift(state, places, period) for period in (1, 2))
    shift = two if one.mismatch > max(_SLIGHT_MISMATCH, _CLEARLY_WORSE * two.mismatch) else one
    if shift.mismatch > _MAX_MISMATCH:
        return None
    first, *rest = (tensor[:bond, :, :bond] for tensor in _unit_cell(state, middle, shift))
    largest, second = _leading_eigenvalues([first, *rest])
    if second >= _MAX_CORRELATION * largest:
        return None
    return UniformState([first / np.sqrt(largest), *rest], shift.flip, middle, second / largest)


def _tail(state: MPS, site: int, kept: int) -> float:
    """The weight past so many Schmidt values, on the worse of the two bonds of a site."""
    return float(max(np.sum(values[kept:] ** 2) for values in state.weights[site : site + 2]))


def _best_shift(state: MPS, places: Sequence[int], period: int) -> _Shift:
    """The flip with which a shift by the period has the least mismatch, at the worst place."""
    roots = [[_root_of_density(state, place + k) for k in (0, period)] for place in places]
    shifts = []
    for flip in _FLIPS:
        flips = reduce(np.kron, [flip] * _COMPARED_SITES)
        distance = max(float(np.linalg.norm(a - flips.T @ b @ flips)) for a, b in roots)
        shifts.append(_Shift(distance**2, period, flip))
    # Where several flips are symmetries, rounding must not choose among them.
    return min(shifts, key=lambda shift: round(shift.mismatch, 9))


def _root_of_density(state: MPS, centre: int) -> Array:
    """√ρ of a few sites. The squared distance of two such is about their infidelity."""
    first = centre - _COMPARED_SITES // 2
    block = state.weights[first][:, None, None] * merge(state.tensors[first:][:_COMPARED_SITES])
    vectors, values, _ = svd(block.transpose(1, 0, 2).reshape(2**_COMPARED_SITES, -1))
    root: Array = (vectors * values) @ vectors.conj().T
    return root


def _unit_cell(state: MPS, first: int, shift: _Shift) -> list[Array]:
    """The tensors from ``first`` on, with the last bond turned into the basis of the first.

    That turn is the overlap of the Schmidt vectors to the right of the two bonds.
    """
    # The sites near the end of the chain do not repeat, so the overlap starts from any matrix.
    n, period = state.num_qubits, shift.period
    last = n - period - 1 - (n - first) // 4
    shape = state.tensors[last].shape[2], state.tensors[last + period].shape[2]
    overlap = np.random.default_rng(0).normal(size=shape)
    for site in range(last, first - 1, -1):
        shifted = shift.flip.T @ state.tensors[site + period]
        overlap = extend_overlap(overlap, state.tensors[site].T, shifted.T)
    # The nearest unitary, as the Schmidt values weigh it.
    left, _, right = svd(state.weights[first + period][:, None] * overlap.T * state.weights[first])

    *inner, closing = state.tensors[first : first + period]
    return [*inner, closing @ left @ right]


def _leading_eigenvalues(tensors: Sequence[Array]) -> tuple[float, float]:
    """The two largest moduli, of the transfer matrix of a cell with itself."""
    cell = merge(tensors)
    transfer = np.einsum("asb,csd->acbd", cell, cell.conj()).reshape(len(cell) ** 2, -1)
    moduli = np.sort(np.abs(np.linalg.eigvals(transfer)))
    return float(moduli[-1]), float(moduli[:-1].max(initial=0.0))
