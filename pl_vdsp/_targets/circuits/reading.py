"""What is read from a circuit of either framework."""

import cmath
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._circuit.circuit import CZ
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array
from pl_vdsp._targets.circuits.gates import Gate, basic_gates, preparing, product

#: A gate on up to so many wires is known by its matrix, and its decomposition is checked against
#: that. A wider one is known by its decomposition.
MAX_CHECKED_WIRES = 6
#: A wider gate that has no decomposition is still applied as a matrix, up to this many wires.
MAX_MATRIX_WIRES = 12
#: No circuit with more gates is simulated in a useful time.
MAX_GATES = 10_000_000
# A state on more wires takes thousands of CX, which are no use as a start.
_MAX_SYNTHESISED_WIRES = 10
# A matrix that is this near to a unitary is one in single precision.
_UNITARY_TOLERANCE = 1e-5
# Parts that miss their matrix by this much change a fidelity by 1e-16.
_PARTS_TOLERANCE = 1e-8
_CNOT_ONTO = np.eye(4)[[0, 3, 2, 1]], np.eye(4)[[0, 1, 3, 2]]


class Prepare(NamedTuple):
    """Put a normalised ``state`` on ``wires`` that nothing has touched."""

    wires: tuple[int, ...]
    state: Array | Terms


class Reset(NamedTuple):
    """Take a wire to |0⟩. That leaves one state only if the wire is not entangled."""

    wire: int


class Measure(NamedTuple):
    """A measurement that later gates follow. It leaves one state only if its outcome is certain."""

    wire: int


class Postselect(NamedTuple):
    """Keep the part of the state in which the wire holds this bit."""

    wire: int
    bit: int


Step: TypeAlias = Gate | Prepare | Reset | Measure | Postselect
#: Adds a gate's decomposition to an empty reading, on the wires 0, 1, …
Decomposer: TypeAlias = Callable[["Reading"], None]
#: Adds the framework's synthesis of a matrix in the same way.
Synthesiser: TypeAlias = Callable[["Reading", Array], None]


class Reading:
    """The ``steps`` of a circuit on the wires 0 to n − 1, of which 0 is the most significant bit.

    A measurement that nothing follows on its wire is left out.
    """

    def __init__(self, num_qubits: int, synthesise: Synthesiser) -> None:
        self.num_qubits = num_qubits
        self.steps: list[Step] = []
        self._synthesise = synthesise
        self._used: set[int] = set()
        self._measured: set[int] = set()
        self._parts: dict[Hashable, Sequence[Gate] | None] = {}

    def is_fresh(self, wires: Sequence[int]) -> bool:
        """Whether nothing has touched these wires, so that they are in |0…0⟩."""
        return self._used.isdisjoint(wires)

    def phase(self, angle: float) -> None:
        if angle:
            self.steps.append(Gate.phase(angle))

    def unitary(
        self, name: str, matrix: Array, wires: Sequence[int], decompose: Decomposer | None = None
    ) -> None:
        """Add a gate by its matrix. Its decomposition only says which CX the start has."""
        matrix, wires = _as_unitary(name, np.asarray(matrix, complex)), tuple(wires)
        if len(wires) < 2:
            self._add(Gate(wires, matrix), wires)
        elif np.array_equal(matrix, CZ):
            self._add(Gate(wires, CZ), wires)
        else:
            key = name, matrix.tobytes()
            if key not in self._parts:
                self._parts[key] = None  # In case that the decomposition holds the gate itself.
                self._parts[key] = self._decomposed(matrix, decompose)
            self._add(Gate(wires, matrix, self._parts[key]), wires)

    def prepare(self, state: Array | Terms, wires: Sequence[int]) -> None:
        """Put a state of any norm on wires that are fresh."""
        amplitudes = np.asarray(state.amplitudes if isinstance(state, Terms) else state)
        amplitudes = amplitudes.astype(np.result_type(amplitudes, float))
        norm = np.linalg.norm(amplitudes)
        if not 0 < norm < np.inf:
            raise ValueError(f"The circuit prepares a vector of norm {norm}, which is no state.")
        amplitudes /= norm
        state = Terms(state.bits, amplitudes) if isinstance(state, Terms) else amplitudes
        if len(wires) > _MAX_SYNTHESISED_WIRES:
            self._add(Prepare(tuple(wires), state), wires)
            return
        for gate in preparing(state.vector() if isinstance(state, Terms) else state):
            self._add(gate.moved_to(wires), wires)

    def measure(self, wire: int) -> None:
        self._measured.add(wire)

    def reset(self, wire: int) -> None:
        self._measured.discard(wire)
        if wire in self._used:
            self._add(Reset(wire), [wire])

    def postselect(self, wire: int, bit: int) -> None:
        self._measured.discard(wire)
        self._add(Postselect(wire, bit), [wire])

    def _add(self, step: Step, wires: Sequence[int]) -> None:
        check_length(len(self.steps))
        self.steps += map(Measure, sorted(self._measured.intersection(wires)))
        self._measured.difference_update(wires)
        self._used.update(wires)
        self.steps.append(step)

    def _decomposed(self, matrix: Array, decompose: Decomposer | None) -> list[Gate] | None:
        """Basic gates whose product is the matrix, from the first way that gives such gates."""
        width = len(matrix).bit_length() - 1
        for target, cnot in enumerate(_CNOT_ONTO):
            if np.array_equal(matrix, cnot):
                return [Gate((target,), HADAMARD), Gate((0, 1), CZ), Gate((target,), HADAMARD)]
        if width > MAX_CHECKED_WIRES:
            return None

        def synthesised(reading: Reading) -> None:
            self._synthesise(reading, matrix)

        def in_two_factors(reading: Reading) -> None:
            # Both frameworks round a matrix that is close to a simpler one. No generic one is.
            real, imaginary = np.random.default_rng(0).normal(size=(2, *matrix.shape))
            generic = np.linalg.qr(real + 1j * imaginary)[0]
            self._synthesise(reading, generic)
            self._synthesise(reading, matrix @ generic.conj().T)

        for way in filter(None, (decompose, synthesised, in_two_factors)):
            if (parts := self._parts_from(way, matrix, width)) is not None:
                return parts
        return None

    def _parts_from(self, way: Decomposer, matrix: Array, width: int) -> list[Gate] | None:
        """What this way gives, with the matrix's global phase, if it is that matrix."""
        inner = Reading(width, self._synthesise)
        # The gate may meet any state, and one decomposition of a matrix serves all its uses.
        inner._used, inner._parts = set(range(width)), self._parts
        way(inner)
        gates = [step for step in inner.steps if isinstance(step, Gate)]
        parts = basic_gates(gates)
        if parts is None or len(gates) < len(inner.steps):
            return None
        found = product(parts, range(width))
        phase = Gate.phase(cmath.phase(np.vdot(found, matrix)))
        is_equal = np.abs(phase.matrix * found - matrix).max() < _PARTS_TOLERANCE
        return [*parts, phase] if is_equal else None


def _as_unitary(name: str, matrix: Array) -> Array:
    """The matrix, or the nearest unitary if it was rounded."""
    error = np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max()
    if not error < _UNITARY_TOLERANCE:
        raise refuse(f"{name}, whose matrix is not unitary")
    if error < 1e-13:
        return matrix
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def check_length(num_gates: int) -> None:
    if num_gates > MAX_GATES:
        raise ValueError(f"The circuit has over {MAX_GATES:,} gates, too many to simulate.")


def refuse(what: str) -> ValueError:
    return ValueError(f"The circuit has {what}, so it prepares no one state. Take that out.")
