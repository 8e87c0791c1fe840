import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector

from pl_vdsp import Target, compile_state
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


def test_past_the_dense_limit_the_truncation_is_reported(monkeypatch):
    monkeypatch.setattr("pl_vdsp._targets.target.MAX_DENSE_QUBITS", 2)
    state = Statevector(lopsided()).data
    whole, cut = (Target.from_circuit(lopsided(), max_bond=bond) for bond in (8, 1))
    assert_is(whole, state)
    assert whole.truncation_error < 1e-12 < 0.3 < cut.truncation_error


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
    with pytest.raises(ValueError, match="not valid OpenQASM"):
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
