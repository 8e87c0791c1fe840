"""Circuits for Qiskit and as OpenQASM 2.

Qiskit takes qubit 0 as the least significant bit, so wire ``k`` becomes qubit ``n − 1 − k``. The
amplitudes then agree index for index.
"""

from qiskit import QuantumCircuit, qasm2

from pl_vdsp._circuit import Circuit

__all__ = ["QuantumCircuit", "to_qasm", "to_qiskit"]


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """The same gates and global phase, as ``ry``, ``rz`` and ``cz``."""
    exported = QuantumCircuit(circuit.num_qubits, global_phase=circuit.phase)
    append = {"RY": exported.ry, "RZ": exported.rz, "CZ": exported.cz}
    for name, wires, index in circuit.layout.gates():
        parameters = () if index is None else (float(circuit.angles[index]),)
        append[name](*parameters, *(circuit.num_qubits - 1 - wire for wire in wires))
    return exported


def to_qasm(circuit: Circuit) -> str:
    """The same gates as OpenQASM 2, which cannot say the global phase."""
    return f"{qasm2.dumps(to_qiskit(circuit))}\n"
