import sys

import numpy as np
import pennylane as qml
import pytest

from pl_vdsp.hardware import hellinger_distance, noise_study
from pl_vdsp.hardware._noise import model as noise_model
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, LOPSIDED_STATE, as_preparation
from tests.plain_circuits import random_circuit

GRID = {"two_qubit_fidelities": [0.9], "readout_errors": [0.05], "one_qubit_fidelity": 0.98}


def mixed_state_by_pennylane():
    """The grid's noise as Pauli channels: the identity has the process fidelity as its weight."""
    operations = []
    for gate in LOPSIDED.template().decomposition():
        d = 2 ** len(gate.wires)
        kept = ((d + 1) * {2: 0.98, 4: 0.9}[d] - 1) / d
        weights = [kept] + [(1 - kept) / (d**2 - 1)] * (d**2 - 1)
        paulis = [qml.matrix(p, range(d // 2)) for p in qml.pauli.pauli_group(d // 2)]
        kraus = [np.sqrt(weight) * p for weight, p in zip(weights, paulis, strict=True)]
        operations += [gate, qml.QubitChannel(kraus, gate.wires)]
    misread = operations + [qml.BitFlip(0.05, wire) for wire in range(3)]
    tapes = [qml.tape.QuantumScript(ops, [qml.state()]) for ops in (operations, misread)]
    return qml.execute(tapes, qml.device("default.mixed", wires=3))


def test_the_exact_result_agrees_with_another_simulator():
    rho, misread = mixed_state_by_pennylane()
    [point] = noise_study(LOPSIDED_STATE, LOPSIDED, **GRID).points
    assert point.fidelity == pytest.approx(np.vdot(LOPSIDED_STATE, rho @ LOPSIDED_STATE).real)
    overlap = np.sqrt(misread.diagonal().real * LOPSIDED_ODDS).sum()
    assert point.hellinger == pytest.approx(np.sqrt(1 - overlap))


@pytest.mark.parametrize("exact_up_to", [12, 2], ids=["density matrix", "trajectories"])
def test_shots_scatter_around_the_exact_result_and_a_seed_repeats_them(monkeypatch, exact_up_to):
    [exact] = noise_study(LOPSIDED_STATE, LOPSIDED, **GRID).points
    monkeypatch.setattr(noise_model, "MAX_EXACT_QUBITS", exact_up_to)
    first, second = (noise_study(LOPSIDED_STATE, LOPSIDED, shots=4000, **GRID) for _ in range(2))
    assert first == second
    assert 1e-6 < abs(first.points[0].hellinger - exact.hellinger) < 0.02


def test_the_table_and_the_plot_cover_the_papers_grid():
    study = noise_study(
        LOPSIDED_STATE, {"ours": LOPSIDED, "other": as_preparation(random_circuit())}
    )
    head, _, *rows = (line.strip("| ").split(" | ") for line in study.table().splitlines())
    assert head[3:] == ["0.99", "0.995", "0.999", "0.9995", "0.9999", "0.99999"]
    assert [row[:3] for row in rows] == [
        [label, count, error]
        for error in ("0.001", "0.005", "0.01")
        for label, count in (("ours", "2"), ("other", "3"))
    ]
    panels = study.plot().axes
    assert [[line.get_label() for line in ax.lines] for ax in panels] == [["ours", "other"]] * 3
    drawn = panels[0].lines[0].get_ydata()[::-1]
    np.testing.assert_allclose(drawn, np.array(rows[0][3:], float), atol=5e-4)
    assert list(drawn) == sorted(drawn, reverse=True)


def test_circuits_of_the_same_name_are_all_kept():
    points = noise_study(LOPSIDED_STATE, [LOPSIDED, LOPSIDED], **GRID).points
    assert [point.label for point in points] == ["by hand, 2 CX", "by hand, 2 CX (#2)"]


def test_a_plot_without_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    monkeypatch.delitem(sys.modules, "pl_vdsp.hardware._common.plots", raising=False)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        noise_study(LOPSIDED_STATE, LOPSIDED, **GRID).plot()


@pytest.mark.parametrize(
    ("target", "preparations", "options", "message"),
    [
        (LOPSIDED_STATE, [], {}, "at least one preparation"),
        (np.ones(4), LOPSIDED, {}, "3 qubits but the target has 2"),
        (LOPSIDED_STATE, LOPSIDED, {"two_qubit_fidelities": [0.01]}, "got 0.01"),
        (LOPSIDED_STATE, LOPSIDED, {"readout_errors": []}, "is empty"),
        (LOPSIDED_STATE, LOPSIDED, {"readout_errors": [np.nan]}, "got nan"),
        (LOPSIDED_STATE, LOPSIDED, {"shots": 0}, "got 0"),
        (np.ones(2**13), as_preparation(random_circuit([(11, 12)])), {}, "Pass shots"),
    ],
)
def test_bad_input_is_refused(target, preparations, options, message):
    with pytest.raises(ValueError, match=message):
        noise_study(target, preparations, **options)


def test_hellinger_distance_takes_counts_and_refuses_amplitudes():
    assert hellinger_distance([30, 10], [0.75, 0.25]) == 0
    assert hellinger_distance([1, 0], [0, 1]) == pytest.approx(1)
    with pytest.raises(ValueError, match="For amplitudes"):
        hellinger_distance([0.6, -0.8], [0.5, 0.5])
    with pytest.raises(ValueError, match="shapes differ"):
        hellinger_distance([1], [0.5, 0.5])
