import numpy as np
import pennylane as qml
import pytest
from pennylane.exceptions import DeviceError
from qiskit_aer import AerSimulator

from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, execute, iqm, total_variation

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
