from dataclasses import replace

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import pl_vdsp
from pl_vdsp._backends.connection import connect
from pl_vdsp.hardware import (
    best_layout,
    best_under_noise,
    expected_fidelity,
    noise_study,
)
from tests.hardware.idle_noise import state_fidelity
from tests.hardware.states import as_preparation
from tests.plain_circuits import dense_state, random_circuit

RICKER = pl_vdsp.Target.named("ricker2d", 6)


def with_gates(count, infidelity=0.0):
    circuit = random_circuit([(k % 3, k % 3 + 1) for k in range(count)])
    return as_preparation(circuit, infidelity=infidelity)


POINTS = [with_gates(3, 0.2), with_gates(6, 0.03), with_gates(12, 0.002), with_gates(30, 1e-6)]
PREP = replace(POINTS[-1], cheaper=tuple(POINTS[:-1]))


@pytest.mark.parametrize(
    ("rate", "cx_count"), [(0, 30), (1e-5, 30), (1e-3, 12), (0.01, 6), (0.1, 3)]
)
def test_more_noise_calls_for_fewer_gates(rate, cx_count):
    assert best_under_noise(PREP, rate).cx_count == cx_count


def test_a_servers_calibration_steers_the_choice(server):
    assert best_under_noise(PREP, server.backend()).cx_count == 6
    server.cz_fidelity = dict.fromkeys(server.architecture.gates["cz"].loci, 0.9)
    assert best_under_noise(PREP, server.backend()).cx_count == 3


def test_the_estimate_for_a_rate_is_close_to_a_simulation():
    prep = with_gates(15)
    study = noise_study(dense_state(prep.circuit), prep, two_qubit_fidelities=[0.99])
    assert expected_fidelity(prep, 0.01) == pytest.approx(study.points[0].fidelity, abs=0.01)


@pytest.mark.parametrize(
    ("make", "tolerance"),
    [(lambda: connect("garnet"), 0.02), (FakeManilaV2, 0.03)],
    ids=["iqm", "ibm"],
)
def test_the_estimate_for_a_fake_counts_the_decay_of_waiting_qubits(make, tolerance):
    # Wires 0 and 3 are entangled early, and wait while the middle bond works.
    pairs = [(0, 1), (2, 3), *[(1, 2), (0, 1)] * 2, *[(1, 2)] * 10]
    prep, fake = as_preparation(random_circuit(pairs, is_complex=True)), make()
    arguments = prep, dense_state(prep.circuit), fake, best_layout(prep, fake)
    simulated, without_decay = state_fidelity(*arguments), state_fidelity(*arguments, idle=False)
    error = abs(expected_fidelity(prep, fake) - simulated)
    assert error < tolerance
    assert error < (without_decay - simulated) / 2


def test_the_choice_is_within_a_hundredth_of_the_best_point_by_simulation():
    prep = pl_vdsp.compile_state(RICKER, fidelity=0.9999, effort=0.1)
    for rate in 0.03, 0.005:
        study = noise_study(RICKER, prep.front, two_qubit_fidelities=[1 - rate], readout_errors=[0])
        simulated = {point.cx_count: point.fidelity for point in study.points}
        assert simulated[best_under_noise(prep, rate).cx_count] > max(simulated.values()) - 0.01


@pytest.mark.parametrize("spread", [0.2, 3.0], ids=["peaked", "broad"])
def test_with_free_phases_the_estimate_is_of_the_classical_fidelity(spread):
    circuit = with_gates(15).circuit.promoted()
    slots = np.random.default_rng(0).normal(0, spread, circuit.slots.shape)
    fixed = as_preparation(pl_vdsp.Circuit.from_slots(circuit.layout, slots))
    free, state = replace(fixed, phases="free"), dense_state(fixed.circuit)
    grid = {"two_qubit_fidelities": [0.98], "readout_errors": [0]}
    [point] = noise_study(abs(state), free, **grid).points
    assert point.fidelity == pytest.approx((1 - point.hellinger**2) ** 2)
    assert 1 - expected_fidelity(free, 0.02) == pytest.approx(1 - point.fidelity, rel=0.3)
    assert 1 - expected_fidelity(fixed, 0.02) > 1.5 * (1 - point.fidelity)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (0.995, "0.005 for fidelity 0.995"),
        (-0.1, "got -0.1"),
        (np.nan, "got nan"),
        (AerSimulator(), "reports no"),
    ],
    ids=["fidelity", "negative", "nan", "uncalibrated"],
)
def test_noise_that_says_nothing_is_refused(noise, message):
    with pytest.raises(ValueError, match=message):
        best_under_noise(PREP, noise)
