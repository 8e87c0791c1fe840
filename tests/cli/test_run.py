import json
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from iqm.iqm_client import IQMClient
from PIL import Image
from qiskit_aer import AerSimulator

import pl_vdsp
from pl_vdsp import Circuit, Layout
from pl_vdsp._cli import main
from tests.hardware.iqm_server import StandInServer
from tests.hardware.states import (
    LOPSIDED,
    LOPSIDED_ODDS,
    LOPSIDED_STATE,
    as_preparation,
    execute,
    iqm,
    total_variation,
)

ON_SERVER = ["run", "state.npy", "--preparation", "prep.json", "--backend", "https://iqm.invalid"]


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """A stand-in that every URL leads to, and a folder that holds a state and its circuit."""
    server = StandInServer()
    monkeypatch.setattr(IQMClient, "from_url", lambda **_: server.iqm_client())
    monkeypatch.chdir(tmp_path)
    np.save("state.npy", LOPSIDED_STATE)
    LOPSIDED.save("prep.json")
    return server


def test_a_named_state_is_compiled_and_run_on_a_fake(capsys):
    flags = "--qubits 4 --backend deneb --shots 400 --twirls 2 --free-phases"
    assert main(["run", "ricker2d", *flags.split()]) == 0
    printed = capsys.readouterr().out
    assert "IQMFakeDenebBackend" in printed
    assert "classical fidelity" in printed
    assert "before M3" in printed
    assert printed.split("target")[1].split()[0] == "1010"


@pytest.mark.filterwarnings("default::pl_vdsp.hardware.LostShotsWarning")
def test_it_gives_the_distribution_its_distance_and_a_histogram(server, capsys, tmp_path):
    assert main([*ON_SERVER, "--shots", "4000", "--json", "-o", "out.json", "--plot", "h.png"]) == 0
    printed = capsys.readouterr()
    summary = json.loads(printed.out)
    assert summary == json.loads((tmp_path / "out.json").read_text())
    assert total_variation(summary["distribution"], LOPSIDED_ODDS) < 0.03
    overlap = np.sqrt(LOPSIDED_ODDS * summary["distribution"]).sum()
    assert summary["hellinger"] == pytest.approx(np.sqrt(1 - overlap))
    assert (summary["shots"], summary["lost_shots"]) == (3600, 400)
    assert summary["job_ids"] == [str(server.ids[0])]
    assert "400 of 4000 shots" in printed.err
    with Image.open("h.png") as picture:
        assert picture.size == (800, 350)


def test_flags_reach_the_request(server):
    flags = "--shots 30 --max-shots 20 --twirls 0 --no-heralding --layout QB1,QB2,4"
    assert main([*ON_SERVER, *flags.split()]) == 0
    sent = [(r.shots, len(r.circuits), r.heralding_mode, r.dd_mode) for r in server.requests]
    assert sent == [(20, 1, "none", "enabled"), (10, 1, "none", "enabled")]
    assert set(server.gates("measure")) == {("QB1",), ("QB2",), ("QB5",)}


def test_a_failed_job_is_named_and_what_finished_is_printed(server, capsys):
    server.fates = {1: "failed"}
    assert main([*ON_SERVER, "--shots", "200", "--max-circuits", "5"]) == 1
    *earlier, last = capsys.readouterr().err.splitlines()
    assert last.startswith(f"pl-vdsp: error: Job {server.ids[1]}")
    assert any(f'job {server.ids[0]} finished: [{{"' in line for line in earlier)
    assert len(server.requests) == 2


@pytest.mark.filterwarnings("default::pl_vdsp.hardware.LostShotsWarning")
def test_a_stopped_run_is_collected_from_the_record_that_it_names(server, capsys, tmp_path):
    server.fail("get_job", KeyboardInterrupt(), times=1)
    assert main([*ON_SERVER, "--shots", "4000", "--twirls", "4"]) == 130
    [record] = tmp_path.glob("*.record.json")
    assert f"pl-vdsp collect {record}" in capsys.readouterr().err
    for name in "state.npy", "prep.json":
        (tmp_path / name).unlink()

    assert main(["collect", record.name, "-o", record.name]) == 1
    assert main(["collect", record.name, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert total_variation(summary["distribution"], LOPSIDED_ODDS) < 0.03
    assert (summary["job_ids"], len(server.requests)) == ([str(server.ids[0])], 1)
    assert summary["pl_vdsp_version"] == pl_vdsp.__version__


def test_a_mirror_says_its_total_first_and_is_collected_with_the_same_report(server, capsys):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.05))
    flags = ["--mirror", "--shots", "800", "--no-heralding", "--record", "run.json"]
    assert main([*ON_SERVER, *flags, "-o", "out.json"]) == 0
    printed = capsys.readouterr()
    assert "sending 3,200 shots in all, 800 for each of 4 experiments" in printed.err
    assert sum(request.shots * len(request.circuits) for request in server.requests) == 3200
    summary = json.loads(Path("out.json").read_text())
    measured, error = summary["measured_fidelity"], summary["measured_fidelity_error"]
    assert measured == pytest.approx(1, abs=4 * error)
    for words in f"{measured:.3f} ± {error:.3f}", "expected fidelity", "1.000000 without noise":
        assert words in printed.out
    assert main(["collect", "run.json"]) == 0
    assert capsys.readouterr().out == printed.out


@pytest.mark.filterwarnings("default:.* too few for a Hellinger distance")
def test_a_wide_run_is_reported_on_a_grid(monkeypatch, capsys):
    backend = AerSimulator(method="matrix_product_state", n_qubits=30)
    monkeypatch.setattr("pl_vdsp._backends.connection._fake", lambda _: backend)
    as_preparation(Circuit(Layout(30), [np.pi / 2] * 30 + [0])).save("flat.json")
    flags = "--preparation flat.json --shots 200 --no-m3 --no-heralding --no-dynamical-decoupling"
    assert main(["run", "normal2d", "--qubits", "30", *flags.split(), "-o", "out.json"]) == 0
    printed, summary = capsys.readouterr(), json.loads(Path("out.json").read_text())
    assert "200 shots are too few" in printed.err
    assert "on 2 × 2 cells" in printed.out
    assert "likeliest cells" in printed.out
    assert (summary["distribution"], np.shape(summary["grid_distribution"])) == (None, (2, 2))


def test_a_devices_record_is_collected_as_counts(capsys, tmp_path):
    execute(iqm("https://iqm.invalid", record="jobs"), [qml.X(0)], qml.probs(), shots=5)
    assert main(["collect", str(*tmp_path.glob("jobs/*"))]) == 0
    assert json.loads(capsys.readouterr().out)["counts"] == [{"100": 5}]


def test_a_file_that_is_no_record_is_refused(capsys):
    assert main(["collect", "prep.json"]) == 1
    assert "prep.json is no saved record" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--plot", "histogram.txt"], "ends in .png"),
        (["-o", "missing/out.json"], "Cannot write"),
        (["-o", "prep.json"], "would replace the input"),
        (["-o", "same.png", "--plot", "same.png"], "the same file"),
        (["--record", "prep.json"], "never replaces a file"),
        (["--record", "same.json", "-o", "same.json"], "the same file"),
        (["--shots", "0"], "got 0"),
        (["--backend", "garnett"], "Unknown backend"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(server, capsys, flags, message):
    assert main([*ON_SERVER, *flags]) == 1
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not server.requests
