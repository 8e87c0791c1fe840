import json
import socket
from pathlib import Path

import dask
import numpy as np
import pytest
from PIL import Image

import pl_vdsp
from pl_vdsp._cli import main
from tests.embeddings import overlaps, random_rows

ROWS = random_rows((5, 8))
QUICK = ["--max-cx", "1", "--effort", "0.1"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("rows.npy", ROWS)
    np.savetxt("bad.csv", ROWS * [[1], [1], [0], [1], [1]], delimiter=",")


def test_a_training_set_and_then_a_test_set_with_a_bad_row(capsys):
    assert main(["batch", "rows.npy", "-o", "train.npz", "--json", *QUICK]) == 0
    summary, train = json.loads(capsys.readouterr().out), pl_vdsp.load("train.npz")
    fidelities = np.abs(overlaps(train, ROWS)) ** 2
    assert summary["mean_fidelity"] == pytest.approx(fidelities.mean())
    assert summary["worst_row"] == fidelities.argmin()
    assert (summary["samples"], summary["num_qubits"], summary["cx_count"]) == (5, 3, 1)

    flags = ["--like", "train.npz", "--skip-bad", "--checkpoint", "work", "-o", "test.npz"]
    assert main(["batch", "bad.csv", *flags]) == 0
    assert "skipped rows  2\n" in capsys.readouterr().out
    assert pl_vdsp.load("test.npz").layout == train.layout
    assert Path("work/run.json").exists()


def test_a_chip_a_depth_and_free_phases_come_along_with_like(capsys):
    flags = ["--coupling", "grid:2x3", "--reorder", "--max-depth", "1", "--free-phases", *QUICK]
    assert main(["batch", "rows.npy", "-o", "train.npz", *flags]) == 0
    assert main(["batch", "rows.npy", "--like", "train.npz", "-o", "test.npz"]) == 0
    assert capsys.readouterr().out.count("classical fidelity") == 2
    train, test = map(pl_vdsp.load, ["train.npz", "test.npz"])
    assert (test.phases, len(test.coupling), test.placement) == ("free", 7, train.placement)


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert main(["batch", "rows.npy", *QUICK]) == 0
    err = capsys.readouterr().err
    assert "choosing the layout, 100%" in err
    assert "/5 " in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["batch", "bad.csv"], "Row 2 is all zero"),
        (["batch", "absent.npy"], "absent.npy"),
        (["batch", "rows.npy", "-o", "rows.npy"], "would replace the input"),
        (["batch", "rows.npy", "-o", "absent/out.npz"], "Cannot write"),
        (["batch", "rows.npy", "--like", "one.json"], "like has samples of shape"),
        (["batch", "rows.npy", "--scheduler", ""], "needs an address"),
        (["compile", "rows.npy", "--start", "saved.npz"], "holds a batch"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys):
    saved = pl_vdsp.load(Path(__file__).parents[1] / "results/batch-v1.npz")
    saved.save("saved.npz"), saved[0].save("one.json")
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_scheduler_that_does_not_answer(capsys):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["batch", "rows.npy", "--scheduler", address]) == 1
    assert f"No Dask scheduler answers at {address}" in capsys.readouterr().err


def test_class_folders_in_colour_with_a_report_and_then_like(capsys):
    images = np.random.default_rng(0).integers(200, size=(3, 1, 2, 3), dtype=np.uint8)
    for index, name in enumerate(["<cat>", "<cat>", "dog$"]):
        Path("photos", name).mkdir(parents=True, exist_ok=True)
        Image.fromarray(images[index]).save(Path("photos", name, f"{index}.png"))
    flags = ["--representation", "mcrqi", "--report", "r.html", "-o", "train.npz", *QUICK]
    assert main(["batch", "photos", *flags]) == 0
    assert main(["batch", "photos", "--like", "train.npz", "-o", "test.npz"]) == 0
    states = np.array([pl_vdsp.Target.from_image(image, "mcrqi").state() for image in images])
    for batch in map(pl_vdsp.load, ["train.npz", "test.npz"]):
        assert batch.labels.tolist() == ["<cat>", "<cat>", "dog$"]
        np.testing.assert_allclose(abs(overlaps(batch, states)) ** 2, batch.fidelities, atol=1e-10)
    page = Path("r.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 4
    assert "<cat>" not in page
    assert f"pl-vdsp {pl_vdsp.__version__}" in page


def test_a_table_of_flat_images_with_a_label_column(capsys):
    Path("digits.csv").write_text("a,b,Label,c,d\n0,16,7,8,4\n16,0,3,2,2\n")
    command = ["batch", "digits.csv", "--representation", "frqi", "-o", "out.npz", *QUICK]
    for flags, advice in ([], "--image-shape"), (["--image-shape", "2x2"], "--full-scale"):
        assert main([*command, *flags]) == 1
        assert advice in capsys.readouterr().err
    assert main([*command, "--image-shape", "2x2", "--full-scale", "16"]) == 0
    batch = pl_vdsp.load("out.npz")
    state = pl_vdsp.Target.from_image([[0, 1], [0.5, 0.25]], "frqi").state()
    assert (batch.states()[0] @ state) ** 2 == pytest.approx(batch.fidelities[0])
    assert batch.labels.tolist() == [7, 3]


def test_a_backend_gives_physical_qubits_and_an_expected_fidelity(capsys):
    assert main(["batch", "rows.npy", "--backend", "garnet", "--effort", "0.1", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert len(summary["coupling"]) > 20
    assert 0.5 < summary["expected_fidelity"] < summary["mean_fidelity"]
    assert summary["front"][-1][0] == summary["cx_count"]


def test_compare_and_inspect_answer_for_a_data_set(capsys):
    rows = np.c_[random_rows((10, 8)), np.arange(10) % 2]
    np.savetxt("set.csv", rows, delimiter=",")
    flags = ["set.csv", "--data-set", "--labels", "-1", "--json"]
    assert main(["compare", *flags, "--strategies", "greedy,mpd", "--polish", "yes", *QUICK]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [(run["label"], run["cx_count"]) for run in found["runs"]] == [("greedy", 1), ("mpd", 1)]
    assert found["held_out_rows"] == 5
    assert main(["inspect", *flags, "--fidelity", "0.9999"]) == 0
    assert json.loads(capsys.readouterr().out)["budgets"][0]["estimate"] in (2, 3)


def test_without_the_flag_a_table_gets_a_hint_and_a_picture_none(capsys):
    np.savetxt("set.csv", random_rows((8, 4)), delimiter=",")
    Image.fromarray(np.arange(64, dtype=np.uint8).reshape(8, 8)).save("picture.png")
    for name, has_hint in ("set.csv", True), ("picture.png", False):
        assert main(["inspect", name, "--fidelity", "0.5"]) == 0
        assert ("add --data-set" in capsys.readouterr().err) == has_hint
    assert main(["inspect", "set.csv", "--labels", "0"]) != 0
    assert "--labels is for --data-set" in capsys.readouterr().err
