"""Which gates a circuit has, and which angle drives each."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pl_vdsp._circuit.slots import count_slots, gate_before, side_of, slot_wires


class Gate(NamedTuple):
    """One gate of a layout. ``angle`` indexes the flat array of angles, and is None for a CZ."""

    name: Literal["RY", "RZ", "CZ"]
    wires: tuple[int, ...]
    angle: int | None


@dataclass(frozen=True)
class Layout:
    """The gates of a circuit, without their angles.

    Every wire starts with a *slot*, and every CZ is followed by a slot on each of its wires. A
    slot is an RY, followed by an RZ if the layout is complex. That is as general as any one-qubit
    gates between the CZ, because a diagonal gate commutes backwards through a CZ until it is only
    a phase on ``|0⟩``::

        0: ──RY─╭●──RY────────
        1: ──RY─╰Z──RY─╭●──RY─
        2: ──RY────────╰Z──RY─

    Slot ``w`` opens wire ``w``, and slots ``n + 2g`` and ``n + 2g + 1`` follow CZ number ``g``.
    The angles are those of the slots in that order, and last a phase γ that multiplies the state
    by exp(iγ).

    Args:
        num_qubits: The number of wires, n. Wire 0 is the most significant bit.
        pairs: The two wires of each CZ, in the order of time.
        is_complex: Whether each slot has an RZ.

    Raises:
        ValueError: If there is no wire, or a pair is not two different wires below n.
    """

    num_qubits: int
    pairs: tuple[tuple[int, int], ...] = ()
    is_complex: bool = False

    def __post_init__(self) -> None:
        if self.num_qubits < 1:
            raise ValueError(f"A layout needs at least one qubit, got {self.num_qubits}.")
        for a, b in self.pairs:
            if a == b or not (0 <= a < self.num_qubits and 0 <= b < self.num_qubits):
                raise ValueError(
                    f"A CZ needs two different wires below {self.num_qubits}, got {(a, b)}."
                )

    @classmethod
    def from_bonds(cls, num_qubits: int, bonds: Iterable[int], is_complex: bool) -> "Layout":
        """A layout on a line.

        Args:
            num_qubits: The number of wires.
            bonds: That of each CZ, in the order of time. Bond k joins wires k and k + 1.
            is_complex: Whether each slot has an RZ.

        Returns:
            The layout.

        Raises:
            ValueError: If a bond is not on the line.
        """
        return cls(num_qubits, tuple((int(k), int(k) + 1) for k in bonds), is_complex)

    @property
    def cx_count(self) -> int:
        """The number of CZ."""
        return len(self.pairs)

    @property
    def is_chain(self) -> bool:
        """Whether every CZ is of the form ``(k, k + 1)``."""
        return all(b == a + 1 for a, b in self.pairs)

    @property
    def bonds(self) -> list[int]:
        """The first wire of each CZ, which on a chain is its bond."""
        return [a for a, _ in self.pairs]

    @property
    def slot_wires(self) -> list[int]:
        """The wire of each slot."""
        return list(slot_wires(self.num_qubits, self.pairs).tolist())

    @property
    def angles_per_slot(self) -> int:
        """1 for an RY, or 2 for an RY and an RZ."""
        return 2 if self.is_complex else 1

    @property
    def num_angles(self) -> int:
        """The length of a circuit's angles, the global phase included."""
        return count_slots(self.num_qubits, self.cx_count) * self.angles_per_slot + 1

    @property
    def levels(self) -> list[int]:
        """The layer of each CZ, counted from 1, when each runs as early as it can."""
        reached = [0] * self.num_qubits
        levels = []
        for a, b in self.pairs:
            reached[a] = reached[b] = max(reached[a], reached[b]) + 1
            levels.append(reached[a])
        return levels

    @property
    def depth(self) -> int:
        """The two-qubit depth."""
        return max(self.levels, default=0)

    def gates(self) -> Iterator[Gate]:
        """Every gate in the order of time, without the global phase.

        Yields:
            A named tuple of the gate's ``name``, its ``wires``, and the index of its ``angle``,
            which is None for a CZ.
        """
        for slot, wire in enumerate(self.slot_wires):
            if slot >= self.num_qubits and side_of(self.num_qubits, slot) == 0:
                yield Gate("CZ", self.pairs[gate_before(self.num_qubits, slot)], None)
            yield Gate("RY", (wire,), slot * self.angles_per_slot)
            if self.is_complex:
                yield Gate("RZ", (wire,), 2 * slot + 1)


def brick_wall(num_qubits: int, layers: int) -> list[int]:
    """The bonds of a brick wall on a line.

    >>> brick_wall(4, 2)
    [0, 2, 1, 0, 2, 1]

    Args:
        num_qubits: The number of wires.
        layers: How many layers. Each has the even bonds, and then the odd.

    Returns:
        The bonds in the order of time, for :meth:`Layout.from_bonds`.
    """
    return [*range(0, num_qubits - 1, 2), *range(1, num_qubits - 1, 2)] * layers
