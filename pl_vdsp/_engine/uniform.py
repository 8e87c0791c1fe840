"""Find the unit cell of a long chain whose middle repeats, as a spin chain's state often does."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.mps import MPS, extend_overlap, merge, svd
from pl_vdsp._support.types import Array

_PERIODS = 1, 2
# A shift by one period may also flip every spin, as for the Néel state. These are I, X, Z and XZ.
_FLIPS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]], float)
# Places along the chain are compared by the reduced states of so many sites.
_COMPARED_SITES = 4
# The kernel pads a bond to a power of two, so a cell keeps the least of these that is enough.
_BONDS = 4, 8, 16, 32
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


def uniform_state(state: MPS, mismatch: float, truncation: float) -> UniformState | None:
    """The one with the shortest period, or None if the middle of the chain does not repeat.

    Args:
        state: The finite chain.
        mismatch: The infidelity for each site by which a period may differ from the next.
        truncation: The weight that may be cut from each bond.
    """
    n = state.num_qubits
    places = [site - _COMPARED_SITES // 2 for site in (3 * n // 8, n // 2, 5 * n // 8)]
    roots = {
        site + shift: _root_of_density(state, site + shift)
        for site, shift in product(places, (0, *_PERIODS))
    }
    for period, flip in product(_PERIODS, _FLIPS):
        distances = []
        for site in places:
            flips = np.eye(1)
            for _ in range(_COMPARED_SITES):
                flips = np.kron(flips, flip)
            shifted = flips.T @ roots[site + period] @ flips
            distances.append(np.linalg.norm(roots[site] - shifted) ** 2)
        if max(distances) <= _COMPARED_SITES * mismatch:
            tensors = _unit_cell(state, n // 2, period, flip, truncation)
            found = UniformState(tensors, flip, n // 2, _correlation(tensors))
            return found if found.correlation < _MAX_CORRELATION else None
    return None


def _root_of_density(state: MPS, first: int) -> Array:
    """√ρ of a few sites. The squared distance of two such is about their infidelity."""
    block = state.weights[first][:, None, None] * merge(
        state.tensors[first : first + _COMPARED_SITES]
    )
    vectors, values, _ = svd(block.transpose(1, 0, 2).reshape(2**_COMPARED_SITES, -1))
    root: Array = (vectors * values) @ vectors.conj().T
    return root


def _unit_cell(state: MPS, first: int, period: int, flip: Array, truncation: float) -> list[Array]:
    """The tensors from ``first`` on, with the last bond turned into the basis of the first.

    That turn is the overlap of the Schmidt vectors to the right of the two bonds.
    """
    # The sites near the end of the chain do not repeat, so the overlap starts from any matrix.
    last = state.num_qubits - period - 1 - (state.num_qubits - first) // 4
    shape = state.tensors[last].shape[2], state.tensors[last + period].shape[2]
    overlap = np.random.default_rng(0).normal(size=shape)
    for site in range(last, first - 1, -1):
        shifted = flip.T @ state.tensors[site + period]
        overlap = extend_overlap(overlap, state.tensors[site].T, shifted.T)
    left, _, right = svd(state.weights[first + period][:, None] * overlap.T * state.weights[first])

    *inner, closing = state.tensors[first : first + period]
    tensors = [*inner, closing @ left @ right]
    lost = [max(np.sum(w[bond:] ** 2) for w in state.weights[first:][:period]) for bond in _BONDS]
    enough = (bond for bond, weight in zip(_BONDS, lost, strict=True) if weight <= truncation)
    bond = next(enough, _BONDS[-1])
    return [tensor[:bond, :, :bond] for tensor in tensors]


def _correlation(tensors: Sequence[Array]) -> float:
    """From the Schmidt vectors that weigh most, which set the longest range."""
    cell = merge(tensors)[: _BONDS[1], :, : _BONDS[1]]
    transfer = np.einsum("asb,csd->acbd", cell, cell.conj()).reshape(len(cell) ** 2, -1)
    moduli = np.sort(np.abs(np.linalg.eigvals(transfer)))
    return float(moduli[-2]) if len(moduli) > 1 else 0.0
