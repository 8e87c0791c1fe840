import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from pl_vdsp import Circuit, CircuitBuilder, VDSPStatePrep
from tests.conformance import assert_conforms
from tests.plain_circuits import dense_state, random_circuit

REAL, COMPLEX = random_circuit(), random_circuit(is_complex=True)
SIMULATORS = ["default.qubit", "lightning.qubit", "default.mixed"]
both_types = pytest.mark.parametrize("circuit", [REAL, COMPLEX], ids=["real", "complex"])


def template(circuit, wires=range(3), angles=None):
    angles = circuit.angles if angles is None else angles
    return VDSPStatePrep(angles, wires, layout=circuit.layout)


def batch_of(circuit, size, seed=1):
    angles = np.random.default_rng(seed).uniform(-3, 3, (size, circuit.layout.num_angles))
    return angles, np.array([dense_state(Circuit(circuit.layout, row)) for row in angles])


def run(operations, measurement, device="default.qubit", wires=3, shots=None):
    tape = qml.tape.QuantumScript(operations, [measurement], shots=shots)
    return qml.execute([tape], qml.device(device, wires=wires))[0]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-10)


@pytest.fixture(params=[False, True], ids=["plain", "graph"])
def _either_decomposer(request):
    if request.param:
        qml.decomposition.enable_graph()
    yield
    qml.decomposition.disable_graph()


@both_types
def test_passes_pennylanes_conformance_test(circuit):
    assert_conforms(template(circuit))


def test_a_batch_passes_pennylanes_conformance_test():
    batch = template(REAL, angles=batch_of(REAL, 2)[0])
    assert_conforms(batch, skip_differentiation=True)


@both_types
@pytest.mark.usefixtures("_either_decomposer")
@pytest.mark.parametrize("device", SIMULATORS)
def test_prepares_the_state_with_its_phase(circuit, device):
    state = dense_state(circuit)
    expected = np.outer(state, state.conj()) if device == "default.mixed" else state
    assert_close(run([template(circuit)], qml.state(), device), expected)


@both_types
def test_runs_on_aer(circuit):
    probabilities = run([template(circuit)], qml.probs(), "qiskit.aer", shots=20_000)
    np.testing.assert_allclose(probabilities, abs(dense_state(circuit)) ** 2, atol=0.02)


def by_decompose(tape, gate_set):
    return qml.transforms.decompose(tape, gate_set=gate_set)[0][0]


def by_compile(tape, gate_set):
    return qml.compile(tape, basis_set=gate_set)[0][0]


@both_types
@pytest.mark.usefixtures("_either_decomposer")
@pytest.mark.parametrize("lower", [by_decompose, by_compile])
@pytest.mark.parametrize("wrap", [lambda op: op, qml.adjoint], ids=["plain", "adjoint"])
@pytest.mark.parametrize("gate", ["CZ", "CNOT"])
def test_decomposes_into_as_many_two_qubit_gates_as_it_counts(gate, wrap, lower, circuit):
    tape = qml.tape.QuantumScript([wrap(template(circuit))])
    lowered = lower(tape, {gate, "RX", "RY", "RZ", "GlobalPhase"})
    assert [op.name for op in lowered if len(op.wires) == 2] == [gate] * 3
    assert_close(qml.matrix(lowered, range(3)), qml.matrix(tape, range(3)))


@pytest.mark.usefixtures("_either_decomposer")
def test_a_batch_decomposes_into_as_many_cnot_as_it_counts():
    angles, states = batch_of(REAL, 2)
    tape = qml.tape.QuantumScript([template(REAL, angles=angles)])
    lowered = by_decompose(tape, {"CNOT", "RX", "RY", "RZ", "GlobalPhase"})
    assert [op.name for op in lowered if len(op.wires) == 2] == ["CNOT"] * 3
    assert_close(run(lowered.operations, qml.state()), states)


@pytest.mark.usefixtures("_either_decomposer")
def test_compiling_to_cnot_adds_no_rotation_to_a_real_circuit():
    lowered = by_compile(qml.tape.QuantumScript([template(REAL)]), {"CNOT", "RY", "GlobalPhase"})
    assert sum(op.name == "RY" for op in lowered) == len(REAL.slots)


def test_other_cz_keep_pennylanes_rule():
    template(REAL).decomposition()
    assert [op.name for op in qml.CZ([0, 1]).decomposition()] != ["RY", "CNOT", "RY"]


