"""The overlap of a long circuit with an MPS, as a function of a *window* of its wires alone.

An *environment* is all that lies on one side of a bond, contracted. It is an array with the indices
that :class:`SegmentSteps` describes.
"""

import math

import numpy as np

from pl_vdsp._circuit.segment import Segment
from pl_vdsp._circuit.slots import slot_wires
from pl_vdsp._engine.kernel.contract import FORWARDS
from pl_vdsp._engine.kernel.loss import evaluate
from pl_vdsp._engine.kernel.steps import PLACE, SIZE
from pl_vdsp._engine.mps import mirror
from pl_vdsp._engine.overlap import Contraction, Overlap, Pairs, network_of
from pl_vdsp._engine.packing import Numbers
from pl_vdsp._engine.segments import PaddedChain
from pl_vdsp._support.types import Array

# An environment is extended by at most so many wires at once, and then kept.
_WIRES_AT_ONCE = 8
# A CZ is the sum of these signs times |s⟩⟨s| ⊗ |t⟩⟨t|.
_SIGNS = np.array([[1, 1], [1, -1]])


def _packed(environment: Array, bond: int, numbers: Numbers) -> Array:
    padded = np.zeros((len(environment), bond), environment.dtype)
    padded[:, : environment.shape[1]] = environment
    return numbers.pack(padded.ravel())


class WindowOverlap(Overlap):
    """For padded segments that keep the CZ which lead out. Their outer wires' slots do nothing."""

    def __init__(
        self, chain: PaddedChain, wires: range, left: Array, right: Array, *, is_complex: bool
    ) -> None:
        super().__init__([], is_complex=is_complex)
        self.num_qubits = len(wires) + 2
        self._chain, self._wires, self._left, self._right = chain, wires, left, right
        self._ends: dict[Numbers, tuple[Array, Array]] = {}

    def plan(self, pairs: Pairs, loss: float = 0.0, like: Contraction | None = None) -> Contraction:
        """One with no network, where it would be too large, cannot be evaluated."""
        numbers, least_loss = self.precision_of_chain(loss)
        wires = slot_wires(self.num_qubits, pairs)
        if (steps := self._chain.steps(self._wires, wires, numbers)) is None:
            return Contraction(self, wires, None, math.inf, None, least_loss)
        if numbers not in self._ends:
            self._ends[numbers] = (
                _packed(self._left, steps.bonds[0], numbers),
                _packed(self._right.conj(), steps.bonds[1], numbers),
            )
        ket, bra = self._ends[numbers]
        network = network_of(steps.listed, numbers, bra=bra, ket=ket, matrices=steps.matrices)
        return Contraction(self, wires, network, steps.cost, None, least_loss)


class _FromOneEnd:
    """The environments that begin at the first site of a chain, by the wires that they hold."""

    def __init__(self, chain: PaddedChain, is_complex: bool) -> None:
        self.chain, self._numbers = chain, Numbers(False, is_complex)
        self._kept: dict[int, Array] = {0: np.ones((1, 1))}
        self.work = 0.0

    def forget_beyond(self, count: int) -> None:
        self._kept = {held: each for held, each in self._kept.items() if held <= count}

    def nearest(self, count: int) -> int:
        """The most wires, up to ``count``, that a kept one holds."""
        return max(held for held in self._kept if held <= count)

    def extended(self, held: int, segment: Segment) -> Array | None:
        """The kept one with so many wires, and then the ``segment``. None if that is too large."""
        numbers = self._numbers
        for start in range(0, len(segment), _WIRES_AT_ONCE):
            part = segment[start : start + _WIRES_AT_ONCE]
            own, padded = range(held + start, held + start + len(part)), part.padded()
            wires = slot_wires(padded.num_qubits, padded.layout.pairs)
            if (steps := self.chain.steps(own, wires, numbers)) is None:
                return None
            ket = _packed(self._kept[own.start], steps.bonds[0], numbers)
            network = network_of(
                steps.listed, numbers, ket=ket, matrices=steps.matrices, flags=FORWARDS
            )
            tape = evaluate(network, padded.slots.flatten())[2]
            place, size = network.entry_bytes * network.steps[-1, [PLACE, SIZE]]
            last = numbers.unpack(tape[place : place + size]).reshape(-1, steps.bonds[1])
            self._kept[own.stop] = last[:, : self.chain.bond_dimension(own.stop)].copy()
            self.work += steps.cost
        return self._kept[held + len(segment)]


class Environments:
    """Those of a whole ``circuit`` with an overlap's MPS, kept for as long as they hold."""

    def __init__(self, overlap: Overlap, circuit: Segment) -> None:
        self.circuit, self._is_complex = circuit, overlap.is_complex
        self._left = _FromOneEnd(PaddedChain(overlap.bra), overlap.is_complex)
        self._right = _FromOneEnd(PaddedChain(mirror(overlap.bra)), overlap.is_complex)

    @property
    def work(self) -> float:
        return self._left.work + self._right.work

    def overlap(self, wires: range) -> WindowOverlap | None:
        """For any segment in the place of these wires. None if it would be too large."""
        n, held = len(self.circuit), self._left.nearest(wires.start)
        left = self._left.extended(held, self.circuit[held : wires.start])
        held = self._right.nearest(n - wires.stop)
        right = self._right.extended(held, self.circuit[wires.stop : n - held].mirrored())
        if left is None or right is None:
            return None
        # The window and its right environment have both sent their half of each CZ between them.
        for bit in range(len(right).bit_length() - 1):
            right = (_SIGNS @ right.reshape(2**bit, 2, -1)).reshape(right.shape)
        return WindowOverlap(self._left.chain, wires, left, right, is_complex=self._is_complex)

    def replace(self, first: int, segment: Segment) -> None:
        """Put a segment in the place of the wires from ``first`` on."""
        stop = first + len(segment)
        self.circuit = self.circuit[:first] + segment + self.circuit[stop:]
        self._left.forget_beyond(first)
        self._right.forget_beyond(len(self.circuit) - stop)
