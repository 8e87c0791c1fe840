import numpy as np
import pennylane as qml
import pytest
import torch

from pl_vdsp import ConvergenceWarning, VDSPEmbedding, approximate_state_prep
from tests.embeddings import count_cz, random_rows, unit

ROWS = unit(random_rows((3, 8)))


def qnode(function, **options):
    return qml.QNode(function, qml.device("default.qubit"), **options)


def two_registers(features):
    qml.AmplitudeEmbedding(features[..., :6], [2, 1, 0], pad_with=0.5)
    qml.StatePrep([0.6, -0.8j], "a")
    qml.CRX(0.4, ["a", 2])
    return qml.probs([0, 2])


@pytest.mark.parametrize("features", [ROWS[0], ROWS])
def test_every_preparation_is_swapped_and_the_result_stays(features):
    circuit = approximate_state_prep(qnode(two_registers), fidelity=1)
    operations = qml.workflow.construct_tape(circuit)(features).operations
    assert [type(op) for op in operations] == [VDSPEmbedding, VDSPEmbedding, qml.CRX]
    np.testing.assert_allclose(circuit(features), qnode(two_registers)(features), atol=2e-6)


def test_those_inside_other_operations_are_swapped_too():
    def overlap():
        qml.Hadamard(3)
        qml.ctrl(qml.StatePrep, 3)(ROWS[0], range(3))
        qml.ctrl(qml.adjoint(qml.prod(qml.I(0), qml.AmplitudeEmbedding(ROWS[1], range(3)))), 3)
        return qml.expval(qml.X(3))

    circuit = approximate_state_prep(qnode(overlap), fidelity=1)
    assert repr(qml.workflow.construct_tape(circuit)().operations).count("VDSPEmbedding") == 2
    assert circuit() == pytest.approx(ROWS[0] @ ROWS[1], abs=2e-6)


def test_a_missed_goal_warns_and_keeps_to_the_budget():
    tape = qml.tape.QuantumScript([qml.StatePrep(ROWS[0], range(3))], [qml.probs()], shots=7)
    with pytest.warns(ConvergenceWarning, match="0.999 was missed"):
        (swapped,), _ = approximate_state_prep(tape, fidelity=0.999, max_cx=1)
    assert count_cz(swapped.operations) == 1
    assert swapped.shots == tape.shots


@pytest.mark.parametrize("diff_method", ["backprop", "parameter-shift"])
def test_gradients_pass_through(diff_method):
    ours = approximate_state_prep(qnode(two_registers, diff_method=diff_method), fidelity=1)
    exact = qml.jacobian(qnode(two_registers))(qml.numpy.array(ROWS[0]))
    np.testing.assert_allclose(qml.jacobian(ours)(qml.numpy.array(ROWS[0])), exact, atol=1e-5)
    by_torch = torch.autograd.functional.jacobian(ours, torch.tensor(ROWS[0]))
    np.testing.assert_allclose(by_torch, exact, atol=1e-5)


def test_what_is_no_state_is_refused():
    with pytest.raises(ValueError, match="all zero"):
        approximate_state_prep(qml.tape.QuantumScript([qml.StatePrep([0, 0], 0)]))


@pytest.mark.filterwarnings("error")
def test_a_rounded_norm_runs():
    bell = qnode(lambda: (qml.StatePrep([0.707, 0, 0, 0.707], [0, 1]), qml.probs())[1])
    np.testing.assert_allclose(approximate_state_prep(bell)(), bell(), atol=1e-3)
    uniform = qml.AmplitudeEmbedding(torch.full((2**16,), 0.3), range(16), normalize=True)
    (swapped,), _ = approximate_state_prep(qml.tape.QuantumScript([uniform]))
    assert swapped[0].cx_count == VDSPEmbedding(uniform.data[0], range(16)).cx_count == 0


def test_a_vector_of_another_length_runs_with_a_warning():
    circuit = qnode(lambda: (qml.StatePrep([[1, 0], [3, 4]], 0), qml.probs())[1])
    with pytest.warns(UserWarning, match="norm 5 is prepared with norm 1") as caught:
        found = approximate_state_prep(circuit)()
    assert caught[0].filename == __file__
    np.testing.assert_allclose(found, [[1, 0], [0.36, 0.64]], atol=1e-6)


