"""⟨bra|circuit|ket⟩ between fixed states, for any circuit on neighbouring wires."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pl_vdsp._circuit.circuit import rotation_matrices
from pl_vdsp._engine import sweeps
from pl_vdsp._engine.kernel.contract import Network, contract, list_steps
from pl_vdsp._engine.kernel.loss import TINY, fill_gradient
from pl_vdsp._engine.kernel.plan import cheapest_cuts, leftmost_first
from pl_vdsp._engine.mps import merge
from pl_vdsp._support.types import Array, IntArray, RealArray

# The exact contraction gives way to sweeps when its tape would pass this many entries.
_MAX_TAPE = 2**24


class _Side:
    """The bra or the ket, which remembers the blocks that plans have asked for."""

    def __init__(self, tensors: Sequence[Array], dtype: type) -> None:
        self.tensors: list[Array] = [np.asarray(tensor, dtype=dtype) for tensor in tensors]
        self.dimensions = np.array([1, *(tensor.shape[2] for tensor in tensors)], dtype=np.int64)
        self.blocks = lru_cache(maxsize=16)(self._blocks)

    def _blocks(self, cuts: tuple[int, ...]) -> Array:
        blocks = (merge(self.tensors[start:stop]) for start, stop in pairwise(cuts))
        return np.concatenate([block.transpose(1, 0, 2).ravel() for block in blocks])


class Overlap:
    """A bra and a ket, by default ``|0…0⟩``, as tensors [left, qubit, right] in any gauge.

    Circuits between them are complex if either state is, or if ``is_complex`` says so.
    """

    def __init__(
        self, bra: Sequence[Array], ket: Sequence[Array] | None = None, *, is_complex: bool = False
    ) -> None:
        self.num_qubits = len(bra)
        self.bra = list(bra)
        self.ket = list(ket or [np.array([1.0, 0.0]).reshape(1, 2, 1)] * len(bra))
        self.is_complex = is_complex or any(map(np.iscomplexobj, [*self.bra, *self.ket]))
        self.dtype: type = np.complex128 if self.is_complex else np.float64
        self._bra = _Side([tensor.conj() for tensor in self.bra], self.dtype)
        self._ket = _Side(self.ket, self.dtype)

    def plan(self, bonds: Sequence[int] | IntArray) -> "Contraction":
        """The cheapest contraction for CZ on these ``bonds``: exact, or by truncated sweeps."""
        bonds = np.array(bonds, dtype=np.int64)
        bra, ket = self._bra.dimensions, self._ket.dimensions
        order = leftmost_first(bonds)
        starts, cost = cheapest_cuts(bonds[order], bra, ket)
        sweep_cost = sweeps.cost(self.num_qubits, len(bonds))
        if cost > sweep_cost:
            return Contraction(self, bonds, None, sweep_cost)
        cuts = [self.num_qubits]
        while cuts[0] > 0:
            cuts.insert(0, int(starts[cuts[0]]))
        steps = list_steps(bonds, order, np.array(cuts), bra, ket)
        tape, largest = steps[-1, 5] + steps[-1, 6], steps[:, 6].max()
        if tape > _MAX_TAPE:
            return Contraction(self, bonds, None, sweep_cost)
        network = Network(
            steps,
            self._bra.blocks(tuple(cuts)),
            self._ket.blocks(tuple(cuts)),
            _aligned(tape, self.dtype),
            _aligned(2 * math.ceil(largest / 8) * 8, self.dtype).reshape(2, -1),
        )
        return Contraction(self, bonds, network, cost)


class Contraction:
    """An :class:`Overlap` for one layout. Not to be shared between threads.

    Attributes:
        network: The exact contraction, or None where truncated sweeps stand in for it.
        cost: The work in one call, in the units of plans. It is the same on any machine.
    """

    def __init__(
        self, overlap: Overlap, bonds: IntArray, network: Network | None, cost: float
    ) -> None:
        self.overlap, self.bonds, self.network = overlap, bonds, network
        self.cost = cost * (4 if overlap.is_complex else 1)

    def check(self, slots: RealArray) -> None:
        """Refuse the angles of another layout, which the kernels would read without a check."""
        shape = self.overlap.num_qubits + 2 * len(self.bonds), 1 + self.overlap.is_complex
        if slots.shape != shape:
            raise ValueError(f"This contraction takes slots of shape {shape}, got {slots.shape}.")

    def transitions(self, matrices: Array) -> tuple[complex, Array]:
        """The overlap for these unitaries in the slots, and each slot's transition matrix τ.

        With an operator σ put in after a slot, the overlap would be Σ σ[a, b]·τ[slot, a, b].
        """
        matrices = np.ascontiguousarray(matrices, dtype=self.overlap.dtype)
        if self.network is None:
            return sweeps.transitions(self.overlap.bra, self.overlap.ket, self.bonds, matrices)
        transitions = np.empty_like(matrices)
        return contract(self.network, matrices, transitions), transitions

    def real_part(self, slots: RealArray) -> tuple[float, RealArray]:
        """The real part of the overlap, and its gradient in ``slots``."""
        value, transitions = self.transitions(rotation_matrices(slots))
        return value.real, self._gradient(slots, transitions, 1.0)

    def log_loss(self, slots: RealArray) -> tuple[float, RealArray]:
        """−log F, and its gradient in ``slots``."""
        value, transitions = self.transitions(rotation_matrices(slots))
        fidelity = abs(value) ** 2 + TINY
        weight = -2 * value.conjugate() / fidelity
        return -math.log(fidelity), self._gradient(slots, transitions, weight)

    def _gradient(self, slots: RealArray, transitions: Array, weight: complex) -> RealArray:
        self.check(slots)
        gradient = np.empty(slots.shape)
        fill_gradient(slots.flatten(), transitions, self.overlap.dtype(weight), gradient.ravel())
        return gradient


def _aligned(size: int, dtype: type) -> Array:
    """Work space that starts on a cache line, so that no vector load straddles two."""
    room: Array = np.empty(size + 8, dtype)
    start = -room.ctypes.data % 64 // room.itemsize
    return room[start : start + size]
