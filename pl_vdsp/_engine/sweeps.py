"""Overlaps by a truncated sweep through time, for circuits too deep for the exact kernel."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from pl_vdsp._circuit.circuit import gate_blocks, rotation_matrices
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._engine.mps import MPS, Truncation, extend_overlap, inner, on_neighbours
from pl_vdsp._support.types import Array, IntArray, RealArray

TRUNCATION = Truncation(cutoff=1e-8, max_bond=32)


def cost(num_qubits: int, cx_count: int) -> float:
    """What a sweep costs, in the units of the kernel's plans: at least two SVDs for each CZ."""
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


def value(
    bra: Sequence[Array], ket: Sequence[Array] | None, pairs: IntArray, slots: RealArray
) -> tuple[complex, Array]:
    """The truncated twin of the kernel: the overlap, and its derivatives in ``slots``."""
    n, matrices = len(bra), rotation_matrices(slots)
    ket = ket or MPS.zeros(n, TRUNCATION).tensors
    scale = np.sqrt(inner(bra, bra).real * inner(ket, ket).real)
    state, costate = MPS.from_tensors(ket, TRUNCATION), MPS.from_tensors(bra, TRUNCATION)
    for site in range(n):
        state.rotate(site, matrices[site])
    routes = list(map(on_neighbours, pairs.tolist(), gate_blocks(by_gate(n, matrices))))
    earlier = []
    for bond, block in chain.from_iterable(routes):
        earlier.append(state.tensors[bond : bond + 2])
        state.apply(bond, block)
    overlap = inner(costate.tensors, state.tensors)

    tau = np.empty(matrices.shape, complex)
    boundaries = _Boundaries(costate.tensors, state.tensors)
    for gate, route in reversed(list(enumerate(routes))):
        by_gate(n, tau)[gate] = [boundaries.transition(k) for k in pairs[gate]]
        for bond, block in reversed(route):
            state.tensors[bond : bond + 2] = earlier.pop()
            costate.apply(bond, block.conj().T)
            boundaries.forget(bond, bond + 2)
    tau[:n] = [boundaries.transition(site) for site in range(n)]
    # A slot's derivative in an angle is half the slot with that angle turned by π.
    turned = np.array([rotation_matrices(slots + turn) for turn in np.pi * np.eye(slots.shape[1])])
    slopes = np.einsum("ksac,sbc,sab->sk", turned, matrices.conj(), tau) / 2
    return scale * overlap, scale * slopes
