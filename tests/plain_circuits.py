"""Random circuits, and a simulator too plain to be wrong, for checking the adapters."""

import numpy as np

from pl_vdsp import Circuit, Layout


def random_circuit(pairs=((0, 1), (1, 2), (0, 1)), *, is_complex=False, seed=0):
    layout = Layout(int(np.max(pairs)) + 1, tuple(pairs), is_complex)
    return Circuit(layout, np.random.default_rng(seed).uniform(-3, 3, layout.num_angles))


def dense_state(circuit):
    n = circuit.num_qubits
    state = np.eye(1, 2**n, dtype=complex).reshape((2,) * n)
    for slot, (wire, matrix) in enumerate(
        zip(circuit.layout.slot_wires, circuit.matrices(), strict=True)
    ):
        if slot >= n and (slot - n) % 2 == 0:
            np.moveaxis(state, circuit.layout.pairs[(slot - n) // 2], (0, 1))[1, 1, ...] *= -1
        state = np.moveaxis(np.tensordot(matrix, state, (1, wire)), 0, wire)
    return np.exp(1j * circuit.phase) * state.ravel()


def quimb_state(circuit):
    """For a circuit too wide for a vector, without its global phase."""
    from quimb.tensor import CircuitMPS

    n, simulator = circuit.num_qubits, CircuitMPS(circuit.num_qubits, cutoff=1e-20)
    for slot, (wire, matrix) in enumerate(
        zip(circuit.layout.slot_wires, circuit.matrices(), strict=True)
    ):
        if slot >= n and (slot - n) % 2 == 0:
            simulator.apply_gate("CZ", *circuit.layout.pairs[(slot - n) // 2])
        simulator.apply_gate_raw(matrix, [wire])
    return simulator.psi


def wide_infidelity(first, second):
    """Between the states of two circuits."""
    return 1 - abs(quimb_state(first).overlap(quimb_state(second))) ** 2
