"""A transpiled circuit as rotations and two-qubit gates, in a form that can be run backwards."""

from collections import defaultdict
from typing import NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

from pl_vdsp._support.types import Array

#: IQM's gate that carries a state into an empty resonator, or back.
MOVE = "move"


class Rotation(NamedTuple):
    """All the one-qubit gates between two of a qubit's two-qubit gates, as one matrix."""

    qubit: int
    matrix: Array


class Entangler(NamedTuple):
    """One of the backend's two-qubit gates, which may stand for its inverse."""

    gate: Gate
    qubits: tuple[int, ...]
    is_inverse: bool = False


class Barrier(NamedTuple):
    """A point that all the qubits pass together."""


Step: TypeAlias = Rotation | Entangler | Barrier


def qubits_in_use(circuit: QuantumCircuit, num_qubits: int) -> list[int]:
    """Those that routing passes through are among them. Resonators, which come last, are not."""
    steps = (step for step in circuit.data if step.name != "barrier")
    used = {circuit.find_bit(qubit).index for step in steps for qubit in step.qubits}
    return sorted(qubit for qubit in used if qubit < num_qubits)


def forward_steps(circuit: QuantumCircuit, qubits: list[int]) -> list[Step]:
    """The circuit's gates, in layers with barriers between them.

    A control system runs each gate as late as it can, so the qubits of an inverse circuit would
    wait at other points than those of the circuit itself. With the barriers both wait alike.
    """
    pending, blocks = {qubit: np.eye(2) for qubit in qubits}, []
    for step in circuit.data:
        if not isinstance(step.operation, Gate):
            continue
        on = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        if len(on) == 1:
            pending[on[0]] = Operator(step.operation).data @ pending[on[0]]
            continue
        # Neither a resonator, nor a qubit whose state is in one, can be rotated.
        rotations = [Rotation(qubit, pending.pop(qubit)) for qubit in on if qubit in pending]
        blocks.append((rotations, Entangler(step.operation, on)))
        if step.name != MOVE:
            pending |= {rotation.qubit: np.eye(2) for rotation in rotations}
        elif not rotations:
            pending[min(on)] = np.eye(2)

    layers: dict[int, list[Step]] = defaultdict(list)
    layers_after: dict[int, int] = defaultdict(int)
    for rotations, entangler in reversed(blocks):
        layer = max(layers_after[qubit] for qubit in entangler.qubits)
        layers[layer] += [*rotations, entangler]
        layers_after |= dict.fromkeys(entangler.qubits, layer + 1)
    steps = [step for layer in reversed(range(len(layers))) for step in [*layers[layer], Barrier()]]
    return [*steps, *(Rotation(qubit, pending[qubit]) for qubit in qubits)]


def inverse_steps(steps: list[Step]) -> list[Step]:
    inverse: list[Step] = []
    for step in reversed(steps):
        if isinstance(step, Rotation):
            inverse.append(step._replace(matrix=step.matrix.conj().T))
        elif isinstance(step, Entangler):
            inverse.append(step._replace(is_inverse=True))
        else:
            inverse.append(step)
    return inverse
