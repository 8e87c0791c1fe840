import json

import numpy as np

from pl_vdsp._cli import main
from tests.dense_algebra import random_state


def test_the_papers_figures_for_ricker_on_20_qubits(capsys):
    assert main(["inspect", "ricker2d", "--qubits", "20"]) == 0
    out = capsys.readouterr().out
    for text in "2.626", "infidelity 5.28e-01", "at least 3 by rank", "roughly 70", "try --max-cx":
        assert text in out


def test_json_has_a_budget_for_each_fidelity(capsys):
    assert main(["inspect", "ricker2d", "--fidelity", "0.5", "--fidelity", "1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    low, high = found["budgets"]
    assert (found["num_qubits"], max(found["bond_dimensions"])) == (12, 8)
    assert (low["fidelity"], high["fidelity"]) == (0.5, 1)
    assert low["at_least"] <= low["estimate"] < low["max_cx"] < high["max_cx"]


def test_random_data_is_out_of_reach_and_gets_no_budget(tmp_path, capsys):
    np.save(tmp_path / "noise.npy", random_state(10))
    assert main(["inspect", str(tmp_path / "noise.npy"), "--fidelity", "0.99"]) == 0
    out = capsys.readouterr().out
    assert "out of reach: about 4" in out
    assert "--max-cx" not in out


def test_a_bad_fidelity_is_one_line(capsys):
    assert main(["inspect", "camera", "--fidelity", "99"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "got 99" in line
