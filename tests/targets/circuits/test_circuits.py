import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer.library import SaveStatevector, SetStatevector
from qiskit_aer.noise import depolarizing_error
from scipy.stats import unitary_group

from pl_vdsp import Target, compile_state
from pl_vdsp._targets.chain import amplitudes_at
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state


def lopsided():
    circuit = QuantumCircuit(4, global_phase=0.3)
    circuit.h(0)
    circuit.ry(0.4, 2)
    circuit.cx(0, 3)
    circuit.rzz(0.7, 2, 3)
    circuit.t(3)
    circuit.crx(1.1, 3, 1)
    return circuit


def gates(angle):
    qml.RX(angle, "b")
    qml.H("a")
    qml.IsingXY(0.5, ["b", "c"])
    qml.Toffoli(["a", "c", "b"])
    qml.GlobalPhase(0.2)


def assert_is(target, state):
    np.testing.assert_allclose(target.state(), state, atol=1e-10)
    np.testing.assert_allclose(dense_state(target.circuit), state, atol=1e-10)


def test_a_qiskit_circuit_gives_qiskit_s_state():
    measured = lopsided().measure_all(inplace=False)
    assert_is(Target.from_circuit(measured), Statevector(lopsided()).data)
    (initialised := QuantumCircuit(2)).initialize(random_state(2))
    assert_is(Target.from_circuit(initialised), random_state(2))


@pytest.mark.parametrize("wires", [None, ["c", "x", "a", "b"]])
def test_a_qnode_a_function_and_a_tape_give_pennylane_s_state(wires):
    @qml.qnode(qml.device("default.qubit", wires=wires))
    def node(angle):
        gates(angle)
        return qml.state()

    assert_is(Target.from_circuit(node, [0.9]), node(0.9))
    if wires is None:
        assert_is(Target.from_circuit(gates, kwargs={"angle": 0.9}), node(0.9))
        assert_is(Target.coerce(qml.tape.make_qscript(gates)(0.9)), node(0.9))


def weak_pair(angle):
    """Bond dimension 1 loses sin²(angle / 2) of it."""
    circuit = QuantumCircuit(28)
    circuit.ry(angle, 13)
    circuit.cx(13, 14)
    return circuit


def test_a_large_cut_is_warned_of_at_once():
    with pytest.warns(UserWarning, match="max_bond"):
        target = Target.from_circuit(weak_pair(1.0), max_bond=1)
    assert target.truncation_error == pytest.approx(np.sin(0.5) ** 2)
    assert Target.from_circuit(weak_pair(1.0), max_bond=2).truncation_error < 1e-12


def test_a_small_cut_is_warned_of_where_the_goal_is_as_fine():
    target = Target.from_circuit(weak_pair(0.002), max_bond=1)
    compile_state(target, strategy="mpd", fidelity=0.99)
    with pytest.warns(UserWarning, match="about 1e-06.*max_bond"):
        compile_state(target, strategy="mpd", fidelity=0.999999)
    with pytest.warns(UserWarning, match="max_bond"):
        compile_state(target, strategy="mpd", max_cx=3)


@pytest.mark.parametrize("coupling", ["all", [(3, 0), (1, 0), (0, 2)]])
def test_the_result_has_no_more_cx_than_the_circuit(coupling):
    prep = compile_state(lopsided(), coupling=coupling, fidelity=1, effort=0.01)
    assert prep.cx_count <= 5
    np.testing.assert_allclose(prep.state(), Statevector(lopsided()).data, atol=1e-5)


