"""A layout together with its angles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pl_vdsp._circuit.layout import Layout
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._support.types import Array, RealArray

CZ = np.diag([1.0, 1.0, 1.0, -1.0])


def rotation_matrices(slots: RealArray) -> Array:
    """RY(θ) for each row ``(θ,)``, or RZ(φ)·RY(θ) for each row ``(θ, φ)``."""
    cos, sin = np.cos(slots[:, 0] / 2), np.sin(slots[:, 0] / 2)
    matrices: Array = np.stack([cos, -sin, sin, cos], axis=1).reshape(-1, 2, 2)
    if slots.shape[1] == 2:
        matrices = np.exp(slots[:, 1:] * [-0.5j, 0.5j])[:, :, None] * matrices
    return matrices


def gate_blocks(matrices: Array) -> Array:
    """(A ⊗ B)·CZ for each two matrices A and B in turn."""
    pairs = matrices.reshape(-1, 2, 2, 2)
    products = np.einsum("gac,gbd->gabcd", pairs[:, 0], pairs[:, 1])
    blocks: Array = products.reshape(-1, 4, 4) * CZ.diagonal()
    return blocks


@dataclass(frozen=True, eq=False)
class Circuit:
    """A layout with its angles. It acts on ``|0…0⟩``, and is immutable.

    >>> Circuit(Layout(2, ((0, 1),)), [0.1, 0.2, 0.3, 0.4, 0.0]).slots.shape
    (4, 1)

    Args:
        layout: The gates. :class:`Layout` says what each angle means.
        angles: A flat array of ``layout.num_angles`` angles, of which the last is the global phase.

    Raises:
        ValueError: If their number is wrong, or one is not finite.
    """

    layout: Layout
    angles: RealArray

    def __post_init__(self) -> None:
        angles = np.array(self.angles, dtype=np.float64)
        if angles.shape != (self.layout.num_angles,):
            raise ValueError(
                f"This layout takes {self.layout.num_angles} angles, got shape {angles.shape}."
            )
        if not np.isfinite(angles).all():
            raise ValueError(f"Angles must be finite, got {angles[~np.isfinite(angles)][0]}.")
        angles.flags.writeable = False
        object.__setattr__(self, "angles", angles)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        return self.layout == other.layout and np.array_equal(self.angles, other.angles)

    def __hash__(self) -> int:
        return hash((self.layout, tuple(self.angles.tolist())))

    @classmethod
    def from_slots(cls, layout: Layout, slots: RealArray, phase: float = 0.0) -> "Circuit":
        """The circuit with these rotations.

        Args:
            layout: The gates.
            slots: One row of angles for each slot: that of its RY, and then that of any RZ.
            phase: The global phase.

        Returns:
            The circuit.

        Raises:
            ValueError: If the number of angles is wrong, or one is not finite.
        """
        return cls(layout, np.append(slots, phase))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.layout.num_qubits

    @property
    def cx_count(self) -> int:
        """The number of CZ."""
        return self.layout.cx_count

    @property
    def slots(self) -> RealArray:
        """The rotation angles, one row for each slot."""
        return self.angles[:-1].reshape(-1, self.layout.angles_per_slot)

    @property
    def phase(self) -> float:
        """The global phase γ. The gates' state is multiplied by exp(iγ)."""
        return float(self.angles[-1])

    def matrices(self) -> Array:
        """The rotations as matrices.

        Returns:
            An array [slot, 2, 2].
        """
        return rotation_matrices(self.slots)

    def blocks(self) -> Array:
        """Each CZ together with the two slots that follow it, as a matrix.

        Returns:
            An array [CZ, 4, 4], in which the CZ's first wire is the more significant bit.
        """
        return gate_blocks(by_gate(self.num_qubits, self.matrices()))

    def with_phase(self, phase: float) -> "Circuit":
        """The same gates with another global phase.

        Args:
            phase: It replaces this circuit's.

        Returns:
            A new circuit.
        """
        return Circuit.from_slots(self.layout, self.slots, phase)

    def promoted(self) -> "Circuit":
        """The same circuit with a complex layout.

        Returns:
            A new circuit, in which each RZ that was added has the angle 0.
        """
        slots = np.pad(self.slots, ((0, 0), (0, 2 - self.layout.angles_per_slot)))
        return Circuit.from_slots(replace(self.layout, is_complex=True), slots, self.phase)

    def relabelled(self, wires: Sequence[int]) -> "Circuit":
        """The same circuit on other wires.

        Args:
            wires: A permutation. Wire ``k`` moves to ``wires[k]``.

        Returns:
            A new circuit.
        """
        pairs = tuple((int(wires[a]), int(wires[b])) for a, b in self.layout.pairs)
        slots = self.slots.copy()
        slots[list(wires)] = self.slots[: self.num_qubits]
        layout = Layout(self.num_qubits, pairs, self.layout.is_complex)
        return Circuit.from_slots(layout, slots, self.phase)
