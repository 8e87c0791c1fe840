"""The baseline of exact synthesis."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pl_vdsp import Circuit, CircuitBuilder, Problem, Strategy
from pl_vdsp._compile.summary import exact_cx_count

#: Past this, synthesis and the check of its result take minutes.
MAX_QUBITS = 13

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


@dataclass(frozen=True)
class Exact(Strategy):
    """Qiskit's exact synthesis: about 2ⁿ CX, which may join any two wires. Up to 13 qubits."""

    def search(self, problem: Problem) -> Iterator[Circuit]:
        n = problem.num_qubits
        if n > MAX_QUBITS:
            raise ValueError(
                f"'exact' stops at {MAX_QUBITS} qubits, and {n} would take about "
                f"{exact_cx_count(n):,} CX. Use another strategy."
            )
        from qiskit import QuantumCircuit, transpile
        from qiskit.circuit.library import StatePreparation

        synthesised = QuantumCircuit(n)
        # Qiskit's first qubit is the least significant, so this keeps our numbering.
        synthesised.append(StatePreparation(problem.state(), normalize=True), range(n)[::-1])
        synthesised = transpile(synthesised, basis_gates=["u", "cx"], optimization_level=0)
        gates = CircuitBuilder(n)
        for instruction in synthesised.data:
            *controls, wire = (synthesised.find_bit(qubit).index for qubit in instruction.qubits)
            if controls:
                gates.rotate(wire, _HADAMARD).cz(controls[0], wire).rotate(wire, _HADAMARD)
            else:
                gates.rotate(wire, instruction.operation.to_matrix())
        yield gates.build()
