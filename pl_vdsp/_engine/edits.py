"""Add and remove single CZ in a circuit on a line, and carry its angles along."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pl_vdsp._support.types import Array, RealArray


@dataclass(eq=False, slots=True)
class _Slot:
    """A slot's angles, and the old slots that it follows to first order, each with a sign."""

    sources: list[tuple[int, float]] = field(default_factory=list)
    theta: float = 0.0
    phi: float = 0.0


@dataclass(eq=False, slots=True)
class _Gate:
    """A CZ, and the slot that follows it on each of its wires."""

    bond: int
    slots: list[_Slot]

    def touches(self, wire: int) -> bool:
        return 0 <= wire - self.bond <= 1

    def slot_on(self, wire: int) -> _Slot:
        return self.slots[wire - self.bond]


class Draft:
    """A circuit that is being edited. Slots and gates are named by their numbers in the original.

    It keeps the form of a :class:`Layout`: what a slot cannot hold is a diagonal gate, which moves
    back along its wire.
    """

    def __init__(self, bonds: Sequence[int], slots: RealArray) -> None:
        self._is_complex = slots.shape[1] == 2
        self._slots = [_Slot([(index, 1.0)], *row) for index, row in enumerate(slots.tolist())]
        n = len(slots) - 2 * len(bonds)
        self._opening = self._slots[:n]
        self._original = [
            _Gate(bond, self._slots[n + 2 * gate : n + 2 * gate + 2])
            for gate, bond in enumerate(bonds)
        ]
        self._gates = list(self._original)

    def insert(self, bond: int, after: tuple[int, int], frames: Array, count: int) -> "Draft":
        """Put in ``count`` CZ, between two one-qubit ``frames`` and their inverses.

        They go right after two slots, one on either wire of ``bond``. Two CZ are the identity.
        """
        anchors = [self._slots[slot] for slot in after]
        place = self._make_room(anchors)
        new = [_Gate(bond, [_Slot(), _Slot()]) for _ in range(count)]
        self._gates[place:place] = new
        for wire, anchor, frame in zip((bond, bond + 1), anchors, frames, strict=True):
            self._assign(wire, anchor, frame @ self._matrix(anchor))
            self._assign(wire, new[-1].slot_on(wire), frame.conj().T)
        return self

    def remove(self, gates: Sequence[int], stand_ins: Array) -> "Draft":
        """Replace a run of CZ on one bond, and the slots inside it, by two one-qubit gates."""
        run = [self._original[gate] for gate in gates]
        wires = run[0].bond, run[0].bond + 1
        earlier = [self._before(wire, run[0].slot_on(wire))[0] for wire in wires]
        self._gates = [gate for gate in self._gates if gate not in run]
        for wire, slot, stand_in in zip(wires, earlier, stand_ins, strict=True):
            last = run[-1].slot_on(wire)
            self._assign(wire, slot, self._matrix(last) @ stand_in @ self._matrix(slot))
            if not self._is_complex and np.linalg.det(stand_in) < 0:
                slot.sources = [(source, -sign) for source, sign in slot.sources]
            slot.sources += last.sources
        return self

    def exchange(self, slot: int, *, early: bool) -> "Draft":
        """Swap the two CZ, on different bonds, that ``slot`` lies between.

        Its rotation moves to before or after them both, so this is exact where it is diagonal.
        """
        middle = self._slots[slot]
        index, side = divmod(slot - len(self._opening), 2)
        first = self._original[index]
        wire = first.bond + side
        second = next(gate for gate in self._original[index + 1 :] if gate.touches(wire))
        last, earlier = second.slot_on(wire), self._before(wire, middle)[0]
        turn = self._matrix(middle)
        middle.theta = middle.phi = 0.0
        if early:
            self._assign(wire, earlier, turn @ self._matrix(earlier))
        else:
            self._assign(wire, last, self._matrix(last) @ turn)
        # All that the second CZ waits for on its other wire must come before both.
        other = 2 * second.bond + 1 - wire
        place = self._make_room([earlier, self._before(other, second.slot_on(other))[0]])
        self._gates.remove(second)
        self._gates.insert(place, second)
        first.slots[side], second.slots[wire - second.bond] = last, middle
        return self

    def finish(self) -> tuple[tuple[int, ...], RealArray]:
        """The bonds and the slots of the edited circuit."""
        slots = np.array([(slot.theta, slot.phi) for slot in self._in_order()])
        return tuple(gate.bond for gate in self._gates), slots[:, : 1 + self._is_complex].copy()

    def origins(self) -> list[int | None]:
        """The slot of the original that each slot of the edited circuit continues, if any."""
        return [slot.sources[0][0] if slot.sources else None for slot in self._in_order()]

    def carry(self, inverse: RealArray, fresh: float) -> RealArray:
        """The ``inverse`` Hessian carried over the edit, with ``fresh`` for each new angle."""
        slots, width = self._in_order(), 1 + self._is_complex
        terms = [(slot.sources or [(0, 0.0)])[0] for slot in slots]
        extra = [(row, *term) for row, slot in enumerate(slots) for term in slot.sources[1:]]
        terms += [(source, sign) for _, source, sign in extra]
        picks = (width * np.array([source for source, _ in terms])[:, None] + range(width)).ravel()
        signs = np.repeat([sign for _, sign in terms], width)
        carried: RealArray = inverse.take(picks, 0).take(picks, 1)
        carried *= signs
        carried *= signs[:, None]
        for index, (row, _, _) in enumerate(extra, len(slots)):
            into, source = (slice(width * k, width * (k + 1)) for k in (row, index))
            carried[into] += carried[source]
            carried[:, into] += carried[:, source]
        size = width * len(slots)
        carried = np.ascontiguousarray(carried[:size, :size])
        carried.flat[:: size + 1] += fresh * (signs[:size] == 0)
        return carried

    def _in_order(self) -> list[_Slot]:
        return self._opening + [slot for gate in self._gates for slot in gate.slots]

    def _before(self, wire: int, slot: _Slot) -> list[_Slot]:
        """The slots before this one on its wire, nearest first."""
        line = [gate.slot_on(wire) for gate in self._gates if gate.touches(wire)]
        line.insert(0, self._opening[wire])
        return line[: line.index(slot)][::-1]

    def _make_room(self, anchors: list[_Slot]) -> int:
        """Move the gates that lead to ``anchors`` to the front, and say how many they are."""
        busy: set[int] = set()
        early, late = [], []
        for gate in reversed(self._gates):
            bond, (first, second) = gate.bond, gate.slots
            if bond in busy or bond + 1 in busy or first in anchors or second in anchors:
                busy.update((bond, bond + 1))
                early.append(gate)
            else:
                late.append(gate)
        self._gates = early[::-1] + late[::-1]
        return len(early)

    def _matrix(self, slot: _Slot) -> Array:
        cos, sin = math.cos(slot.theta / 2), math.sin(slot.theta / 2)
        turn = cmath.exp(1j * slot.phi) if self._is_complex else 1.0
        return np.array([[cos, -sin], [turn * sin, turn * cos]])

    def _assign(self, wire: int, slot: _Slot, unitary: Array) -> None:
        """Make ``slot`` this unitary, up to a global phase."""
        (a, b), (c, d) = unitary.tolist()
        if self._is_complex:
            slot.theta, slot.phi = 2 * math.atan2(abs(c), abs(a)), cmath.phase(c) - cmath.phase(a)
            for earlier in self._before(wire, slot)[:1]:
                earlier.phi += cmath.phase(a * d - b * c) - cmath.phase(a) - cmath.phase(c)
            return
        slot.theta = 2 * math.atan2(c, a)
        if a * d - b * c < 0:
            # A Z is left over, and Z·RY(θ) = RY(−θ)·Z takes it all the way back to |0⟩.
            for earlier in self._before(wire, slot):
                earlier.theta = -earlier.theta
                earlier.sources = [(source, -sign) for source, sign in earlier.sources]
