"""Exact preparation as in the paper: by the Schmidt decomposition (Plesch and Brukner, 2011)."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation


def exact_circuit(state: np.ndarray) -> QuantumCircuit:
    """Prepare the Schmidt values on half of the qubits, copy them, and turn each half's basis."""
    n = len(state).bit_length() - 1
    circuit, half = QuantumCircuit(n), n // 2
    if n == 1:
        circuit.append(StatePreparation(state, normalize=True), [0])
        return circuit
    high, values, low = np.linalg.svd(state.reshape(-1, 2**half))
    circuit.compose(exact_circuit(values), range(half), inplace=True)
    circuit.cx(range(half), range(half, 2 * half))
    circuit.unitary(low.T, range(half))
    circuit.unitary(high, range(half, n))
    return circuit


def estimated_cx_count(num_qubits: int) -> int:
    """The CX of that circuit, where Qiskit spends (23/48)·4ᵏ − (3/2)·2ᵏ + 4/3 on k qubits."""
    if num_qubits == 1:
        return 0
    half = num_qubits // 2
    unitaries = sum(
        round(23 / 48 * 4**k - 1.5 * 2**k + 4 / 3) for k in (half, num_qubits - half) if k > 1
    )
    return estimated_cx_count(half) + half + unitaries
