"""What a release saved opens whole. Its ``contents.json`` is what it held in memory."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp.hardware import collect
from tests.promises.freeze import CHECKPOINT_OPTIONS
from tests.promises.test_saved_by_dcf7f35 import fidelity

PREPARATIONS = ["preparation.json", "picture.json", "distribution.json"]


@pytest.fixture(params=["8c24254", "51a9594"])
def folder(request):
    return Path(__file__).with_name(request.param)


@pytest.fixture
def contents(folder):
    return json.loads((folder / "contents.json").read_text())


@pytest.mark.parametrize("name", [*PREPARATIONS, "batch.npz"])
def test_every_field_is_as_it_was_and_survives_saving_again(name, folder, contents, tmp_path):
    saved = pl_vdsp.load(folder / name)
    saved.save(tmp_path / name)
    assert pl_vdsp.load(tmp_path / name) == saved
    for field, value in contents[name]["fields"].items():
        assert np.asarray(getattr(saved, field)).tolist() == value, field


@pytest.mark.parametrize("name", PREPARATIONS)
def test_a_preparation_keeps_its_front_and_can_be_continued(name, folder, contents):
    prep, held = pl_vdsp.load(folder / name), contents[name]
    target = np.array(held["real"]) + 1j * np.array(held["imag"])
    assert [point.cx_count for point in prep.front] == held["front"]
    if prep.phases == "fixed":
        for point in prep.front:
            assert fidelity(point, target) == pytest.approx(point.fidelity, abs=1e-10)
    options = {"max_cx": prep.cx_count, "phases": prep.phases, "effort": 0.2}
    again = pl_vdsp.compile_state(target, start=prep, **options)
    assert again.infidelity <= prep.infidelity + 1e-12


def test_preparations_keep_what_their_amplitudes_mean(folder):
    assert pl_vdsp.load(folder / "picture.json").image().shape == (3, 4)
    centres = pl_vdsp.load(folder / "distribution.json").values()
    np.testing.assert_allclose(centres, np.arange(-3.875, 4, 0.25))


def test_the_batch_prepares_its_samples_and_serves_as_like(folder, contents):
    batch, images = pl_vdsp.load(folder / "batch.npz"), np.array(contents["batch.npz"]["images"])
    for prep, row in zip(batch, batch.indices, strict=True):
        state = pl_vdsp.Target.from_image(images[row], "frqi").state()
        assert fidelity(prep, state) == pytest.approx(prep.fidelity, abs=1e-10)
    again = pl_vdsp.compile_batch(images[batch.indices], like=batch)
    assert (again.layout, again.placement) == (batch.layout, batch.placement)
    assert again.infidelities.mean() <= 1.05 * batch.infidelities.mean()


@pytest.mark.parametrize("folder", [Path(__file__).with_name("51a9594")], ids=["51a9594"])
def test_the_batch_keeps_its_anchors_and_its_front(folder, contents):
    batch, held = pl_vdsp.load(folder / "batch.npz"), contents["batch.npz"]
    assert [anchor.angles.tolist() for anchor in batch.anchors] == held["anchors"]
    assert len(batch.front) > 1
    for point, fields in zip(batch.front, held["front"], strict=True):
        for field, value in fields.items():
            assert np.asarray(getattr(point, field)).tolist() == value, field


def test_the_checkpoint_is_resumed_with_its_layout_and_its_finished_rows(
    folder, contents, tmp_path
):
    held, counts = contents["checkpoint"], []
    batch = pl_vdsp.compile_batch(
        held["rows"],
        checkpoint=shutil.copytree(folder / "checkpoint", tmp_path / "checkpoint"),
        progress=lambda done, total: counts.append(done),
        **CHECKPOINT_OPTIONS,
    )
    assert counts == [3, 4]
    assert batch.angles[:3].tolist() == held["fields"]["angles"][:3]
    assert list(batch.placement) == held["fields"]["placement"]
    assert batch.infidelities[3] == pytest.approx(held["fields"]["infidelities"][3], rel=0.05)


def test_the_job_record_gives_its_result(folder, contents, tmp_path):
    held = contents["record.json"]
    result = collect(shutil.copy(folder / "record.json", tmp_path))
    assert result.counts == held["counts"]
    for field, value in held["fields"].items():
        assert np.asarray(getattr(result, field)).tolist() == pytest.approx(value), field