def test_a_long_circuit_on_a_line_is_itself_a_start():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(9)
    for wire in rng.integers(8, size=45):
        circuit.ry(rng.normal(), wire)
        circuit.ry(rng.normal(), wire + 1)
        circuit.cx(wire, wire + 1)
    prep = compile_state(circuit, fidelity=1, time_limit=1e-3)
    assert prep.converged
    assert prep.cx_count <= 45


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_an_openqasm_file_is_read(dump, tmp_path):
    (path := tmp_path / "circuit.qasm").write_text(dump(lopsided()))
    assert abs(np.vdot(Target.from_file(path).state(), Statevector(lopsided()))) == pytest.approx(1)
    path.write_text(dump(lopsided())[:-9])
    with pytest.raises(ValueError, match="cannot read it as OpenQASM"):
        Target.from_file(path)


def test_our_own_openqasm_keeps_its_order(tmp_path):
    prep = compile_state([1, 2, 3, 9], fidelity=1)
    (path := tmp_path / "circuit.qasm").write_text(prep.to_qasm(wire_order="pennylane"))
    np.testing.assert_allclose(Target.from_file(path).state(), prep.state(), atol=1e-9)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: (c.measure_all(), c.x(0)), "measurement in mid-circuit"),
        (lambda c: c.reset(0), "a reset"),
        (lambda c: c.rx(Parameter("t"), 0), "without values, such as t"),
        (lambda c: c.initialize([0, 1], 0), "a reset"),
    ],
)
def test_what_is_no_state_is_refused(spoil, message):
    spoil(circuit := lopsided())
    with pytest.raises(ValueError, match=message):
        Target.from_circuit(circuit)


def test_pennylane_s_measurements_in_mid_circuit_are_refused():
    with pytest.raises(ValueError, match="mid-circuit"):
        Target.from_circuit(lambda: qml.cond(qml.measure(0), qml.X)(1))


def test_an_evolution_is_its_product_formula_on_every_version(assert_reads_as):
    gate = PauliEvolutionGate(SparsePauliOp(["XX", "IZ"]), 1.0)
    (circuit := QuantumCircuit(2)).append(gate, [0, 1])
    assert_reads_as(circuit, Statevector(gate.definition).data)


def test_a_layout_is_named():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.swap(0, 1)
    with pytest.warns(UserWarning, match=r"layout.*\[1, 0\]"):
        Target.from_circuit(transpile(circuit, basis_gates=["cx", "u"], optimization_level=2))
    in_place = transpile(circuit, coupling_map=[[0, 1], [1, 0]], optimization_level=0)
    assert_is(Target.from_circuit(in_place), [0, 0, 1, 0])


def test_pennylane_s_routing_is_undone(assert_reads_as):
    @qml.transforms.transpile(coupling_map=[(0, 1), (1, 2)])
    @qml.qnode(qml.device("default.qubit", wires=3))
    def node():
        qml.RY(0.4, 0)
        qml.CNOT([0, 2])
        return qml.state()

    assert_reads_as(node, node())


def test_other_post_processing_is_named():
    @qml.transform
    def reverse(tape):
        return [tape], lambda results: results[0][::-1]

    node = qml.QNode(lambda: (qml.X(0), qml.X(0), qml.state())[-1], qml.device("default.qubit", 1))
    with pytest.warns(UserWarning, match="transform reverse post-processes"):
        Target.from_circuit(reverse(node))
    assert_is(Target.coerce(qml.transforms.cancel_inverses(node)), [1, 0])


def test_what_leaves_one_state_in_qiskit_is_read(assert_reads_as):
    circuit = QuantumCircuit(5, 1)
    circuit.reset(range(5))
    circuit.measure(0, 0)
    with circuit.box():
        circuit.compose(lopsided(), range(4), inplace=True)
    circuit.u(0.3, 0.4, 0.5, 4)
    circuit.reset(4)
    circuit.append(SaveStatevector(5), range(5))
    circuit.initialize([0.6, 0.8j], 4)
    assert_reads_as(circuit, np.kron([0.6, 0.8j], Statevector(lopsided())))


def test_aer_s_set_statevector_is_read(assert_reads_as):
    (circuit := QuantumCircuit(3)).append(SetStatevector(random_state(3)), range(3))
    assert_reads_as(circuit, random_state(3))


