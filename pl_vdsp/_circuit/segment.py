"""Some neighbouring wires of a circuit on a line, described wire by wire."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_vdsp._circuit.builder import CircuitBuilder
from pl_vdsp._circuit.circuit import Circuit, rotation_matrices
from pl_vdsp._circuit.layout import Layout
from pl_vdsp._circuit.slots import by_gate, slot_wires
from pl_vdsp._support.types import IntArray, RealArray

#: The neighbour with which a wire shares a CZ.
LEFT, RIGHT = 0, 1
#: For each wire, the neighbour in each of its CZ, in the order of time.
Sides = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Segment:
    """Wires with their CZ and their slots. The first and the last may have CZ that lead outside.

    The k-th CZ that a wire has with its right neighbour is the k-th that this has with its left
    one. A line has no loops, so any such orders make a circuit: brick walls, and staircases that
    run either way. Segments can therefore be cut out, changed, and joined again.

    Attributes:
        sides: Those of each wire's CZ.
        slots_by_wire: The slot that opens each wire, and then the slot after each of its CZ.
    """

    sides: Sides
    slots_by_wire: tuple[RealArray, ...]

    @classmethod
    def from_wires(cls, sides: Sequence[Sequence[int]], slots: Sequence[RealArray]) -> "Segment":
        return cls(tuple(map(tuple, sides)), tuple(slots))

    @classmethod
    def from_circuit(cls, circuit: Circuit) -> "Segment":
        """All the wires of a circuit whose CZ join neighbours."""
        n, wires = circuit.num_qubits, slot_wires(circuit.num_qubits, circuit.layout.pairs)
        partners = np.concatenate([np.arange(n), by_gate(n, wires)[:, ::-1].ravel()])
        sides = np.where(partners > wires, RIGHT, LEFT)
        own_slots = [np.flatnonzero(wires == wire) for wire in range(n)]
        return cls.from_wires(
            [sides[own[1:]].tolist() for own in own_slots],
            [circuit.slots[own] for own in own_slots],
        )

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, wires: slice) -> "Segment":
        return Segment(self.sides[wires], self.slots_by_wire[wires])

    def __add__(self, other: "Segment") -> "Segment":
        return Segment(self.sides + other.sides, self.slots_by_wire + other.slots_by_wire)

    @property
    def slots(self) -> RealArray:
        """Those of one wire after another."""
        return np.concatenate(self.slots_by_wire)

    @property
    def is_complex(self) -> bool:
        return bool(self.slots_by_wire[0].shape[1] == 2)

    @property
    def cx_count(self) -> int:
        """Without the CZ that lead out to the left, so that the counts of segments add up."""
        return sum(own.count(RIGHT) for own in self.sides)

    def with_slots(self, slots: RealArray) -> "Segment":
        stops = np.cumsum([len(own) for own in self.slots_by_wire])
        return Segment.from_wires(self.sides, np.split(slots, stops[:-1]))

    def mirrored(self) -> "Segment":
        flipped = [[LEFT + RIGHT - side for side in own] for own in self.sides]
        return Segment.from_wires(flipped[::-1], self.slots_by_wire[::-1])

    @cached_property
    def padded_layout(self) -> Layout:
        """With an *outer* wire on either side, which holds the other half of CZ that lead out."""
        leading_out = self.sides[0].count(LEFT), self.sides[-1].count(RIGHT)
        every_wire = [RIGHT] * leading_out[0], *self.sides, [LEFT] * leading_out[1]
        waiting = [list(reversed(own)) for own in every_wire]
        bonds, to_check = [], list(reversed(range(len(self) + 1)))
        while to_check:
            bond = to_check.pop()
            if waiting[bond][-1:] == [RIGHT] and waiting[bond + 1][-1:] == [LEFT]:
                del waiting[bond][-1], waiting[bond + 1][-1]
                bonds.append(bond)
                to_check += [k for k in (bond + 1, bond - 1, bond) if 0 <= k <= len(self)]
        return Layout.from_bonds(len(self) + 2, bonds, self.is_complex)

    @property
    def places_in_padded(self) -> IntArray:
        """The number that each of its slots has in that layout."""
        wires = slot_wires(len(self) + 2, self.padded_layout.pairs)
        by_wire = np.argsort(wires, kind="stable")
        places: IntArray = by_wire[(wires[by_wire] > 0) & (wires[by_wire] <= len(self))]
        return places

    def padded(self) -> Circuit:
        """The circuit on that layout. The slots of the outer wires are idle."""
        layout = self.padded_layout
        slots = np.zeros((len(layout.slot_wires), layout.angles_per_slot))
        slots[self.places_in_padded] = self.slots
        return Circuit.from_slots(layout, slots)

    def circuit(self) -> Circuit:
        """Of a segment from which no CZ leads out."""
        assert self.sides[0].count(LEFT) == self.sides[-1].count(RIGHT) == 0
        padded, n = self.padded(), len(self)
        layout = Layout.from_bonds(n, np.subtract(padded.layout.bonds, 1), self.is_complex)
        return Circuit.from_slots(layout, np.delete(padded.slots, [0, n + 1], axis=0))

    def gates_within(self) -> CircuitBuilder:
        """Its gates, without the CZ that lead outside."""
        n, gates = len(self), CircuitBuilder(len(self))
        matrices = [iter(rotation_matrices(own)) for own in self.slots_by_wire]
        for wire in range(n):
            gates.rotate(wire, next(matrices[wire]))
        for pair in self.padded_layout.pairs:
            inside = [wire - 1 for wire in pair if 0 < wire <= n]
            if len(inside) == 2:
                gates.cz(*inside)
            for wire in inside:
                gates.rotate(wire, next(matrices[wire]))
        return gates
