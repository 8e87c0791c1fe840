from functools import partial

import mthree
import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from qiskit_aer import AerSimulator

from pl_vdsp import Circuit, Layout
from pl_vdsp.hardware import run
from tests.hardware.states import (
    LOPSIDED,
    LOPSIDED_ODDS,
    as_preparation,
    execute,
    iqm,
    total_variation,
)

WIRES = [2, 0, 1]


@pytest.fixture
def biased_server(server):
    server.readout = {"QB1": (0.0, 0.2), "QB2": (0.1, 0.02), "QB5": (0.01, 0.05)}
    return server


def test_twirling_makes_readout_errors_symmetric(biased_server):
    device = iqm(biased_server.backend(), 1, layout=["QB1"], twirls=4)
    signs = execute(device, [qml.RX(np.array([0, np.pi]), 0)], qml.expval(qml.Z(0)), shots=4000)
    np.testing.assert_allclose(signs, [0.8, -0.8], atol=0.03)


@pytest.mark.parametrize(
    ("shots", "sizes"), [(100, [(20, 5)]), (43, [(3, 3), (17, 2)]), (3, [(3, 1)])]
)
def test_twirling_spreads_the_shots_over_different_instances(server, shots, sizes):
    device = iqm(server.backend(), twirls=20)
    assert execute(device, [qml.X(0)], qml.counts(), shots=shots) == {"100": shots}
    assert [(len(request.circuits), request.shots) for request in server.requests] == sizes
    assert len({str(circuit.instructions) for circuit in server.requests[0].circuits}) > 1


@pytest.mark.parametrize("twirls", [0, 1, 4])
def test_m3_undoes_each_qubits_own_errors(biased_server, twirls):
    def distance(m3):
        layout = ["QB2", "QB5", "QB1"]
        device = iqm(biased_server.backend(), layout=layout, twirls=twirls, m3=m3)
        measured = execute(device, [LOPSIDED.template(WIRES)], qml.probs(WIRES), shots=10_000)
        assert measured.min() >= 0
        assert measured.sum() == pytest.approx(1)
        return total_variation(measured, LOPSIDED_ODDS)

    assert distance(m3=True) < 0.02 < 0.04 < distance(m3=False)


@pytest.mark.parametrize("measurement", [qml.sample(), qml.counts()], ids=str)
def test_m3_refuses_single_shots(server, measurement):
    with pytest.raises(DeviceError, match=r"Measure qml\.probs"):
        execute(iqm(server.backend(), m3=True), [], measurement)
    assert not server.requests


def test_m3_without_readout_errors_is_refused_before_anything_is_sent():
    device = iqm(AerSimulator(coupling_map=[[0, 1], [1, 2]], basis_gates=["u", "cz"]), m3=True)
    with pytest.raises(ValueError, match="M3 needs readout errors"):
        execute(device, [], qml.probs())
    assert not device.jobs


def test_m3_corrects_one_wire_among_many_that_are_random(server):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.05, 0.05))
    others = range(1, 16)
    measurements = qml.expval(qml.Z(0)), qml.var(qml.Z(0)), qml.probs(0), qml.probs(others)
    with pytest.warns(UserWarning, match="1000 shots on 15 wires are too sparse"):
        mean, variance, odds, _ = execute(
            iqm(server.backend(), 16, m3=True), map(qml.H, others), *measurements, shots=1000
        )
    assert (mean, 1 - variance / 2, odds[0]) == pytest.approx((1, 1, 1), abs=0.04)


def test_m3_corrects_a_parity_of_wires_whose_outcomes_are_sparse(server):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.03))
    ghz = [qml.H(0), *(qml.CNOT([k, k + 1]) for k in range(11))]
    parity = qml.expval(qml.prod(*map(qml.X, range(12))))
    measured = execute(iqm(server.backend(), 12, m3=True), ghz, parity, shots=1000)
    assert measured == pytest.approx(1, abs=0.12)  # 0.61 without M3.


def test_an_average_that_m3_would_drown_in_noise_stays_raw(server):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.2, 0.2))
    parity = qml.expval(qml.prod(*map(qml.Z, range(8))))
    with pytest.warns(UserWarning, match="magnify their noise 60 times, so this is the raw value"):
        measured = execute(iqm(server.backend(), 8, m3=True), [], parity)
    assert measured == pytest.approx(0.6**8, abs=0.07)


def test_when_m3_fails_the_result_is_raw(server, monkeypatch):
    # mthree's iterative solver, which it takes past 4,096 outcomes, fails on errors like these.
    monkeypatch.setattr(mthree, "M3Mitigation", partial(mthree.M3Mitigation, iter_threshold=0))
    server.readout = dict.fromkeys(server.architecture.qubits, (0.35, 0.35))
    prep = as_preparation(Circuit(Layout(9), [np.pi / 2] * 9 + [0]))
    options = {"twirls": 0, "heralding": False, "shots": 1000}
    with pytest.warns(UserWarning, match="M3 failed on 9 wires.*raw distribution"):
        result = run(np.ones(2**9), server.backend(), preparation=prep, **options)
    assert (result.shots, result.corrected) == (1000, False)
    np.testing.assert_array_equal(result.distribution, result.raw_distribution)


@pytest.mark.filterwarnings("error::UserWarning")
def test_m3_takes_the_errors_of_the_readout_that_ends_a_circuit(biased_server):
    biased_server.mid_circuit_readout = {"QB1": (0.1, 0.01)}
    device = iqm(biased_server.backend(), 1, layout=["QB1"], m3=True)
    assert execute(device, [qml.X(0)], qml.probs(), shots=4000)[1] == pytest.approx(1, abs=0.03)