@pytest.mark.usefixtures("_either_decomposer")
@pytest.mark.parametrize("phase", [0.0, -0.0, np.pi, -np.pi, 2 * np.pi, 1e-16])
def test_a_real_state_exports_as_openqasm_2_with_its_sign(phase):
    circuit = REAL.with_phase(phase)
    text = qml.to_openqasm(qml.tape.QuantumScript([template(circuit)]), measure_all=False)
    assert_close(Statevector(qasm2.loads(text).reverse_bits()).data, dense_state(circuit))


def test_a_phase_of_zero_keeps_its_gradient():
    @qml.qnode(qml.device("default.qubit"), diff_method="parameter-shift")
    def interfere(angles):
        qml.H("control")
        qml.ctrl(template(REAL, angles=angles), "control")
        return qml.expval(qml.Y("control"))

    circuit = REAL.with_phase(0.0)
    slope = qml.grad(interfere)(qml.numpy.array(circuit.angles))[-1]
    assert slope == pytest.approx(dense_state(circuit)[0].real)


@pytest.mark.usefixtures("_either_decomposer")
def test_added_noise_reaches_its_gates():
    noise = qml.NoiseModel({qml.noise.op_eq(qml.CZ): qml.noise.partial_wires(qml.BitFlip, 0.1)})

    @qml.qnode(qml.device("default.mixed", wires=3))
    def purity():
        template(REAL)
        return qml.purity(range(3))

    assert qml.add_noise(purity, noise, level="device")() < 0.8


@pytest.mark.parametrize("phase", [-1, 1j])
def test_a_basis_state_keeps_its_phase(phase):
    circuit = CircuitBuilder(1).rotate(0, phase * np.eye(2)).build()
    assert_close(run([template(circuit, [0])], qml.state(), wires=1), [phase, 0])


@pytest.mark.usefixtures("_either_decomposer")
@pytest.mark.parametrize("device", SIMULATORS[:2])
def test_control_and_adjoint_have_the_right_phase(device):
    state, zero = dense_state(COMPLEX), np.eye(8)[0]
    prepare = template(COMPLEX, [1, 2, 3])
    controlled = run([qml.H(0), qml.ctrl(prepare, 0)], qml.state(), device, wires=4)
    assert_close(controlled, np.concatenate([zero, state]) / np.sqrt(2))
    undo = [qml.StatePrep(state, range(3)), qml.adjoint(template(COMPLEX))]
    assert_close(run(undo, qml.state(), device), zero)


@pytest.mark.parametrize(
    ("wires", "device_wires"),
    [([2, 1, 0], 3), ("bca", list("abc")), ([4, 0, 2], 5)],
)
@pytest.mark.parametrize("device", [*SIMULATORS, "qiskit.aer"])
def test_the_state_lands_on_the_given_wires_in_order(device, wires, device_wires):
    shots = 20_000 if device == "qiskit.aer" else None
    wires = list(wires)
    probabilities = run([template(REAL, wires)], qml.probs(wires), device, device_wires, shots)
    expected = abs(dense_state(REAL)) ** 2
    np.testing.assert_allclose(probabilities, expected, atol=0.02 if shots else 1e-10)


@both_types
@pytest.mark.parametrize("size", [1, 4])
@pytest.mark.parametrize("device", SIMULATORS)
def test_a_batch_after_other_gates_is_applied(circuit, size, device):
    angles, states = batch_of(circuit, size)
    operations = [qml.X(0), template(circuit, [1, 2, 3], angles)]
    probabilities = run(operations, qml.probs(), device, wires=4)
    assert_close(probabilities, np.hstack([0 * states, abs(states) ** 2]))


@pytest.mark.usefixtures("_either_decomposer")
@pytest.mark.parametrize("device", SIMULATORS[:2])
def test_a_batch_keeps_each_phase(device):
    angles, states = batch_of(COMPLEX, 4)
    assert_close(run([template(COMPLEX, angles=angles)], qml.state(), device), states)
    controlled = [qml.X(0), qml.ctrl(template(COMPLEX, [1, 2, 3], angles), 0)]
    assert_close(run(controlled, qml.state(), device, wires=4)[:, 8:], states)


def test_a_batch_runs_on_aer():
    angles, states = batch_of(REAL, 2)
    probabilities = run([template(REAL, angles=angles)], qml.probs(), "qiskit.aer", shots=20_000)
    np.testing.assert_allclose(probabilities, abs(states) ** 2, atol=0.02)


