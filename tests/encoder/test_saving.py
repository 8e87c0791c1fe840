import copy
import pickle
import zipfile
from pathlib import Path

import pytest
import torch

import pl_vdsp
from pl_vdsp import Encoder
from pl_vdsp._storage.archive import read_archive, write_archive
from tests.encoder.trained import OPTIONS, samples, trained


def assert_same(found, kind):
    expected = trained(kind)
    assert repr(found) == repr(expected)
    for name in "layout", "pixels", "coupling", "placement", "held_back_rows":
        assert getattr(found, name) == getattr(expected, name)
    assert torch.equal(found(samples(kind)), expected(samples(kind)))


@pytest.mark.parametrize("kind", OPTIONS)
def test_a_saved_encoder_opens_whole(kind, tmp_path):
    trained(kind).save(tmp_path / "encoder.npz")
    assert_same(pl_vdsp.load(tmp_path / "encoder.npz"), kind)
    assert_same(pickle.loads(pickle.dumps(trained(kind))), kind)


def test_a_file_of_version_1_keeps_its_meaning():
    """Its weights mean nothing apart from the network's and the steps' formulas."""
    found = pl_vdsp.load(Path(__file__).with_name("encoder-v1.npz"))
    held_back = samples("complex", 40)[list(found.held_back_rows)]
    assert (found.cx_count, found.steps) == (3, 5)
    assert found.fidelity(held_back).mean() == pytest.approx(found.held_back_fidelity, abs=1e-10)


@pytest.mark.parametrize("make", [Encoder, lambda: copy.deepcopy(trained("real"))])
def test_a_models_state_dict_brings_the_layout_along(make, tmp_path):
    torch.save(torch.nn.Sequential(trained("frqi")).state_dict(), tmp_path / "model.pt")
    model = torch.nn.Sequential(make())
    model.load_state_dict(torch.load(tmp_path / "model.pt", weights_only=True))
    assert_same(model[0], "frqi")
    assert_same(model.double()[0], "frqi")
    assert not any(weights.requires_grad for weights in model.parameters())


def test_a_state_dict_that_is_not_whole_changes_nothing(encoder):
    other, state = copy.deepcopy(encoder), trained("frqi").state_dict()
    del state["components"]
    with pytest.raises(ValueError, match="'components' is missing"):
        other.load_state_dict(state)
    assert_same(other, "real")


@pytest.mark.parametrize(
    ("version", "change", "message"),
    [
        (2, lambda arrays: {}, "Upgrade pl-vdsp"),
        (1, lambda arrays: {"bias_3": arrays["bias_3"][1:]}, "'bias_3' must have the shape"),
        (1, lambda arrays: {"mean": arrays["mean"] * float("nan")}, "'mean' must be finite"),
    ],
)
def test_a_file_that_is_no_such_encoder_is_refused(encoder, tmp_path, version, change, message):
    encoder.save(path := tmp_path / "encoder.npz")
    record, arrays = read_archive(path, "encoder", 1)
    content = {key: value for key, value in record.items() if key != "version"}
    write_archive(path, "encoder", version, content, arrays | change(arrays))
    with pytest.raises(ValueError, match=message):
        pl_vdsp.load(path)


def test_an_edited_weight_is_noticed(encoder, tmp_path):
    encoder.save(path := tmp_path / "encoder.npz")
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "edited.npz", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data[:-4] + bytes(4) if name == "bias_1.npy" else data)
    with pytest.raises(ValueError, match="checksum of 'bias_1'"):
        pl_vdsp.load(tmp_path / "edited.npz")
