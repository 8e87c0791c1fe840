"""Turn any sequence of one-qubit gates and CZ into a circuit of the fixed gate set."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._circuit.circuit import Circuit
from pl_vdsp._circuit.layout import Layout
from pl_vdsp._circuit.slots import by_gate, slot_after
from pl_vdsp._support.types import Array

HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_IDENTITY = np.eye(2)


class CircuitBuilder:
    """Collects one-qubit unitaries and CZ gates in the order of time.

    >>> hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    >>> bell = CircuitBuilder(2).rotate(0, hadamard).rotate(1, hadamard).cz(0, 1)
    >>> bell.rotate(1, hadamard).build().layout
    Layout(num_qubits=2, pairs=((0, 1),), is_complex=False)

    Args:
        num_qubits: The number of wires.
    """

    def __init__(self, num_qubits: int) -> None:
        self._pairs: list[tuple[int, int]] = []
        self._matrices: list[Array] = [_IDENTITY] * num_qubits
        self._open_slots = list(range(num_qubits))

    def rotate(self, wire: int, unitary: Array) -> "CircuitBuilder":
        """Append a one-qubit gate.

        Args:
            wire: Where it acts.
            unitary: Its 2×2 matrix.

        Returns:
            This builder.
        """
        slot = self._open_slots[wire]
        self._matrices[slot] = unitary @ self._matrices[slot]
        return self

    def cz(self, a: int, b: int) -> "CircuitBuilder":
        """Append a CZ.

        Args:
            a: One wire.
            b: The other.

        Returns:
            This builder.
        """
        a, b = sorted((int(a), int(b)))
        self._pairs.append((a, b))
        for wire in a, b:
            self._open_slots[wire] = len(self._matrices)
            self._matrices.append(_IDENTITY)
        return self

    def extend(
        self, other: "CircuitBuilder", wires: Sequence[int] | None = None, *, inverse: bool = False
    ) -> "CircuitBuilder":
        """Append the gates of another builder.

        Args:
            other: That builder.
            wires: Its wire ``k`` goes on ``wires[k]``, and by default on ``k``.
            inverse: Append the inverse of its gates.

        Returns:
            This builder.
        """
        size = len(other._open_slots)
        wires = range(size) if wires is None else wires
        steps: list[tuple[int, Array | int]] = list(enumerate(other._matrices[:size]))
        for index, (a, b) in enumerate(other._pairs):
            first, second = (other._matrices[slot_after(size, index, side)] for side in (0, 1))
            steps += [(a, b), (a, first), (b, second)]
        for wire, step in reversed(steps) if inverse else steps:
            if isinstance(step, int):
                self.cz(wires[wire], wires[step])
            else:
                self.rotate(wires[wire], step.conj().T if inverse else step)
        return self

    @classmethod
    def from_circuit(cls, circuit: Circuit) -> "CircuitBuilder":
        """Start from the gates of a circuit.

        Args:
            circuit: Its global phase is left out.

        Returns:
            A new builder.
        """
        builder = cls(circuit.num_qubits)
        for pair in circuit.layout.pairs:
            builder.cz(*pair)
        matrices = circuit.matrices()
        after_gates = by_gate(circuit.num_qubits, matrices)
        # The builder keeps the lower wire of each CZ first.
        is_falling = np.array([a > b for a, b in circuit.layout.pairs], bool)
        after_gates[is_falling] = after_gates[is_falling, ::-1]
        builder._matrices = list(matrices)
        return builder

    @property
    def cx_count(self) -> int:
        """The number of CZ so far."""
        return len(self._pairs)

    def build(self, *, is_complex: bool = False) -> Circuit:
        """The circuit that does to ``|0…0⟩`` what the collected gates do.

        Args:
            is_complex: Make the layout complex even if every gate is real.

        Returns:
            The :class:`Circuit`, with the global phase.

        Raises:
            ValueError: If a gate is not unitary, or a CZ is not on two different wires.
        """
        matrices = np.array(self._matrices)
        identities = matrices @ matrices.conj().transpose(0, 2, 1)
        if not np.allclose(identities, np.eye(2), atol=1e-8):
            worst = np.abs(identities - np.eye(2)).sum(axis=(1, 2)).argmax()
            raise ValueError(f"One-qubit gates must be unitary, got {matrices[worst].tolist()}.")
        is_complex = is_complex or np.iscomplexobj(matrices)
        layout = Layout(len(self._open_slots), tuple(self._pairs), is_complex)
        # Each gate is a slot's rotation times a diagonal, which moves back into the gate before.
        entries = matrices[::-1].tolist()
        slots, diagonals = [], [(1.0, 1.0)] * layout.num_qubits
        for wire, ((a, b), (c, d)) in zip(layout.slot_wires[::-1], entries, strict=True):
            upper, lower = diagonals[wire]
            angles, diagonals[wire] = _split(upper * a, upper * b, lower * c, lower * d, is_complex)
            slots.append(angles)
        phase = cmath.phase(math.prod(upper for upper, _ in diagonals))
        return Circuit.from_slots(layout, np.array(slots[::-1]), phase)


def _split(
    a: Any, b: Any, c: Any, d: Any, is_complex: bool
) -> tuple[tuple[float, ...], tuple[Any, Any]]:
    """The unitary [[a, b], [c, d]] as the angles of a slot, and the diagonal that acts first."""
    if not is_complex:
        theta = 2 * math.atan2(c, a)
        cos, sin = math.cos(theta / 2), math.sin(theta / 2)
        return (theta,), (cos * a + sin * c, cos * d - sin * b)
    theta, phi = 2 * math.atan2(abs(c), abs(a)), cmath.phase(c) - cmath.phase(a)
    cos, sin, turn = math.cos(theta / 2), math.sin(theta / 2), cmath.exp(0.5j * phi)
    return (theta, phi), (cos * turn * a + sin * c / turn, cos * d / turn - sin * turn * b)


def concatenate(*circuits: Circuit) -> Circuit:
    """The circuits one after another."""
    gates = CircuitBuilder(circuits[0].num_qubits)
    for circuit in circuits:
        gates.extend(CircuitBuilder.from_circuit(circuit))
    return gates.build(is_complex=any(circuit.layout.is_complex for circuit in circuits))
