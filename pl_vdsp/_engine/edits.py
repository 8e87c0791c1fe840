"""Add and remove single CZ in a circuit on a line, and carry its angles along."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from pl_vdsp._types import Array, RealArray


class _Slot:
    """A slot's angles, and the old slots that it follows to first order, each with a sign."""

    __slots__ = ("phi", "sources", "theta")

    def __init__(self, theta: float = 0.0, phi: float = 0.0, source: int | None = None) -> None:
        self.theta, self.phi = theta, phi
        self.sources = [] if source is None else [(source, 1.0)]


class Draft:
    """A circuit that is being edited. Slots and gates are named by their numbers in the original.

    It keeps the form of a :class:`Layout`: what a slot cannot hold is a diagonal gate, which moves
    back along its wire.
    """

    def __init__(self, bonds: Sequence[int], slots: RealArray) -> None:
        self._is_complex = slots.shape[1] == 2
        self._slots = [_Slot(*row, source=index) for index, row in enumerate(slots.tolist())]
        n = len(slots) - 2 * len(bonds)
        self._opening = self._slots[:n]
        self._original = list(zip(bonds, self._slots[n::2], self._slots[n + 1 :: 2], strict=True))
        self._gates = list(self._original)

    def insert(
        self, bond: int, after: tuple[int, int], frames: Sequence[Array], count: int
    ) -> "Draft":
        """Put in ``count`` CZ, between the one-qubit ``frames`` and their inverses.

        They go right after two slots, one on either wire of ``bond``. Two CZ are the identity.
        """
        anchors = [self._slots[slot] for slot in after]
        place = self._make_room(anchors)
        new = [(bond, _Slot(), _Slot()) for _ in range(count)]
        self._gates[place:place] = new
        for side, (anchor, frame) in enumerate(zip(anchors, frames, strict=True)):
            self._assign(bond + side, anchor, frame @ self._matrix(anchor))
            self._assign(bond + side, new[-1][1 + side], frame.conj().T)
        return self

    def remove(self, gates: Sequence[int], stand_ins: Sequence[Array]) -> "Draft":
        """Replace a run of CZ on one bond, and the slots inside it, by two one-qubit gates."""
        run = [self._original[gate] for gate in gates]
        bond = run[0][0]
        earlier = [self._before(bond + side, run[0][1 + side])[0] for side in (0, 1)]
        self._gates = [gate for gate in self._gates if gate not in run]
        for side, (slot, stand_in) in enumerate(zip(earlier, stand_ins, strict=True)):
            last = run[-1][1 + side]
            self._assign(bond + side, slot, self._matrix(last) @ stand_in @ self._matrix(slot))
            if np.linalg.det(stand_in).real < 0 and not self._is_complex:
                slot.sources = [(source, -sign) for source, sign in slot.sources]
            slot.sources += last.sources
        return self

    def exchange(self, slot: int, *, early: bool) -> "Draft":
        """Swap the two CZ, on different bonds, that ``slot`` lies between.

        Its rotation moves to before or after them both, so this is exact where it is diagonal.
        """
        middle = self._slots[slot]
        first = next(gate for gate in self._gates if middle in gate)
        wire = first[0] + (first[2] is middle)
        second = next(
            gate for gate in self._gates[self._gates.index(first) + 1 :] if wire - gate[0] in (0, 1)
        )
        last, earlier = second[1 + wire - second[0]], self._before(wire, middle)[0]
        turn = self._matrix(middle)
        middle.theta = middle.phi = 0.0
        if early:
            self._assign(wire, earlier, turn @ self._matrix(earlier))
        else:
            self._assign(wire, last, self._matrix(last) @ turn)
        # All that the second CZ waits for on its other wire must come before both.
        other = 2 * second[0] + 1 - wire
        place = self._make_room([earlier, self._before(other, second[1 + other - second[0]])[0]])
        self._gates.remove(second)
        self._gates[self._gates.index(first)] = _swapped(first, middle, last)
        self._gates.insert(place, _swapped(second, last, middle))
        return self

    def finish(self) -> tuple[tuple[int, ...], RealArray]:
        """The bonds and the slots of the edited circuit."""
        slots = np.array([(slot.theta, slot.phi) for slot in self._in_order()])
        return tuple(gate[0] for gate in self._gates), slots[:, : 1 + self._is_complex].copy()

    def origins(self) -> list[int | None]:
        """The slot of the original that each slot of the edited circuit continues, if any."""
        return [slot.sources[0][0] if slot.sources else None for slot in self._in_order()]

    def carry(self, inverse: RealArray, fresh: float) -> RealArray:
        """An inverse Hessian for the new angles from that of the old, with ``fresh`` for new ones."""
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
        return self._opening + [slot for _, *pair in self._gates for slot in pair]

    def _before(self, wire: int, slot: _Slot) -> list[_Slot]:
        """The slots before this one on its wire, nearest first."""
        line = [gate[1 + wire - gate[0]] for gate in self._gates if wire - gate[0] in (0, 1)]
        line.insert(0, self._opening[wire])
        return line[: line.index(slot)][::-1]

    def _make_room(self, anchors: list[_Slot]) -> int:
        """Move the gates that lead to ``anchors`` to the front, and say how many they are."""
        busy: set[int] = set()
        early, late = [], []
        for gate in reversed(self._gates):
            bond, first, second = gate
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


def _swapped(gate: tuple[int, _Slot, _Slot], old: _Slot, new: _Slot) -> tuple[int, _Slot, _Slot]:
    bond, first, second = gate
    return (bond, new, second) if first is old else (bond, first, new)