@pytest.mark.parametrize("rows", [0, slice(None)], ids=["one", "batch"])
@pytest.mark.parametrize("device", SIMULATORS)
def test_torch_layers_train_behind_numpy_angles(device, rows):
    import torch

    angles, states = batch_of(REAL, 2)

    @qml.qnode(qml.device(device, wires=3))
    def model(weight):
        template(REAL, angles=angles[rows])
        qml.RY(weight, 0)
        return qml.expval(qml.X(0))

    slope = torch.autograd.functional.jacobian(model, torch.tensor(0.0, dtype=torch.float64))
    assert_close(slope, abs(states[rows]) ** 2 @ np.repeat([1, -1], 4))


@pytest.mark.parametrize("device", SIMULATORS[:2])
def test_swap_test_between_two_batched_registers(device):
    (left, lefts), (right, rights) = batch_of(REAL, 3), batch_of(COMPLEX, 3, seed=2)
    operations = [template(REAL, [1, 2, 3], left), template(COMPLEX, [4, 5, 6], right), qml.H(0)]
    operations += [qml.CSWAP([0, wire, wire + 3]) for wire in (1, 2, 3)]
    overlaps = abs((lefts.conj() * rights).sum(axis=1)) ** 2
    assert_close(run(operations, qml.expval(qml.X(0)), device, wires=7), overlaps)


@pytest.mark.parametrize("device", SIMULATORS)
def test_a_float32_torch_batch_can_be_sampled(device):
    import torch

    angles, states = batch_of(REAL, 2)
    prepare = template(REAL, angles=torch.tensor(angles, dtype=torch.float32))
    probabilities = run([prepare], qml.probs(), device, shots=20_000)
    np.testing.assert_allclose(probabilities, abs(states) ** 2, atol=0.02)


def autograd_gradient(function, angles):
    return qml.grad(function)(qml.numpy.array(angles))


def torch_gradient(function, angles):
    import torch

    return torch.autograd.functional.jacobian(function, torch.tensor(angles))


def jax_gradient(function, angles):
    import jax

    return jax.jit(jax.grad(function))(jax.numpy.array(angles))


@pytest.mark.parametrize("gradient", [autograd_gradient, torch_gradient, jax_gradient])
@pytest.mark.parametrize(
    ("device", "method"),
    [
        ("default.qubit", "backprop"),
        ("default.qubit", "parameter-shift"),
        ("lightning.qubit", "adjoint"),
        ("default.mixed", "backprop"),
    ],
)
def test_gradient_matches_finite_differences(gradient, device, method):
    circuit = random_circuit([(0, 1)], is_complex=True)
    observable = qml.X(0) @ qml.Y(1)

    @qml.qnode(qml.device(device, wires=2), diff_method=method)
    def energy(angles):
        template(circuit, range(2), angles)
        return qml.expval(observable)

    def plain(angles):
        state = dense_state(Circuit(circuit.layout, angles))
        return (state.conj() @ observable.matrix() @ state).real

    steps = 1e-6 * np.eye(len(circuit.angles))
    expected = [(plain(circuit.angles + h) - plain(circuit.angles - h)) / 2e-6 for h in steps]
    np.testing.assert_allclose(gradient(energy, circuit.angles), expected, atol=1e-5)


def test_the_wrong_number_of_wires_is_refused():
    with pytest.raises(ValueError, match=r"acts on 3 qubits, but got 2 wires: \[0, 1\]"):
        template(REAL, [0, 1])


@pytest.mark.parametrize("angles", [0.5, [], np.zeros(9), np.zeros((2, 2, 10))])
def test_angles_of_the_wrong_shape_are_refused(angles):
    with pytest.raises(ValueError, match=r"takes angles of shape \(10,\)"):
        template(REAL, angles=angles)


@pytest.mark.usefixtures("_either_decomposer")
def test_a_placement_survives_rebuilding_and_changes_no_gate():
    placed = VDSPStatePrep(REAL.angles, range(3), layout=REAL.layout, placement=[7, 3, 4])
    rebuilt = qml.pytrees.unflatten(*qml.pytrees.flatten(placed.map_wires({0: "a"})))
    assert rebuilt.hyperparameters["placement"] == (7, 3, 4)
    assert placed.hash != template(REAL).hash
    assert_close(run([placed], qml.state(), "lightning.qubit"), dense_state(REAL))


@pytest.mark.parametrize("placement", [(1, 2), (1, 2, 1), (1, 2, 3, 3)])
def test_a_placement_needs_one_node_for_each_wire(placement):
    with pytest.raises(ValueError, match="different node for each of 3 wires"):
        VDSPStatePrep(REAL.angles, range(3), layout=REAL.layout, placement=placement)
