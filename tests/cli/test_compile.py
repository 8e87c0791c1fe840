import io
import json
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._cli import main
from tests.plain_circuits import dense_state

QUICK = ["--strategy", "mpd", "--workers", "1"]
RICKER = ["ricker2d", "--qubits", "6"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_file_becomes_a_saved_circuit_with_the_fidelity_that_is_printed(capsys):
    data = np.arange(1.0, 16).reshape(3, 5) ** 2
    np.savetxt("data.csv", data, delimiter=";")
    assert main(["compile", "data.csv", "--max-cx", "8", "-o", "out.json", "--json", *QUICK]) == 0
    out, err = capsys.readouterr()
    summary, prep = json.loads(out), pl_vdsp.load("out.json")
    overlap = np.pad(data, [(0, 1), (0, 3)]).ravel() @ dense_state(prep.circuit)
    assert summary["fidelity"] == pytest.approx(abs(overlap) ** 2 / (data**2).sum(), abs=1e-12)
    assert (summary["num_qubits"], summary["cx_count"]) == (5, prep.cx_count)
    assert 0 < prep.cx_count <= 8
    assert "read data.csv: 3x5 values" in err


@pytest.mark.filterwarnings("default::pl_vdsp.ConvergenceWarning")
def test_the_summary_and_strategy_options(capsys):
    assert (
        main(["compile", *RICKER, *QUICK, "--option", "layers=1", "--option", "polish=false"]) == 0
    )
    out = capsys.readouterr().out
    for text in "8x8 values", "infidelity 1.54e-01", "0.4222 before", "about 57 CX":
        assert text in out


@pytest.mark.parametrize(
    "flags", [["--representation", "frqi", "--pixel-order", "z"], ["--free-phases"]]
)
def test_like_keeps_the_gates_the_representation_and_the_phases(flags):
    pictures = np.random.default_rng(0).uniform(size=(2, 4, 4))
    for name, picture in zip("ab", pictures, strict=True):
        np.save(name, picture)
    assert main(["compile", "a.npy", "--max-cx", "6", "-o", "a.json", *flags, *QUICK]) == 0
    assert main(["compile", "b.npy", "--like", "a.json", "-o", "b.json"]) == 0
    first, second = pl_vdsp.load("a.json"), pl_vdsp.load("b.json")
    assert (second.circuit.layout, second.phases) == (first.circuit.layout, first.phases)
    target, state = (
        pl_vdsp.Target.from_image(pictures[1], *flags[1::2]),
        dense_state(second.circuit),
    )
    overlap = target.state() @ (np.abs(state) if first.phases == "free" else state)
    assert second.fidelity == pytest.approx(abs(overlap) ** 2)


def test_qasm_output(tmp_path):
    assert main(["compile", *RICKER, *QUICK, "--max-cx", "10", "-o", "out.QASM"]) == 0
    expected = pl_vdsp.compile_state(pl_vdsp.Target.named("ricker2d", 6), strategy="mpd", max_cx=10)
    assert (tmp_path / "out.QASM").read_text() == expected.to_qasm()


@pytest.mark.filterwarnings("default::pl_vdsp.ConvergenceWarning")
def test_a_missed_goal_is_a_warning_of_one_line(capsys):
    assert main(["compile", *RICKER, *QUICK, "--fidelity", "0.999", "--max-cx", "2", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["converged"] is False
    assert err.count("pl-vdsp: warning: ") == 1


def test_every_flag_reaches_the_search_and_stdout_stays_json(monkeypatch, capsys):
    prep = pl_vdsp.compile_state(pl_vdsp.Target.named("ricker2d", 6), strategy="mpd", max_cx=10)
    prep.save("start.json")
    given = {}

    def compile_state(target, progress, **options):
        print("chatter")
        given.update(options)
        return prep

    monkeypatch.setattr(pl_vdsp, "compile_state", compile_state)
    numbers = {"fidelity": 0.9, "max_cx": 7, "max_depth": 5, "seed": 3, "effort": 0.5}
    numbers |= {"time_limit": 2.5, "workers": 1}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in numbers.items()]
    flags += ["--coupling=grid:4x5", "--minimize=depth", "--free-phases"]
    assert main(["compile", *RICKER, *flags, "--reorder", "--start", "start.json", "--json"]) == 0
    conditions = {"coupling": "grid:4x5", "minimize": "depth", "phases": "free"}
    assert given == numbers | conditions | {"reorder": True, "start": prep, "strategy": "auto"}
    assert json.loads(capsys.readouterr().out)["cx_count"] == prep.cx_count


@pytest.mark.parametrize("flags", [[], ["--free-phases"]])
def test_ctrl_c_saves_the_best_circuit_so_far(flags, monkeypatch, capsys, request):
    real, seen = pl_vdsp.compile_state, []

    def compile_state(target, progress, **options):
        def interrupting(prep):
            progress(prep)
            seen.append(prep)
            if prep.cx_count:
                signal.raise_signal(signal.SIGINT)

        return real(target, progress=interrupting, **options)

    monkeypatch.setattr(pl_vdsp, "compile_state", compile_state)
    # A shell starts a background job with Ctrl-C ignored.
    request.addfinalizer(partial(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT)))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert main(["compile", *RICKER, *QUICK, *flags, "-o", "out.json", "--json"]) == 130
    assert pl_vdsp.load("out.json") == seen[-1]
    assert seen[-1].phases == ("free" if flags else "fixed")
    assert json.loads(capsys.readouterr().out)["interrupted"] is True


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_bar_shows_only_on_a_terminal(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    assert main(["compile", *RICKER, *QUICK, "--max-cx", "10"]) == 0
    assert ("CX, infidelity" in stream.getvalue()) == is_terminal


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nothing.npy", "neither a file nor a named state (camera, normal2d, ricker2d)"),
        (".", "Is a directory"),
        ("zero.txt", "zero.txt is all zero"),
        ("zero.txt -o zero.txt", "would replace the input"),
        ("zero.txt -o missing/out.json", "missing/out.json: Cannot write"),
        ("camera --qubits 7", "got 7"),
        ("camera --column 1", "--column is for files"),
        ("camera --fidelity 1.5", "1.5"),
        ("camera --max-cx -1", "-1"),
        ("camera --strategy best", "greedy"),
        ("camera --strategy mpd --option depth=2", "layers"),
        ("camera --start zero.txt", "no saved preparation"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys, tmp_path):
    (tmp_path / "zero.txt").write_text("0 0")
    assert main(["compile", *arguments.split()]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


@pytest.mark.parametrize(
    "arguments",
    ["", "compile", "compile a --max-cx many", "compile a --option x", "compile a --resize 1,2"],
)
def test_bad_usage_is_one_line(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments.split())
    assert capsys.readouterr().err.count("\n") == 1


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pl_vdsp", "compile", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "--max-cx" in result.stdout
    assert "numpy" in imported
    assert not imported & {"numba", "pennylane", "qiskit", "quimb", "scipy", "torch", "matplotlib"}


@pytest.mark.parametrize("text", ["0 2\n2 1\n", "from,to\n0,2\n1,2\n", "[[0, 2], [2, 1]]"])
def test_a_file_of_edges_is_a_coupling(text, tmp_path, capsys):
    (path := tmp_path / ("edges.json" if "[" in text else "edges.csv")).write_text(text)
    np.save("data.npy", [1, 0, 0, 0, 0, 0, 0, 1])
    command = ["compile", "data.npy", "--coupling", path.name, *QUICK]
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["coupling"] == [[0, 2], [1, 2]]
    assert main([*command, "-o", path.name]) == 1
    assert path.read_text() == text


@pytest.mark.parametrize("between", [" ", ",", ";", "\t"])
def test_edges_that_look_like_a_header_an_index_or_decimals_are_kept(between, tmp_path, capsys):
    edges = [[0, 1], [1, 2], [2, 4], [3, 4]]
    (tmp_path / "edges.txt").write_text("".join(f"{a}{between}{b}\n" for a, b in edges))
    np.save("data.npy", np.ones(32))
    assert main(["compile", "data.npy", "--coupling", "edges.txt", "--json", *QUICK]) == 0
    assert json.loads(capsys.readouterr().out)["coupling"] == edges


def test_a_backends_name_is_a_coupling(capsys):
    assert main(["compile", *RICKER, "--coupling", "garnet", "--reorder", "--json", *QUICK]) == 0
    assert len(json.loads(capsys.readouterr().out)["coupling"]) == 30


@pytest.mark.parametrize(
    ("value", "text", "words"),
    [
        ("edges.txt", "0 1 2\n1 2 3\n", "two nodes a row"),
        ("edges.txt", "0 1\n1 2.5\n", "whole numbers, got 2.5"),
        ("edges.txt", "0,1\n1,\n2,3\n", "the cell is empty.\n"),
        ("absent.txt", "", "absent.txt"),
        ("ring", "", "grid:ROWSxCOLUMNS"),
    ],
)
def test_a_bad_coupling_is_named(value, text, words, tmp_path, capsys):
    (tmp_path / "edges.txt").write_text(text)
    assert main(["compile", *RICKER, "--coupling", value]) == 1
    assert words in capsys.readouterr().err