def test_noise_is_refused():
    (circuit := lopsided()).append(depolarizing_error(0.1, 1), [0])
    with pytest.raises(ValueError, match="noise"):
        Target.from_circuit(circuit)
    with pytest.raises(ValueError, match="noise channel"):
        Target.from_circuit(lambda: qml.BitFlip(0.1, 0))
    with pytest.raises(ValueError, match="not unitary"):
        Target.from_circuit(lambda: qml.QubitUnitary(np.ones((2, 2)), 0))


def with_work_wires():
    qml.H("x")
    qml.ctrl(qml.BasisEmbedding([1], "y"), ["x", "z", "w"], [1, 0, 0], work_wires=["spare"])
    qml.MultiControlledX(["x", "y", "z", "w"], [1, 1, 0], work_wires=["other"])


def with_allocation():
    qml.H(0)
    with qml.allocate(1, restored=True) as [work]:
        qml.CNOT([0, work])
        qml.CRY(0.7, [work, 1])
        qml.CNOT([0, work])


def with_sparse_state():
    qml.StatePrep(scipy.sparse.csr_matrix([0, 0.6, 0, -0.8j]), [2, 0])
    qml.CNOT([2, 1])


def in_single_precision():
    qml.StatePrep(np.float32([0.6, 0.8]), 0)
    qml.CRY(np.float32(0.3), [0, 1])
    qml.QubitUnitary(qml.IsingXY.compute_matrix(0.4).astype(np.complex64), [0, 1])


def with_postselection():
    gates(0.3)
    qml.Projector([1], "b")


def with_a_wide_state():
    qml.H(3)
    qml.StatePrep(random_state(11), [12, 0, 1, 2, 9, 4, 5, 6, 8, 10, 11])
    qml.CRY(0.3, [0, 7])


def with_a_wide_matrix():
    qml.QubitUnitary(unitary_group.rvs(128, random_state=0), [3, 1, 0, 2, 6, 5, 4])


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (with_work_wires, {}),
        (with_allocation, {}),
        (with_sparse_state, {}),
        (in_single_precision, {"tolerance": 1e-6}),
        (with_postselection, {"has_start": False}),
        (with_a_wide_state, {"has_start": False}),
        (with_a_wide_matrix, {"has_start": False}),
    ],
)
def test_what_leaves_one_state_in_pennylane_is_read(function, options, assert_reads_as):
    node = qml.QNode(lambda: (function(), qml.state())[1], qml.device("default.qubit"))
    assert_reads_as(function, node(), **options)


def test_a_sparse_state_on_many_wires_is_read():
    state = scipy.sparse.csr_matrix(([0.6, 0.8], ([0, 0], [1, 2**29])), (1, 2**30))
    target = Target.from_circuit(lambda: (qml.StatePrep(state, range(30)[::-1]), qml.X(1)))
    bits = np.zeros((2, 30), int)
    bits[:, 1] = bits[0, 0] = bits[1, 29] = 1
    np.testing.assert_allclose(amplitudes_at(target.tensors, bits), [0.6, 0.8])


def test_a_real_state_stays_real_through_many_complex_gates():
    def marked():
        for wire in range(9):
            qml.RY(1 + wire, wire)
        qml.GroverOperator(range(9))

    assert not Target.from_circuit(marked).is_complex


def test_a_borrowed_name_counts_for_nothing_under_a_control(assert_reads_as):
    own = QuantumCircuit(2, name="swap")
    own.h([0, 1])
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.append(own.to_gate().control(1, annotated=False), range(3))
    assert_reads_as(circuit, [0, 0.5] * 4)


def test_a_postselected_measurement_leaves_one_state(assert_reads_as):
    def heralded():
        qml.H(0)
        qml.CRY(0.8, [0, 1])
        qml.measure(0, postselect=1, reset=True)

    assert_reads_as(heralded, [np.cos(0.4), np.sin(0.4), 0, 0], has_start=False)
