"""What the release dcf7f35 saved opens whole. ``contents.json`` is what it held in memory."""

import json
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest

import pl_vdsp

HERE = Path(__file__).with_name("dcf7f35")
CONTENTS = json.loads((HERE / "contents.json").read_text())


def fidelity(prep, amplitudes):
    tape = qml.tape.QuantumScript([prep.template()], [qml.state()])
    [state] = qml.execute([tape], qml.device("default.qubit", wires=prep.num_qubits))
    return abs(np.vdot(pl_vdsp.Target.from_array(amplitudes).state(), state)) ** 2


@pytest.mark.parametrize("name", ["preparation.json", "batch.npz"])
def test_every_field_is_as_it_was_and_survives_saving_again(name, tmp_path):
    saved = pl_vdsp.load(HERE / name)
    saved.save(tmp_path / name)
    for opened in saved, pl_vdsp.load(tmp_path / name):
        for field, value in CONTENTS[name]["fields"].items():
            assert np.asarray(getattr(opened, field)).tolist() == value, field


def test_the_preparation_keeps_its_front_and_can_be_continued():
    prep, held = pl_vdsp.load(HERE / "preparation.json"), CONTENTS["preparation.json"]
    target = np.array(held["real"]) + 1j * np.array(held["imag"])
    assert [point.cx_count for point in prep.front] == held["front"]
    for point in prep.front:
        assert fidelity(point, target) == pytest.approx(point.fidelity, abs=1e-10)
    again = pl_vdsp.compile_state(target, max_cx=prep.cx_count, start=prep, reorder=True)
    assert again.infidelity <= prep.infidelity + 1e-12


def test_the_batch_prepares_its_samples_and_serves_as_like():
    batch, images = pl_vdsp.load(HERE / "batch.npz"), np.array(CONTENTS["batch.npz"]["images"])
    for prep, row in zip(batch, batch.indices, strict=True):
        assert fidelity(prep, images[row]) == pytest.approx(prep.fidelity, abs=1e-10)
    again = pl_vdsp.compile_batch(images[batch.indices], like=batch)
    assert again.layout == batch.layout
    assert again.infidelities.mean() <= 1.05 * batch.infidelities.mean()
