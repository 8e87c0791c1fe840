"""Overlaps by a truncated sweep through time, for circuits too deep for the exact kernel."""

from collections.abc import Sequence

import numpy as np

from pl_vdsp._circuit.circuit import gate_blocks
from pl_vdsp._engine.mps import MPS, Truncation, extend_overlap, inner
from pl_vdsp._support.types import Array, IntArray

TRUNCATION = Truncation(cutoff=1e-8, max_bond=32)


def cost(num_qubits: int, cx_count: int) -> float:
    """What a sweep costs, in the units of the exact kernel's plans: two SVDs for each CZ."""
    return 8.0 * TRUNCATION.max_bond**3 * (num_qubits + 6 * cx_count)


class _Boundaries:
    """The overlaps to the left and right of each site, kept for as long as they hold."""

    def __init__(self, bra: list[Array], ket: list[Array]) -> None:
        self.bra, self.ket = bra, ket
        self._left: list[Array] = [np.ones((1, 1))]
        self._right: list[Array] = [np.ones((1, 1))]

    def forget(self, start: int, stop: int) -> None:
        """Note that the sites from ``start`` up to ``stop`` have changed."""
        del self._left[start + 1 :], self._right[len(self.ket) - stop + 1 :]

    def transition(self, site: int) -> Array:
        """τ[a, b] = ⟨bra| (|a⟩⟨b| on the site) |ket⟩."""
        after = len(self.ket) - 1 - site
        for k in range(len(self._left) - 1, site):
            self._left.append(extend_overlap(self._left[-1], self.bra[k], self.ket[k]))
        for k in range(len(self._right), after + 1):
            self._right.append(extend_overlap(self._right[-1], self.bra[-k].T, self.ket[-k].T))
        ket = np.tensordot(self._left[site], self.ket[site], 1) @ self._right[after].T
        return np.tensordot(self.bra[site].conj(), ket, ((0, 2), (0, 2)))


def transitions(
    bra: Sequence[Array], ket: Sequence[Array], bonds: IntArray, matrices: Array
) -> tuple[complex, Array]:
    """The truncated twin of the exact kernel: the overlap, and each slot's transition matrix."""
    n, blocks = len(ket), gate_blocks(matrices[len(ket) :])
    scale = np.sqrt(inner(bra, bra).real * inner(ket, ket).real)
    state, costate = MPS.from_tensors(ket, TRUNCATION), MPS.from_tensors(bra, TRUNCATION)
    for site in range(n):
        state.rotate(site, matrices[site])
    earlier = []
    for bond, block in zip(bonds, blocks, strict=True):
        earlier.append(state.tensors[bond : bond + 2])
        state.apply(bond, block)
    overlap = inner(costate.tensors, state.tensors)

    found = np.empty_like(matrices)
    boundaries = _Boundaries(costate.tensors, state.tensors)
    for gate, bond in reversed(list(enumerate(bonds))):
        found[n + 2 * gate] = boundaries.transition(bond)
        found[n + 2 * gate + 1] = boundaries.transition(bond + 1)
        state.tensors[bond : bond + 2] = earlier.pop()
        costate.apply(bond, blocks[gate].conj().T)
        boundaries.forget(bond, bond + 2)
    found[:n] = [boundaries.transition(site) for site in range(n)]
    return scale * (overlap if np.iscomplexobj(matrices) else overlap.real), scale * found