def test_the_same_parameters_stay_trainable():
    prepare = qml.ctrl(qml.prod(qml.RX(0.1, 0), qml.StatePrep([0.6, 0.8], 0)), 1)
    tape = qml.tape.QuantumScript([prepare, qml.RY(0.2, 0)], trainable_params=[0, 2])
    (swapped,), _ = approximate_state_prep(tape)
    assert swapped.get_parameters() == [0.1, 0.2]


def test_one_that_a_measurement_decides_on_is_swapped():
    def circuit():
        qml.Hadamard(3)
        qml.cond(qml.measure(3), qml.StatePrep)(ROWS[0], range(3))
        return qml.probs(range(3))

    shallow = approximate_state_prep(qnode(circuit), fidelity=1)
    assert "VDSPEmbedding" in repr(qml.workflow.construct_tape(shallow)().operations)
    np.testing.assert_allclose(shallow(), (np.eye(8)[0] + ROWS[0] ** 2) / 2, atol=2e-6)


VECTOR, FEW = ROWS[0], np.array([0.6, -0.8])
TEMPLATES = {
    "Mottonen": (lambda x: qml.MottonenStatePreparation(x, range(3)), VECTOR, range(8)),
    "Multiplexer": (lambda x: qml.MultiplexerStatePreparation(x, range(3)), VECTOR, range(8)),
    "QROM": (lambda x: qml.QROMStatePreparation(x, range(3), [3, 4], [5]), VECTOR, range(8)),
    "Superposition": (
        lambda x: qml.Superposition(x, [[1, 1, 0], [0, 0, 1]], range(3), 3),
        FEW,
        [6, 1],
    ),
    "SumOfSlaters": (lambda x: qml.SumOfSlatersPrep(x, range(3), (6, 1)), FEW, [6, 1]),
}


@pytest.mark.parametrize("convert", [np.array, torch.tensor])
@pytest.mark.parametrize("name", TEMPLATES)
def test_other_templates_of_a_vector_are_swapped(name, convert):
    template, values, indices = TEMPLATES[name]
    tape = qml.tape.QuantumScript([template(convert(values))], [qml.state()])
    (swapped,), _ = approximate_state_prep(tape, fidelity=1)
    assert [type(op) for op in swapped.operations] == [VDSPEmbedding]
    (state,) = qml.execute([swapped], qml.device("default.qubit", wires=3))
    np.testing.assert_allclose(state[list(indices)], values, atol=2e-6)


def test_the_coefficients_of_a_superposition_keep_their_gradient():
    def circuit(angle):
        TEMPLATES["Superposition"][0](qml.math.stack([qml.math.cos(angle), qml.math.sin(angle)]))
        return qml.expval(qml.Z(0))

    slope = qml.grad(approximate_state_prep(qnode(circuit), fidelity=1))(qml.numpy.array(0.4))
    assert slope == pytest.approx(2 * np.sin(0.8), abs=1e-5)


HAMILTONIAN = qml.dot([0.3, 0.5, 0.2], [qml.X(2), qml.Z(2), qml.Y(2)])


@pytest.mark.parametrize("wrap", [lambda op: op, qml.adjoint], ids=["plain", "adjoint"])
@pytest.mark.parametrize(
    "op",
    [
        qml.MPSPrep([np.eye(2) / 2**0.5, np.eye(2)], [0, 1], [2]),
        qml.PrepSelPrep(HAMILTONIAN, [0, 1]),
        qml.Qubitization(HAMILTONIAN, [0, 1]),
        qml.CosineWindow([0, 1]),
        qml.Superposition(FEW, [[0] * 30, [1] * 30], range(30), 30),
    ],
    ids=lambda op: op.name,
)
def test_a_template_that_stays_exact_is_named(op, wrap):
    with pytest.warns(UserWarning, match=f"leaves {op.name} exact"):
        (swapped,), _ = approximate_state_prep(qml.tape.QuantumScript([wrap(op)]))
    assert swapped.operations == [wrap(op)]


def test_a_decomposed_block_encoding_is_swapped():
    tape = qml.tape.QuantumScript(qml.PrepSelPrep(HAMILTONIAN, [0, 1]).decomposition())
    (swapped,), _ = approximate_state_prep(tape, fidelity=1)
    assert repr(swapped.operations).count("VDSPEmbedding") == 2
    block = qml.matrix(swapped, range(3))[:2, :2]
    np.testing.assert_allclose(block, HAMILTONIAN.matrix(), atol=2e-6)
