import pickle
from itertools import permutations

import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError, WireError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeFez

from pl_vdsp import VDSPStatePrep
from tests.hardware.iqm_server import StandInServer
from tests.hardware.states import (
    LOPSIDED,
    LOPSIDED_ODDS,
    as_preparation,
    execute,
    frequencies,
    iqm,
    total_variation,
)
from tests.plain_circuits import dense_state, random_circuit

WIRES = [2, 0, 1]


def test_the_lopsided_state_tells_every_wire_order_apart():
    for order in list(permutations(range(3)))[1:]:
        moved = LOPSIDED_ODDS.reshape(2, 2, 2).transpose(order).ravel()
        assert total_variation(moved, LOPSIDED_ODDS) > 0.25


@pytest.mark.parametrize("fake", ["adonis", "aphrodite", "apollo", "deneb", "garnet"])
def test_samples_agree_with_the_state_on_every_fake(fake):
    samples = execute(iqm(fake, WIRES), [LOPSIDED.template(WIRES)], qml.sample())
    assert total_variation(frequencies(samples), LOPSIDED_ODDS) < 0.16


@pytest.mark.parametrize("fake", ["adonis", "deneb"])
def test_samples_agree_through_a_fakes_own_run_method(fake):
    samples = execute(iqm(fake, WIRES, seed=None), [LOPSIDED.template(WIRES)], qml.sample())
    assert total_variation(frequencies(samples), LOPSIDED_ODDS) < 0.16


def test_few_shots_on_eight_wires_keep_their_order_and_the_fakes_noise():
    """These are simulated by another method than the fake's own."""
    bits, device = [1, 1, 0, 1, 0, 0, 0, 1], iqm("garnet", 8, seed=None)
    samples = execute(device, [qml.BasisState(bits, range(8))], qml.sample(), shots=200)
    assert samples.mean(axis=0).round().tolist() == bits
    assert (samples != bits).any()


@pytest.mark.parametrize("chip", ["garnet", "deneb"])
@pytest.mark.parametrize("device_wires", [WIRES, [0, 1, 2], ["spare", 1, 2, 0]], ids=str)
def test_samples_agree_through_the_real_backend_class(chip, device_wires):
    server = StandInServer(chip)
    device = iqm(server.backend(), device_wires)
    samples = execute(device, [LOPSIDED.template(WIRES)], qml.sample(wires=WIRES))
    assert total_variation(frequencies(samples), LOPSIDED_ODDS) < 0.04
    assert len(server.gates("cz")) == 2
    assert bool(server.gates("move")) == (chip == "deneb")


@pytest.mark.parametrize(
    "backend", [AerSimulator(), GenericBackendV2(5, seed=0)], ids=["aer", "generic"]
)
def test_any_qiskit_backend_will_do(backend):
    device = qml.device("vdsp.qiskit", list("cab"), backend=backend, twirls=2, seed=0)
    assert device.name == "vdsp.qiskit"
    probabilities = execute(device, [LOPSIDED.template(list("cab"))], qml.probs())
    assert total_variation(probabilities, LOPSIDED_ODDS) < 0.05


