"""Refuse at once a circuit that is too wide for a simulator, which would fail slowly."""

import psutil
from qiskit import QuantumCircuit
from qiskit.circuit import Qubit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford
from qiskit_aer import AerSimulator

from pl_vdsp._backends.kinds import is_simulator

#: How many bits index the array of each of Aer's dense methods, for each qubit.
_BITS_PER_QUBIT = {"automatic": 1, "statevector": 1, "density_matrix": 2}


def check_width(backend: BackendV2, num_qubits: int) -> None:
    """Refuse any circuit of this width that needs a dense state."""
    if num_qubits > (most := _max_qubits(backend) or num_qubits):
        raise ValueError(
            f"{backend.name} is a simulator, and can hold at most {most} qubits in this "
            f"computer's memory, not {num_qubits}. Use fewer wires, a real computer, or "
            'AerSimulator.from_backend(fake, method="matrix_product_state").'
        )


def check_circuit(backend: BackendV2, circuit: QuantumCircuit) -> None:
    """The same for the qubits that a measurement depends on, which are all that Aer keeps."""
    if circuit.num_qubits <= (_max_qubits(backend) or circuit.num_qubits):
        return
    needed: set[Qubit] = set()
    for step in reversed(circuit.data):
        if step.name == "measure" or (step.name != "barrier" and needed & set(step.qubits)):
            needed.update(step.qubits)
    if not _runs_as_stabilizer(backend, circuit):
        check_width(backend, len(needed))


def _method(backend: BackendV2) -> str:
    return str(getattr(backend.options, "method", None) or "automatic")


def _max_qubits(backend: BackendV2) -> int | None:
    if not is_simulator(backend) or _method(backend) not in _BITS_PER_QUBIT:
        return None
    entry_bytes = 8 if getattr(backend.options, "precision", None) == "single" else 16
    entries: int = psutil.virtual_memory().total // entry_bytes
    return (entries.bit_length() - 1) // _BITS_PER_QUBIT[_method(backend)]


def _runs_as_stabilizer(backend: BackendV2, circuit: QuantumCircuit) -> bool:
    """Whether Aer may need no dense state. The decay in a real chip's fake rules that out."""
    if _method(backend) != "automatic" or not isinstance(backend, AerSimulator | GenericBackendV2):
        return False
    try:
        Clifford(circuit.remove_final_measurements(inplace=False))
    except QiskitError:
        return False
    return True
