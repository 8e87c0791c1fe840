import sys
from uuid import UUID

import pennylane as qml
import pytest
from exa.common.errors.iqm_error import NotFoundError
from iqm.iqm_client import DDStrategy
from qiskit_aer import AerSimulator

from tests.hardware.iqm_server import CURRENT_CALIBRATION, URL, StandInServer
from tests.hardware.states import LOPSIDED, execute, iqm


def test_a_url_reaches_the_server_and_credentials_are_left_to_the_client(
    server, connections, monkeypatch, capsys
):
    monkeypatch.setenv("IQM_TOKEN", "opensesame")
    device = iqm(URL, quantum_computer="garnet", calibration_set=str(UUID(int=7)))
    assert execute(device, [qml.X(1)], qml.counts(), shots=3) == {"010": 3}
    assert connections == [{"iqm_server_url": URL, "quantum_computer": "garnet"}]
    assert server.requests[0].calibration_set_id == UUID(int=7)
    assert "opensesame" not in f"{vars(device)} {vars(device._sampler)} {capsys.readouterr()}"


@pytest.mark.parametrize(
    ("url", "options"),
    [
        ("https://me:opensesame@iqm.invalid", {}),
        (f"{URL}?token=opensesame", {}),
        (URL, {"token": "opensesame"}),
    ],
)
def test_credentials_are_refused_without_being_shown(connections, url, options):
    with pytest.raises((TypeError, ValueError), match="IQM_TOKEN") as caught:
        iqm(url, **options)
    assert "opensesame" not in str(caught.value)
    assert not connections


def test_by_default_the_server_is_asked_for_nothing_special(server):
    execute(iqm(server.backend()), [], qml.probs(), shots=10)
    [request] = server.requests
    assert (request.dd_mode, request.heralding_mode) == ("disabled", "none")
    assert (request.calibration_set_id, server.timeslots) == (CURRENT_CALIBRATION, [False])


@pytest.mark.parametrize("decoupling", [True, DDStrategy(gate_sequences=[(2, "XX", "center")])])
def test_options_reach_the_request(server, decoupling):
    server.heralding_loss = 0
    device = iqm(
        server.backend(),
        dynamical_decoupling=decoupling,
        heralding=True,
        calibration_set=UUID(int=7),
        use_timeslot=True,
    )
    execute(device, [], qml.probs(), shots=10)
    [request] = server.requests
    assert (request.dd_mode, request.heralding_mode) == ("enabled", "zeros")
    assert request.dd_strategy == (None if decoupling is True else decoupling)
    assert (request.calibration_set_id, server.timeslots) == (UUID(int=7), [True])


@pytest.mark.parametrize("layout", [["QB12", "QB7", "QB6"], [11, 6, 5]])
def test_a_layout_reaches_the_request(server, layout):
    device = iqm(server.backend(), list("abc"), layout=layout)
    execute(device, [LOPSIDED.template(list("abc"))], qml.probs("c"), shots=10)
    assert list(map(set, server.gates("cz"))) == [{"QB12", "QB7"}, {"QB7", "QB6"}]
    assert server.gates("measure") == [("QB6",)]


def test_a_layout_with_a_gap_warns(server):
    device = iqm(server.backend(), layout=["QB1", "QB2", "QB20"])
    with pytest.warns(UserWarning, match=r"qubits \[\[1, 19\]\], which no working edge joins"):
        execute(device, [LOPSIDED.template()], qml.probs(), shots=10)


def test_without_a_layout_the_servers_metrics_choose_the_chain(server):
    server.cz_fidelity = {("QB16", "QB20"): 0.999, ("QB19", "QB20"): 0.999, ("QB1", "QB2"): None}
    execute(iqm(server.backend()), [LOPSIDED.template()], qml.probs(), shots=10)
    assert set(server.gates("measure")) == {("QB16",), ("QB19",), ("QB20",)}


def test_a_server_without_metrics_still_runs(server, monkeypatch):
    def refuse(_):
        raise NotFoundError("no metrics here")

    monkeypatch.setattr(server, "get_calibration_set_quality_metric_set", refuse)
    with pytest.warns(UserWarning, match="gave no error rates: no metrics here"):
        assert execute(iqm(server.backend()), [qml.X(2)], qml.counts(), shots=3) == {"001": 3}


def test_routing_over_a_dead_edge_warns():
    server = StandInServer("adonis")
    server.cz_fidelity = {("QB1", "QB3"): 0.0}
    fan_out = [qml.H(0), *(qml.CNOT([0, wire]) for wire in range(1, 5))]
    with pytest.warns(UserWarning, match=r"Routing puts gates on the qubits \[\[0, 2\]\]"):
        execute(iqm(server.backend(), 5), fan_out, qml.probs(), shots=3)


@pytest.mark.parametrize("name", ["Garnet", "fake_garnet", "IQMFakeGarnet"])
def test_a_fake_is_found_by_its_usual_names(name):
    assert iqm(name).backend.name == "IQMFakeGarnetBackend"


@pytest.mark.parametrize(
    ("backend", "options", "message"),
    [
        ("garnett", {}, "Unknown backend 'garnett'.*adonis"),
        (None, {}, "type NoneType"),
        ("garnet", {"layout": [0, 1]}, "3 different qubits"),
        ("garnet", {"layout": [0, "QB1", 2]}, "3 different qubits"),
        ("garnet", {"layout": [0, 1, 20]}, r"0 to 19.*got \[0, 1, 20\]"),
        ("deneb", {"layout": ["QB1", "QB2", "CR1"]}, "QB1 to QB6"),
        ("garnet", {"calibration_set": "latest"}, "UUID, got 'latest'"),
        ("garnet", {"calibration_set": UUID(int=7)}, "Only an IQM server"),
        ("garnet", {"quantum_computer": "garnet"}, "needs a server's URL"),
        ("garnet", {"dynamical_decoupling": "XY4"}, "got 'XY4'"),
        ("garnet", {"heralding": "none"}, "True or False, got 'none'"),
        ("garnet", {"record": True}, "a folder, not True"),
        ("garnet", {"twirls": -1}, "twirls .* got -1"),
        ("garnet", {"max_shots": 0}, "max_shots .* got 0"),
        ("garnet", {"timeout": 0}, "timeout .* got 0"),
        ("garnet", {"optimization_level": 4}, "got 4"),
        ("garnet", {"heralded": True}, "Unknown option 'heralded'.*heralding"),
        (AerSimulator(), {"heralding": True}, "options of IQM's backends"),
    ],
)
def test_bad_options_are_refused(backend, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        iqm(backend, **options)


@pytest.mark.parametrize(
    ("backend", "options", "module"),
    [
        ("garnet", {}, "iqm.qiskit_iqm.iqm_provider"),
        (URL, {}, "iqm.qiskit_iqm"),
    ],
)
@pytest.mark.usefixtures("connections")
def test_a_missing_extra_says_what_to_install(monkeypatch, backend, options, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r'pip install "\.\[iqm\]"'):
        iqm(backend, **options)
