import zipfile
from pathlib import Path

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._storage.archive import read_archive, write_archive
from tests.embeddings import overlaps

VERSION_1 = Path(__file__).with_name("batch-v1.npz")
ROWS = np.array([[[1, 2, 3], [4, 5, 6]], [[0, 0, 0], [0, 0, 0]], [[1, 0, 2j], [0, -3, 0]]])


@pytest.fixture
def batch():
    return pl_vdsp.load(VERSION_1)


def test_a_file_of_version_1_still_opens_and_takes_new_samples(batch):
    assert (batch.skipped, batch.indices.tolist(), batch.sample_shape) == ((1,), [0, 2], (2, 3))
    padded = np.pad(ROWS[[0, 2]], [(0, 0), (0, 0), (0, 1)])
    np.testing.assert_allclose(overlaps(batch, padded) ** 2, batch.fidelities, atol=1e-12)
    assert batch.converged
    assert pl_vdsp.compile_batch(ROWS[2:], like=batch).fidelities[0] > 0.99


@pytest.mark.parametrize("key", [slice(None), slice(None, None, -1), []])
def test_saving_changes_nothing_and_numpy_reads_the_angles(batch, key, tmp_path):
    batch[key].save(tmp_path / "any name")
    assert pl_vdsp.load(tmp_path / "any name") == batch[key]
    with np.load(tmp_path / "any name", allow_pickle=False) as arrays:
        assert np.array_equal(arrays["angles"], batch.angles[key])


def test_a_failed_save_keeps_the_old_file(batch, tmp_path, monkeypatch):
    batch.save(path := tmp_path / "batch.npz")
    monkeypatch.setattr("pl_vdsp._storage.document.MAX_DOCUMENT_BYTES", 10)
    with pytest.raises(ValueError, match="at most 10"):
        batch[:1].save(path)
    monkeypatch.undo()
    assert pl_vdsp.load(path) == batch
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_is_cut_off_anywhere(tmp_path):
    data = VERSION_1.read_bytes()
    for length in range(0, len(data), 97):
        (tmp_path / "cut.npz").write_bytes(data[:length])
        with pytest.raises(ValueError, match="cut off"):
            pl_vdsp.load(tmp_path / "cut.npz")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("angles.npy", lambda data: data[:-8] + bytes(8), "checksum of 'angles' does not match"),
        ("document.json", lambda data: data.replace(b"auto", b"mine"), "edited or damaged"),
        ("document.json", lambda data: data.replace(b'n": 1', b'n": 9'), "Upgrade pl-vdsp"),
        ("angles.npy", lambda data: bytes(2**25), "unpacks to 33,"),
    ],
)
def test_an_edited_newer_or_oversized_file(name, change, message, tmp_path):
    path = tmp_path / "edited.npz"
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    with pytest.raises(ValueError, match=message):
        pl_vdsp.load(path)


def test_arrays_that_do_not_suit_the_layout(tmp_path):
    record, arrays = read_archive(VERSION_1, "batch", 1)
    write_archive(tmp_path / "odd", "batch", 1, record, arrays | {"angles": np.ones((2, 3))})
    with pytest.raises(ValueError, match=r"malformed: 'angles' must be .* of shape \(2, 3\)"):
        pl_vdsp.load(tmp_path / "odd")


def test_some_other_npz(tmp_path):
    np.savez(tmp_path / "data.npz", angles=np.array([print]))
    with pytest.raises(ValueError, match="no saved batch"):
        pl_vdsp.load(tmp_path / "data.npz")
