"""The overlap, for each unit cell, of an endless circuit with an endless chain.

It is the leading eigenvalue of their transfer matrix, which the kernel's steps for one cell apply.
"""

import math

import numpy as np

from pl_vdsp._circuit.segment import Segment, Sides
from pl_vdsp._circuit.slots import slot_wires
from pl_vdsp._engine.kernel.contract import PERIODIC
from pl_vdsp._engine.kernel.steps import OTHER_SLOT, SIZE, SLOT
from pl_vdsp._engine.mps import mirror
from pl_vdsp._engine.overlap import Contraction, Overlap, network_of
from pl_vdsp._engine.packing import Numbers
from pl_vdsp._engine.segments import PaddedChain, SegmentSteps
from pl_vdsp._engine.uniform import UniformState

# The power method starts from the last evaluation's vectors, and shrinks their error by about this.
_SHRINKING = 1e-2


class CellOverlap(Overlap):
    """With a uniform state. Its loss is −log F for each unit cell."""

    def __init__(self, state: UniformState, *, is_complex: bool) -> None:
        super().__init__(state.tensors, is_complex=is_complex)
        self._numbers = Numbers(False, self.is_complex)
        self._chain, self._mirrored = PaddedChain(self.bra), PaddedChain(mirror(self.bra))
        self._powers = math.log(_SHRINKING) / math.log(max(state.correlation, _SHRINKING))
        self._steps: dict[Sides, SegmentSteps | None] = {}

    def plan_cell(self, cell: Segment, rng: np.random.Generator) -> Contraction | None:
        """A contraction that takes the cell's own slots, or None if it would be too large.

        It is for one thread, since it keeps its eigenvectors between evaluations.
        """
        if cell.sides not in self._steps:
            self._steps[cell.sides] = self._cheaper_direction(cell)
        if (steps := self._steps[cell.sides]) is None:
            return None
        vectors = rng.normal(size=(2, steps.listed[0][0, SIZE]))
        bra, ket = (self._numbers.pack(each / np.linalg.norm(each)) for each in vectors)
        network = network_of(
            steps.listed, self._numbers, bra=bra, ket=ket, matrices=steps.matrices, flags=PERIODIC
        )
        wires = np.repeat(np.arange(len(cell)), [len(own) for own in cell.slots_by_wire])
        # A change also takes some steps to cross the circuit's own light cone.
        powers = self._powers + cell.cx_count / len(cell) ** 2
        return Contraction(self, wires, network, powers * steps.cost, None, 0.0)

    def _cheaper_direction(self, cell: Segment) -> SegmentSteps | None:
        """Steps that cross the cell either way. Each CZ that is sent early doubles the tensor."""
        # Slots that hold their own numbers tell where each goes when the cell is mirrored.
        numbered, found = cell.with_slots(np.arange(len(cell.slots), dtype=float)[:, None]), []
        for chain, segment in (self._chain, numbered), (self._mirrored, numbered.mirrored()):
            wires = slot_wires(len(cell) + 2, segment.padded_layout.pairs)
            if (steps := chain.steps(range(len(cell)), wires, self._numbers)) is not None:
                own_slots, table = np.zeros(len(wires), np.int64), steps.listed[0]
                own_slots[segment.places_in_padded] = segment.slots.ravel()
                table[:, [SLOT, OTHER_SLOT]] = own_slots[table[:, [SLOT, OTHER_SLOT]]]
                found.append(steps)
        return min(found, key=lambda steps: steps.cost, default=None)