def test_samples_are_in_random_order_and_a_seed_repeats_them():
    first, second = (execute(iqm("adonis", 1), [qml.H(0)], qml.sample()) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert np.mean(first[1:] != first[:-1]) == pytest.approx(0.5, abs=0.05)


def test_counts_and_samples_of_some_wires(server):
    counts, everything, samples, signs = execute(
        iqm(server.backend(), list("xyz")),
        [qml.X("z")],
        qml.counts(wires=["z", "x"]),
        qml.counts(),
        qml.sample(wires=["y", "z"]),
        qml.sample(qml.Z("z")),
        shots=5,
    )
    assert (counts, everything) == ({"10": 5}, {"001": 5})
    assert (samples.tolist(), signs.tolist()) == ([[0, 1]] * 5, [-1] * 5)


def flat(result):
    return np.hstack(result if isinstance(result, tuple) else [result])


HERMITIAN = np.array([[1, 0.5j, 0, 0.2], [-0.5j, 0, 0.3, 0], [0, 0.3, -1, 0], [0.2, 0, 0, 0.5]])


@pytest.mark.parametrize("m3", [False, True])
@pytest.mark.parametrize(
    "measurements",
    [
        [qml.expval(qml.X("a")), qml.expval(qml.X("a") @ qml.Y("c")), qml.var(qml.Y("c"))],
        [qml.expval(qml.Z("b")), qml.probs(["c", "a"]), qml.expval(qml.Y("b"))],
        [qml.expval(0.5 * qml.X("a") @ qml.Z("b") - 0.7 * qml.Y("a") + 2 * qml.I("c"))],
        [qml.expval(qml.Hermitian(HERMITIAN, ["c", "a"])), qml.var(qml.H("b"))],
        [qml.expval(qml.X("a") @ qml.Y("c") @ qml.X("a")), qml.probs(op=qml.Y("c") @ qml.X("b"))],
        [qml.expval(qml.Projector([1, 0], ["b", "a"])), qml.var(-0.5 * qml.X("c"))],
        [qml.var(qml.Hermitian(HERMITIAN, ["b", "a"])), qml.expval(qml.I("c"))],
    ],
    ids=["commuting", "mixed", "sum", "hermitian", "repeated", "projector", "identity"],
)
def test_statistics_match_an_exact_simulator(server, measurements, m3):
    if m3:
        server.readout = dict.fromkeys(server.architecture.qubits, (0.03, 0.1))
    operations = [as_preparation(random_circuit(is_complex=True)).template(list("bca"))]
    device = iqm(server.backend(), list("cab"), m3=m3)
    measured = execute(device, operations, *measurements, shots=4000)
    exact = execute(qml.device("default.qubit"), operations, *measurements, shots=None)
    np.testing.assert_allclose(flat(measured), flat(exact), atol=0.06)


def test_gates_off_a_line_and_exact_state_preparation_are_routed(server):
    state = dense_state(random_circuit(is_complex=True))
    operations = [qml.StatePrep(state, WIRES), qml.Toffoli([0, 1, 2]), qml.I([0, 1])]
    measured = execute(iqm(server.backend()), operations, qml.probs(WIRES))
    exact = execute(qml.device("default.qubit"), operations, qml.probs(WIRES), shots=None)
    assert total_variation(measured, exact) < 0.04


def test_a_barrier_keeps_gates_from_cancelling(server):
    operations = [qml.H(0), qml.CNOT([0, 1]), qml.Barrier([0, 1]), qml.CNOT([0, 1]), qml.H(0)]
    assert execute(iqm(server.backend(), 2), operations, qml.counts(), shots=9) == {"00": 9}
    assert len(server.gates("cz")) == 2


def test_a_broadcast_is_one_job(server):
    angles = np.array([0.3, 1.5, 2.9])
    values = execute(iqm(server.backend()), [qml.RX(angles, 1)], qml.expval(qml.Z(1)))
    np.testing.assert_allclose(values, np.cos(angles), atol=0.06)
    assert [len(request.circuits) for request in server.requests] == [3]


def test_a_shot_vector_splits_one_set_of_shots(server):
    results = execute(
        iqm(server.backend()),
        [qml.RX(np.array([0, np.pi]), 0)],
        qml.sample(wires=0),
        qml.expval(qml.Z(0)),
        shots=[3, (5, 2)],
    )
    assert [samples.shape for samples, _ in results] == [(2, 3, 1), (2, 5, 1), (2, 5, 1)]
    assert [values.tolist() for _, values in results] == [[1, -1]] * 3
    assert {request.shots for request in server.requests} == {13}


def test_tapes_keep_their_own_numbers_of_shots(server):
    tapes = [
        qml.tape.QuantumScript([qml.X(wire)], [qml.counts()], shots=shots)
        for wire, shots in enumerate([7, 4, 7])
    ]
    assert qml.execute(tapes, iqm(server.backend())) == ({"100": 7}, {"010": 4}, {"001": 7})


def test_parameter_shift_gradient_of_the_templates_angles(server):
    def energy(angles):
        VDSPStatePrep(angles, WIRES, layout=LOPSIDED.circuit.layout)
        return qml.expval(qml.X(2) + 0.5 * qml.Z(1))

    angles = qml.numpy.array(LOPSIDED.angles)
    device = iqm(server.backend())
    with qml.Tracker(device) as tracker:
        measured = qml.grad(qml.set_shots(qml.QNode(energy, device), 2000))(angles)
    exact = qml.grad(qml.QNode(energy, qml.device("default.qubit")))(angles)
    assert abs(exact).max() > 0.3
    np.testing.assert_allclose(measured, exact, atol=0.06)
    assert len(server.requests) == 2
    assert tracker.totals["shots"] == sum(r.shots * len(r.circuits) for r in server.requests)


@pytest.mark.parametrize(
    "measurement",
    [qml.state(), qml.density_matrix(0), qml.vn_entropy(0), qml.classical_shadow(0)],
    ids=str,
)
@pytest.mark.parametrize("shots", [None, 10])
def test_what_hardware_cannot_measure_is_refused_before_anything_is_sent(
    server, measurement, shots
):
    good = qml.tape.QuantumScript([], [qml.probs()], shots=10)
    bad = qml.tape.QuantumScript([], [measurement], shots=shots)
    with pytest.raises(DeviceError, match="Hardware cannot measure"):
        qml.execute([good, bad], iqm(server.backend()))
    assert not server.requests


@pytest.mark.parametrize("measure", [qml.var, qml.sample, qml.counts])
@pytest.mark.parametrize("observable", [qml.X(0) + qml.Y(0) @ qml.Z(1), 2 * (qml.Z(0) + qml.Z(1))])
def test_a_sum_is_measured_only_by_expval(server, measure, observable):
    with pytest.raises(DeviceError, match=r"Use qml\.expval"):
        execute(iqm(server.backend()), [], measure(op=observable))
    assert not server.requests


def test_the_advice_for_the_variance_of_a_sum_works(server):
    h = qml.X(0) + qml.Y(0) @ qml.Z(1) + qml.Z(1)
    matrix, gates = qml.Hermitian(qml.matrix(h), h.wires), [qml.RY(1.0, 0)]
    square, mean, whole = execute(
        iqm(server.backend()), gates, qml.expval(h @ h), qml.expval(h), qml.var(matrix), shots=8000
    )
    exact = execute(qml.device("default.qubit"), gates, qml.var(h), shots=None)
    assert [square - mean**2, whole] == pytest.approx([exact, exact], abs=0.2)


@pytest.mark.parametrize("backend", ["adonis", "deneb", AerSimulator()], ids=str)
def test_a_device_can_be_pickled_after_a_run(backend):
    device, gates = iqm(backend), [LOPSIDED.template()]
    execute(device, gates, qml.counts(), shots=20)
    copied = pickle.loads(pickle.dumps(device))
    assert copied.jobs[0].counts == device.jobs[0].counts
    first, second = (execute(each, gates, qml.counts(), shots=20) for each in (device, copied))
    assert first == second


def test_a_circuit_too_wide_for_a_simulator_is_refused_before_it_is_sent():
    device = iqm(FakeFez(), 100)
    with pytest.raises(ValueError, match=r"fake_fez is a simulator.* not 100\. Use fewer wires"):
        execute(device, [qml.H(wire) for wire in range(100)], qml.sample())
    assert not device.jobs


@pytest.mark.parametrize(
    ("method", "gate", "wires"),
    [("automatic", qml.S, 60), ("matrix_product_state", qml.T, 60), ("statevector", qml.T, 1)],
)
def test_a_wide_circuit_that_needs_no_dense_state_runs(method, gate, wires):
    backend = AerSimulator(method=method, n_qubits=60)
    gates = [operation(wire) for wire in range(60) for operation in (qml.X, gate)]
    counts = execute(iqm(backend, 60), gates, qml.counts(wires=range(wires)), shots=2)
    assert counts == {"1" * wires: 2}


def test_no_shots_is_refused(server):
    with pytest.raises(DeviceError, match=r"qml\.set_shots"):
        execute(iqm(server.backend()), [], qml.probs(), shots=None)
    assert not server.requests


def test_a_mid_circuit_measurement_is_refused(server):
    @qml.set_shots(10)
    @qml.qnode(iqm(server.backend()))
    def circuit():
        qml.cond(qml.measure(0), qml.X)(1)
        return qml.probs(1)

    with pytest.raises(DeviceError, match=r"not supported with vdsp\.iqm"):
        circuit()
    assert not server.requests


def test_too_many_wires_are_refused(server):
    with pytest.raises(ValueError, match="21 wires do not fit on the 20 qubits of stand-in"):
        iqm(server.backend(), 21)
    with pytest.raises(WireError, match="not found on the device"):
        execute(iqm(server.backend()), [qml.X(3)], qml.probs())
    assert not server.requests


def test_no_chain_of_that_length_is_refused_before_anything_is_sent():
    server = StandInServer("adonis")
    line = as_preparation(random_circuit([(0, 1), (1, 2), (2, 3)])).template()
    tapes = [
        qml.tape.QuantumScript(ops, [qml.probs()], shots=n) for ops, n in [([], 5), ([line], 9)]
    ]
    with pytest.raises(ValueError, match="no chain of 4 connected qubits"):
        qml.execute(tapes, iqm(server.backend(), 5))
    assert not server.requests


@pytest.mark.parametrize("targets", [[1], [1, 2, 3, 4]])
def test_a_circuit_that_needs_no_long_chain_can_fill_a_star_shaped_chip(targets):
    operations = [qml.X(0), *(qml.CNOT([0, wire]) for wire in targets)]
    counts = execute(iqm(StandInServer("adonis").backend(), 5), operations, qml.counts(), shots=4)
    assert counts == {("1" * (1 + len(targets))).ljust(5, "0"): 4}
