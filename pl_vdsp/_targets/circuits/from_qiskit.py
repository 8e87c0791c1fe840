"""Read a Qiskit circuit, whose qubit q is wire n − 1 − q."""

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import ControlFlowOp
from qiskit.circuit.library import Initialize
from qiskit.exceptions import MissingOptionalLibraryError
from qiskit.quantum_info import Statevector

from pl_vdsp._targets.circuits.gates import ReadCircuit, refuse

_WITHOUT_EFFECT = "barrier", "delay"
# to_qasm marks a file in which q[0] is the most significant bit.
_PENNYLANE_ORDER = "// Wire order: q[0] is the most significant bit"


def read(circuit: QuantumCircuit) -> ReadCircuit:
    """Measurements at the end are left out."""
    if circuit.parameters:
        names = ", ".join(parameter.name for parameter in list(circuit.parameters)[:3])
        raise ValueError(
            f"The circuit has parameters without values, such as {names}. Use assign_parameters."
        )
    n, unitary = circuit.num_qubits, _unitary_part(circuit)
    basic = transpile(unitary, basis_gates=["cz", "u"], optimization_level=0)
    gates = []
    for item in basic.data:
        if item.name not in ("cz", "u", *_WITHOUT_EFFECT):
            raise refuse(f"a {item.name} inside one of its instructions")
        if item.name not in _WITHOUT_EFFECT:
            wires = tuple(n - 1 - basic.find_bit(qubit).index for qubit in item.qubits)
            gates.append((wires, None if item.name == "cz" else item.operation.to_matrix()))
    return ReadCircuit(
        n, gates, float(basic.global_phase), lambda: np.asarray(Statevector(unitary))
    )


def _unitary_part(circuit: QuantumCircuit) -> QuantumCircuit:
    unitary = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    used, measured = set[object](), set[object]()
    for item in circuit.data:
        operation = item.operation
        if item.name == "measure":
            measured.update(item.qubits)
        elif item.name not in _WITHOUT_EFFECT:
            if isinstance(operation, ControlFlowOp) or item.clbits:
                raise refuse(f"the instruction {item.name}, which uses classical control or bits")
            if measured.intersection(item.qubits):
                raise refuse("a measurement in mid-circuit")
            if isinstance(operation, Initialize) and used.isdisjoint(item.qubits):
                operation = operation.definition.data[-1].operation  # It follows the resets.
            elif item.name == "reset" or isinstance(operation, Initialize):
                raise refuse("a reset")
            unitary.append(operation, item.qubits)
            used.update(item.qubits)
    return unitary


def parse(text: str, name: str) -> QuantumCircuit:
    """OpenQASM 2 or 3, with the bits in Qiskit's order unless our own comment says otherwise."""
    try:
        if "OPENQASM 2" in text:
            circuit = qasm2.loads(
                text, include_path=(), custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            )
        else:
            circuit = qasm3.loads(text)
    except MissingOptionalLibraryError:
        raise ValueError(
            f"{name} is OpenQASM 3, which Qiskit reads after: pip install qiskit-qasm3-import"
        ) from None
    except Exception as error:  # The parser of version 3 lets those of its lexer through.
        raise ValueError(f"{name} is not valid OpenQASM: {error or type(error).__name__}") from None
    return circuit.reverse_bits() if _PENNYLANE_ORDER in text else circuit
