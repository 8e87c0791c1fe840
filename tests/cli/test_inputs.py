"""Distributions and images as INPUT, and the flags for OpenQASM."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pl_vdsp
from pl_vdsp import Target
from pl_vdsp._cli import main

DRAWS = np.random.default_rng(0).random((50, 2))
QUICK = ["--strategy", "mpd", "--max-cx", "2"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("draws.csv", DRAWS, delimiter=",")
    np.save("small.npy", DRAWS[:2])


@pytest.mark.parametrize(
    ("arguments", "target"),
    [
        (
            "lognorm:s=0.4:scale=2 --qubits 3",
            Target.from_distribution(stats.lognorm(0.4, scale=2), qubits=3),
        ),
        ("expon:0:1e19 --qubits 3", Target.from_distribution(stats.expon(0, 1e19), qubits=3)),
        ("binom:7:0.3 --qubits 3", Target.from_distribution(stats.binom(7, 0.3), qubits=3)),
        ("norm --domain -3 4 --qubits 3", Target.from_distribution(stats.norm(), (-3, 4), 3)),
        (
            "multivariate_normal:cov=[[1,.5],[.5,1]] --qubits 4",
            Target.from_distribution(stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]), qubits=4),
        ),
        ("draws.csv --samples --qubits 3", Target.from_samples(DRAWS, qubits=[2, 1])),
        ("small.npy --probabilities --domain 0 1", Target.from_probabilities(DRAWS[:2], (0, 1))),
        (
            "small.npy --representation frqi --pixel-order z",
            Target.from_image(DRAWS[:2], "frqi", "z"),
        ),
    ],
)
def test_the_command_compiles_what_python_would(arguments, target, capsys):
    assert main(["compile", *arguments.split(), *QUICK, "--json", "-o", "out.json"]) == 0
    summary, prep = json.loads(capsys.readouterr().out), pl_vdsp.load("out.json")
    assert prep.meaning == target.meaning
    assert (prep.state() @ target.state()) ** 2 == pytest.approx(summary["fidelity"])
    assert summary["cut_off_mass"] == target.cut_off_mass
    assert summary["pl_vdsp_version"] == pl_vdsp.__version__


def test_dice_keep_their_values_and_a_missing_throw_is_left_out(capsys):
    Path("dice.csv").write_text("throw\n3\n6\nNA\n1\n3\n")
    command = ["compile", "dice.csv", "--samples", "--qubits", "3", "-o", "out.json"]
    command += ["--strategy", "mpd", "--max-cx", "8"]
    assert main(command) == 1
    assert capsys.readouterr().err.endswith("misses a value with --skip-missing.\n")
    assert main([*command, "--skip-missing"]) == 0
    prep = pl_vdsp.load("out.json")
    assert prep.values().tolist() == list(range(1, 9))
    assert abs(prep.state()) ** 2 == pytest.approx([0.25, 0, 0.5, 0, 0, 0.25, 0, 0], abs=1e-6)


@pytest.mark.filterwarnings("default::UserWarning")
@pytest.mark.parametrize(
    ("values", "flags", "message"),
    [
        (np.append(DRAWS, 1e6), "--samples", "Far outliers"),
        (np.int16([[0, 255], [90, 7]]), "--representation frqi", "nearly black"),
    ],
)
def test_a_doubtful_file_gets_a_warning(values, flags, message, capsys):
    np.save("a.npy", values)
    assert main(["compile", "a.npy", *flags.split(), *QUICK]) == 0
    assert message in capsys.readouterr().err


def test_the_suggested_labels_work(capsys):
    Path("iris.data").write_text("5.1,3.5,setosa\n6.3,3.3,virginica\n4.9,3.0,setosa\n")
    command = ["batch", "iris.data", *QUICK, "--workers", "1", "-o", "out.npz"]
    assert main(command) == 0
    assert "pass --labels -1" in capsys.readouterr().err
    assert main([*command, "--labels", "-1"]) == 0
    assert pl_vdsp.load("out.npz").labels.tolist() == ["setosa", "virginica", "setosa"]


def test_openqasm_3_in_pennylanes_order():
    flags = ["--qasm-version", "3", "--wire-order", "pennylane"]
    assert main(["compile", "small.npy", *QUICK, "-o", "out.qasm", *flags]) == 0
    assert main(["compile", "small.npy", *QUICK, "-o", "out.json"]) == 0
    expected = pl_vdsp.load("out.json").to_qasm(3, wire_order="pennylane")
    assert Path("out.qasm").read_text(encoding="utf-8") == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("lognorm", "wrong parameters (missing 1 required"),
        ("norm:width=2", "wrong parameters"),
        ("norm:loc=x", "a parameter is a number"),
        ("norm:scale=-1", "not valid"),
        ("norm --samples", "--samples is for files"),
        ("norm:1e17:1", "Shift the variable"),
        ("vonmises:2 --domain -6.3 6.3", "at most one period"),
        ("draws.csv --skip-missing", "--skip-missing is for --samples"),
        ("ttest_ind", "neither a file"),
        ("camera --domain 0 1", "--domain is for distributions"),
        ("draws.csv --domain 0 1", "Add --samples"),
        ("draws.csv --samples --representation frqi", "--representation is for images"),
        ("small.npy --qasm-version 3", "Pass -o FILE.qasm"),
    ],
)
def test_bad_input_is_one_line(arguments, message, capsys):
    assert main(["compile", *arguments.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
