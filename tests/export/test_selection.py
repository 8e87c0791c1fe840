import numpy as np
import pennylane as qml
import pytest
from qiskit.quantum_info import Statevector

from pl_vdsp import compile_batch, compile_state
from tests.dense_algebra import random_state


def run(op, index_state, index_wires, then=lambda: None):
    @qml.qnode(qml.device("default.qubit", wires=op.wires))
    def state():
        qml.StatePrep(index_state, index_wires)
        qml.apply(op)
        then()
        return qml.state()

    return state()


def cz_count(op):
    return sum(gate.name == "CZ" for gate in op.decomposition())


def test_a_control_prepares_the_state_with_its_phase(is_complex):
    prep = compile_state(
        np.exp(0.7j) * random_state(4, is_complex=is_complex), max_cx=5, effort=0.1
    )
    op = prep.controlled("c", [3, 0, 1, 2])
    expected = np.concatenate([0.6 * np.eye(16)[0], 0.8 * prep.state()])
    np.testing.assert_allclose(run(op, [0.6, 0.8], ["c"]), expected, atol=1e-10)
    assert cz_count(op) == op.cx_count <= 3 * prep.cx_count + 4


@pytest.mark.parametrize("count", [1, 2, 3, 4, 8])
def test_an_index_selects_each_sample_in_superposition(count, is_complex):
    rng = np.random.default_rng(count)
    rows = rng.normal(size=(count, 8)) + is_complex * 1j * rng.normal(size=(count, 8))
    batch, width = compile_batch(rows, max_cx=2, effort=0.1), max((count - 1).bit_length(), 1)
    op, size = batch.select(range(3, 3 + width), range(3)), 2**width
    weights = random_state(width, is_complex=True)
    states = np.concatenate([batch.states(), np.eye(8)[[0] * (size - count)]])
    expected = (weights[:, None] * states).ravel()
    np.testing.assert_allclose(run(op, weights, op.wires[:width]), expected, atol=1e-10)
    assert cz_count(op) <= 2 + (size - 1) * (3 + 2 * 2) + size - 2

    start = np.kron(weights, np.eye(8)[0])
    np.testing.assert_allclose(Statevector(start).evolve(op.to_qiskit()).data, expected, atol=1e-10)
    undone = run(op, weights, op.wires[:width], lambda: qml.adjoint(op.__copy__()))
    np.testing.assert_allclose(undone, start, atol=1e-10)


def test_it_decomposes_into_as_many_cnot_as_it_counts():
    op = compile_state(random_state(3), max_cx=2, effort=0.1).controlled(3, range(3))
    gate_set = {"CNOT", "RY", "RZ", "Hadamard"}
    [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript([op]), gate_set=gate_set)
    assert sum(gate.name == "CNOT" for gate in tape.operations) == op.cx_count


@pytest.mark.parametrize("entangler", ["CNOT", "CZ"])
def test_the_graph_based_decomposer_spends_as_many_as_it_counts(entangler):
    op = compile_batch(np.eye(4)[:3] + 1, max_cx=1, effort=0.1).select([2, 3], [0, 1])
    gate_set = {entangler, "RY", "RZ", "Hadamard", "GlobalPhase"}
    qml.decomposition.enable_graph()
    try:
        [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript([op]), gate_set=gate_set)
    finally:
        qml.decomposition.disable_graph()
    assert sum(len(gate.wires) == 2 for gate in tape.operations) == op.cx_count
    expected = qml.matrix(qml.tape.QuantumScript(op.decomposition()), op.wires)
    np.testing.assert_allclose(qml.matrix(tape, op.wires), expected, atol=1e-10)


def test_wrong_wires_and_free_phases_are_refused():
    batch = compile_batch(np.eye(4)[:3] + 1, max_cx=1, effort=0.1)
    with pytest.raises(ValueError, match="3 states takes 2 wires"):
        batch.select([2], [0, 1])
    with pytest.raises(ValueError, match="cannot both choose"):
        batch[0].controlled(0, [0, 1])
    with pytest.raises(ValueError, match="has 2 qubits"):
        batch[0].controlled(5, [0])
    with pytest.raises(ValueError, match="phases='free'"):
        compile_state([1, 2, 3, 4], phases="free").controlled(2, [0, 1])
