import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import Circuit, Layout, Preparation
from pl_vdsp._results.history import GateChoice
from pl_vdsp._storage import document

VERSION_1 = Path(__file__).with_name("preparation-v1.json")


def example():
    """What preparation-v1.json holds."""
    points = []
    for pairs, infidelity in ((), 0.5), (((0, 2),), 1 / 3), (((0, 2), (2, 1)), 1e-17):
        layout = Layout(3, pairs, is_complex=True)
        points.append(
            Preparation(
                circuit=Circuit(layout, np.arange(layout.num_angles) / 7 - 1),
                infidelity=np.float64(infidelity),
                converged=np.bool_(infidelity < 0.01),
                strategy="greedy",
                order=(0, 2, 1),
                shape=(2, 4),
                mpd_cx_count=len(pairs) // 2,
                history=(GateChoice(np.int64(1), 1, 0.25, 0.125),) * (len(pairs) // 2),
                cheaper=tuple(points),
            )
        )
    return points[-1]


@pytest.fixture
def path(tmp_path):
    example().save(tmp_path / "saved.json")
    return tmp_path / "saved.json"


def test_saving_and_loading_changes_no_field(path):
    loaded = pl_vdsp.load(str(path))
    for ours, theirs in zip(loaded.front, example().front, strict=True):
        for field in dataclasses.fields(Preparation):
            assert getattr(ours, field.name) == getattr(theirs, field.name), field.name


def test_version_1_still_opens():
    assert pl_vdsp.load(VERSION_1).front == example().front


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reformatting_is_no_edit(path, encoding):
    text = json.dumps(json.loads(path.read_text()), indent=4, sort_keys=True)
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert pl_vdsp.load(path) == example()


def test_a_file_cut_anywhere_is_refused(path):
    data = path.read_bytes().rstrip()
    for length in range(0, len(data), 37):
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match=r"saved\.json is cut off"):
            pl_vdsp.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1e-17", "1e-18", "edited or damaged"),
        ("0.3333", "0.3334", "edited or damaged"),
        ('"sha256"', '"sha"', "edited or damaged"),
        ('"version": 3', '"version": 4', "version 4.*Upgrade"),
        ('"version": 3', '"version": "3"', "'version' must be of type int"),
        ("pl-vdsp/preparation", "geojson", "no saved preparation.*geojson"),
    ],
)
def test_an_edited_file_is_refused(path, old, new, message):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        pl_vdsp.load(path)


@pytest.mark.parametrize("data", [b"[1, 2]", b"\x93NUMPY\xff", b"[" * 100_000])
def test_other_files_are_refused(path, data):
    path.write_bytes(data)
    with pytest.raises(ValueError, match="no saved preparation"):
        pl_vdsp.load(path)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"angles": [0.0]}, "takes 15 angles"),
        ({"pairs": [[0, 2], [2, 3]]}, r"got \(2, 3\)"),
        ({"pairs": [[0, 2], [2, 0.5]]}, "float"),
        ({"order": [0, 0, 1]}, "order"),
        ({"shape": [3]}, "shape"),
        ({"converged": "no"}, "'converged' must be of type bool"),
        ({"front": [{}]}, "missing"),
    ],
)
def test_wrong_fields_under_a_right_checksum_are_refused(path, change, message):
    content = json.loads(path.read_text()) | change
    del content["sha256"]
    path.write_bytes(document.encode("preparation", 1, content))
    with pytest.raises(ValueError, match=f"malformed: .*{message}"):
        pl_vdsp.load(path)


def test_an_oversized_file_is_neither_read_nor_written(path, monkeypatch):
    monkeypatch.setattr(document, "MAX_DOCUMENT_BYTES", 100)
    with pytest.raises(ValueError, match="larger than any saved preparation"):
        pl_vdsp.load(path)
    with pytest.raises(ValueError, match="at most 100"):
        example().save(path)
