"""What is read from a Qiskit target, and from an IQM server's raw metrics."""

import pennylane as qml
import pytest
from exa.common.errors.iqm_error import NotFoundError
from iqm.qiskit_iqm import IQMBackend
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import IGate, RZZGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties

from pl_vdsp._backends.calibration import read_chip
from tests.hardware.iqm_server import StandInServer
from tests.hardware.states import execute, iqm


def parity_of_ones(device):
    ones = [qml.X(wire) for wire in range(3)]
    return execute(device, ones, qml.expval(qml.Z(0) @ qml.Z(1) @ qml.Z(2)), shots=20_000)


@pytest.mark.parametrize("heralding", [False, True])
@pytest.mark.parametrize("is_reversed", [False, True])
def test_m3_takes_the_errors_that_match_heralding(server, heralding, is_reversed):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.03, 0.06))
    server.heralded_readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.02))
    server.heralding_loss, server.reverses_metrics = 0, is_reversed
    # A backend that has read its metrics already has kept only one of each pair.
    backend = IQMBackend(server.iqm_client(), use_metrics=True)
    device = iqm(backend, m3=True, heralding=heralding)
    assert parity_of_ones(device) == pytest.approx(-1, abs=0.03)


def test_m3_follows_readout_errors_that_drift(server):
    device = iqm(server.backend(), m3=True)
    for down in 0.01, 0.08:
        server.readout = dict.fromkeys(server.architecture.qubits, (0.01, down))
        assert parity_of_ones(device) == pytest.approx(-1, abs=0.04)


def test_the_last_readout_errors_serve_while_the_server_gives_none(server, sleeps):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.08))
    device = iqm(server.backend(), m3=True)
    parity_of_ones(device)
    server.fail("get_calibration_set_quality_metric_set", NotFoundError("no metrics here"))
    with pytest.warns(UserWarning, match="no metrics here.*read before"):
        assert parity_of_ones(device) == pytest.approx(-1, abs=0.04)


@pytest.mark.parametrize(
    ("suffix", "fidelity"), [(":n_interleaved_gates=2", 0.99**2), ("", 0.99**3)]
)
def test_the_moves_of_a_star_are_counted_once(suffix, fidelity):
    server = StandInServer("deneb")
    server.suffixes["move"] = suffix
    chip = read_chip(server.backend())
    assert list(chip.two_qubit.values()) == pytest.approx([1 - fidelity] * 15)
    assert list(chip.gate_time.values()) == pytest.approx([3 * 4e-8] * 15)


def test_gates_are_read_as_iqms_client_reads_them(server):
    server.cz_fidelity = {("QB1", "QB2"): 0.9, ("QB4", "QB5"): None}
    server.suffixes["cz"] = ":par=d2"
    chip, target = (
        read_chip(server.backend()),
        IQMBackend(server.iqm_client(), use_metrics=True).target,
    )
    gates = {frozenset(pair): gate for pair, gate in target["cz"].items()}
    assert chip.two_qubit == pytest.approx({edge: gate.error for edge, gate in gates.items()})
    assert chip.gate_time == {edge: gate.duration for edge, gate in gates.items()}
    assert chip.one_qubit == pytest.approx({q: gate.error for (q,), gate in target["r"].items()})
    assert chip.t1[0] == 4e-5


def test_the_readout_gate_that_runs_decides_before_heralding(server):
    qubits = server.architecture.qubits
    server.readout = dict.fromkeys(qubits, (0.01, 0.02))
    server.mid_circuit_readout = dict.fromkeys(qubits, (0.1, 0.2))
    server.heralded_readout = dict.fromkeys(qubits, (0.08, 0.16))
    assert read_chip(server.backend(), heralding=True).readout[0] == (0.01, 0.02)


@pytest.mark.parametrize(
    ("gate", "error", "duration"),
    [
        (Gate("xslow", 1, []), 0.9, 1e-6),
        (IGate(), 0.1, 1e-6),
        (RZZGate(Parameter("angle")), 1e-9, 1e-9),
    ],
    ids=["xslow", "id", "rzz"],
)
def test_only_the_gates_that_circuits_use_count(gate, error, duration):
    backend = GenericBackendV2(3, ["rz", "sx", "x", "cz"], seed=0)
    plain, loci = read_chip(backend), backend.target["sx" if gate.num_qubits == 1 else "cz"]
    backend.target.add_instruction(
        gate, dict.fromkeys(loci, InstructionProperties(duration, error))
    )
    assert read_chip(backend) == plain
