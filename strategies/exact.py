"""The baseline of exact synthesis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_vdsp import Circuit, CircuitBuilder, Problem, Strategy

from ._types import Array

#: Past this, synthesis and the check of its result take minutes.
MAX_QUBITS = 13

_ATTEMPTS = 4
# An infidelity this small is rounding error.
_EXACT = 1e-12
_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@dataclass(frozen=True)
class Exact(Strategy):
    """Qiskit's exact synthesis: about 2ⁿ CX, which may join any two wires. Up to 13 qubits."""

    is_exact = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        n = problem.num_qubits
        if n > MAX_QUBITS:
            raise ValueError(
                f"'exact' stops at {MAX_QUBITS} qubits, and {n} would take about "
                f"{2**n - n - 1:,} CX. Use another strategy."
            )
        from qiskit.exceptions import QiskitError

        # Rounding can defeat Qiskit on nearly separable data. The same state in another basis of
        # each wire costs no more CX, and has other rounding.
        for attempt in range(_ATTEMPTS):
            kicks = attempt * problem.rng(attempt).normal(size=(n, 2, 2, 2)) @ [1, 1j]
            bases = np.linalg.qr(np.eye(2) + kicks).Q
            try:
                circuit = _synthesised(problem.state(), bases)
            except (ValueError, QiskitError) as error:
                if attempt == _ATTEMPTS - 1:
                    raise RuntimeError(f"Qiskit could not synthesise the state: {error}") from error
                continue
            yield circuit
            if problem.infidelity(circuit) <= _EXACT:
                return


def _synthesised(state: Array, bases: Array) -> Circuit:
    from qiskit.circuit.library import StatePreparation

    n = len(bases)
    for wire, basis in enumerate(bases):
        state = basis.conj().T @ state.reshape(2**wire, 2, -1)
    gates = CircuitBuilder(n)
    # Qiskit's first qubit is the least significant.
    _unroll(StatePreparation(state.ravel(), normalize=True), range(n)[::-1], gates)
    for wire, basis in enumerate(bases):
        gates.rotate(wire, basis)
    return gates.build()


def _unroll(operation: Any, wires: Sequence[int], gates: CircuitBuilder) -> None:
    """Append a Qiskit operation through its definitions, up to a global phase."""
    if operation.name == "cx":
        gates.rotate(wires[1], _HADAMARD).cz(*wires).rotate(wires[1], _HADAMARD)
    elif len(wires) == 1 and hasattr(operation, "__array__"):
        gates.rotate(wires[0], operation.to_matrix())
    else:
        definition = operation.definition
        for step in definition.data:
            inner = [wires[definition.find_bit(qubit).index] for qubit in step.qubits]
            _unroll(step.operation, inner, gates)
