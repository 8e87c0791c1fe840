import numpy as np
import pytest

from pl_vdsp import Circuit
from pl_vdsp._engine import polish
from pl_vdsp._engine.overlap import Overlap
from tests.plain_circuits import dense_state
from tests.samples import as_mps, infidelity, repeating_circuit


def test_windows_tune_every_angle_of_a_chain_and_keep_its_gates(is_complex, monkeypatch):
    exact = repeating_circuit(15, is_complex)
    vector = dense_state(exact) if is_complex else dense_state(exact).real
    start = Circuit.from_slots(exact.layout, np.random.default_rng(0).normal(exact.slots, 0.1))
    widths, tune = [], polish.tune

    def watched(overlap, *arguments):
        widths.append(overlap.num_qubits - 2)
        return tune(overlap, *arguments)

    monkeypatch.setattr(polish, "tune", watched)
    monkeypatch.setattr(polish, "_WINDOW_WIRES", 6)
    monkeypatch.setattr(polish, "_MOST_ANGLES_AT_ONCE", 0)
    tuned = polish.polish(start, Overlap(as_mps(vector).tensors), evaluations=1000)
    assert widths[:6] == [6, 6, 3, 3, 6, 6]
    assert tuned.layout == exact.layout
    assert infidelity(vector, start) > 0.05
    assert infidelity(vector, tuned) == pytest.approx(0, abs=1e-3)
