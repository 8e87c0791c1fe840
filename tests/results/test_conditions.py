"""What a result was compiled for follows it into files, slices and templates."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import Circuit, Layout
from pl_vdsp._batch.checkpoint import Checkpoint
from pl_vdsp._storage import document
from tests.embeddings import overlaps
from tests.results.test_preparation import example

ON_A_CHIP = {"phases": "free", "coupling": ((7, 4), (4, 9)), "placement": (7, 9, 4)}


@pytest.fixture
def batch():
    old = pl_vdsp.load(Path(__file__).with_name("batch-v1.npz"))
    layout = Layout(3, ((0, 2), (2, 1)))
    angles = np.random.default_rng(0).normal(size=(2, layout.num_angles))
    gates = {"layout": layout, "angles": angles, "anchors": (Circuit(layout, angles[0]),)}
    return replace(old, **gates, **ON_A_CHIP, order=(0, 2, 1), labels=np.array(["cat", "émeu"]))


def test_on_a_line_a_wire_sits_at_its_place_in_the_order():
    prep = replace(example(), order=(1, 2, 0), placement=())
    assert (prep.placement, prep.coupling, prep.phases) == ((2, 0, 1), None, "fixed")
    assert prep.template().hyperparameters["placement"] is None


def test_a_preparation_and_its_front_keep_them(tmp_path):
    *cheaper, last = example().front
    prep = replace(last, **ON_A_CHIP, cheaper=(cheaper[0], replace(cheaper[1], **ON_A_CHIP)))
    prep.save(path := tmp_path / "saved.json")
    assert pl_vdsp.load(path) == prep
    assert json.loads(path.read_text())["pl_vdsp_version"] == pl_vdsp.__version__
    assert "classical infidelity" in repr(prep)
    assert prep.template().hyperparameters["placement"] == (7, 9, 4)


def test_a_batch_keeps_them_in_files_slices_and_samples(batch, tmp_path):
    batch.save(tmp_path / "saved.npz")
    loaded = pl_vdsp.load(tmp_path / "saved.npz")
    assert loaded == batch != replace(batch, labels=None)
    for part in loaded[::-1], loaded[1]:
        assert {name: getattr(part, name) for name in ON_A_CHIP} == ON_A_CHIP
        assert part.order == (0, 2, 1)
        assert "classical infidelity" in repr(part)
        assert part.template().hyperparameters["placement"] == (7, 9, 4)
    assert loaded[::-1].labels.tolist() == ["émeu", "cat"]


def test_a_batchs_states_are_those_of_its_template(batch):
    np.testing.assert_allclose(overlaps(batch, batch.states()), 1, atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"placement": (1, 1, 2)}, "a node each"),
        ({"order": (0, 1)}, "does not visit"),
        ({"phases": "loose"}, "'fixed' or 'free'"),
        ({"labels": np.arange(3)}, "2 samples got labels"),
    ],
)
def test_what_cannot_be_is_refused(batch, change, message):
    with pytest.raises(ValueError, match=message):
        replace(batch, **change)


def test_a_checkpoint_of_version_1_had_the_defaults(tmp_path):
    (tmp_path / "run.json").write_bytes(document.encode("checkpoint", 1, {"seed": 0}))
    Checkpoint(tmp_path, {"seed": 0, "representation": "amplitude", "coupling": None})
    with pytest.raises(ValueError, match="made with representation='amplitude'"):
        Checkpoint(tmp_path, {"seed": 0, "representation": "frqi"})
