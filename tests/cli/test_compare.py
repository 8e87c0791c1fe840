import csv
import json
import sys

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp._cli import main
from tests.comparison.toys import Coin

RICKER = ["compare", "ricker2d", "--qubits", "6", "--effort", "0.1"]


@pytest.fixture(autouse=True)
def with_toys_in_a_scratch_folder(tmp_path, monkeypatch):
    class Interrupted(Coin):
        def search(self, problem):
            print("chatter")
            raise KeyboardInterrupt

    toys = {"coin": Coin, "unlucky": lambda: Coin((0,)), "interrupted": Interrupted}
    monkeypatch.setattr("pl_vdsp._problem.registry._registered", toys)
    monkeypatch.chdir(tmp_path)


def test_the_table_has_the_papers_figures(capsys):
    assert main([*RICKER, "--strategies", "mpd:layers=1,unlucky"]) == 0
    out = capsys.readouterr().out
    [row] = [line.split() for line in out.splitlines() if line.startswith("mpd(layers=1)  no")]
    assert {"1.54e-01", "0.5998", "0.4222", "missed;"} <= set(row)
    assert "failed: RuntimeError: no luck" in out


def test_json_csv_and_the_report_come_from_the_same_runs(tmp_path, capsys):
    np.savetxt("=<b>.csv", np.arange(8.0) ** 2)
    outputs = ["--json", "--csv", "runs.csv", "--report", "page.html"]
    choice = ["--strategies", "coin", "--max-cx", "3", "--seed", "5", "--seeds", "2"]
    assert main(["compare", "=<b>.csv", *outputs, *choice]) == 0
    runs = json.loads(capsys.readouterr().out)["runs"]
    expected = pl_vdsp.compare(np.arange(8.0) ** 2, Coin(), max_cx=3, seeds=[5, 6]).runs
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    for run, row, alone in zip(runs, rows, expected, strict=True):
        assert run["infidelity"] == float(row["infidelity"]) == alone.infidelity
        assert row["input"].startswith("'=<b>.csv")
    assert "=&lt;b&gt;.csv" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_ctrl_c_keeps_the_finished_runs(tmp_path, capsys):
    assert main([*RICKER, "--strategies", "coin", "interrupted", "--json", "--csv", "x.csv"]) == 130
    result = json.loads(capsys.readouterr().out)
    assert (result["planned"], len(result["runs"])) == (2, 1)
    assert len((tmp_path / "x.csv").read_text().splitlines()) == 2


def test_ctrl_c_keeps_the_finished_runs_on_a_data_set(tmp_path, capsys):
    (tmp_path / "rows.csv").write_text("".join(f"1,2,{k},5\n" for k in range(8)))
    command = ["compare", "rows.csv", "--data-set", "--max-cx", "1", "--json"]
    assert main([*command, "--strategies", "mpd", "interrupted"]) == 130
    assert {run["label"] for run in json.loads(capsys.readouterr().out)["runs"]} == {"mpd"}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--strategies", "greddy"], "No strategy is named 'greddy'"),
        (["--strategies", "mpd:layer=2"], "has no option 'layer'"),
        (["--strategies", "mpd:polish=true"], "Add --polish default"),
        (["--strategies", "unlucky"], "Every run failed. The first said: RuntimeError: no luck"),
        (["--seeds", "0"], "--seeds must be 1 or more"),
        (["--report", "missing/page.html"], "Cannot write"),
        (["--report", "x", "--csv", "./x"], "both name"),
    ],
)
def test_bad_input_is_one_line(flags, message, capsys):
    assert main([*RICKER, *flags]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_report_without_matplotlib_is_refused_before_the_work(monkeypatch, capsys):
    for module in [name for name in sys.modules if name.startswith("pl_vdsp.plots")]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    assert main([*RICKER, "--strategies", "interrupted", "--report", "page.html"]) == 1
    assert "comes with the extra 'plot'" in capsys.readouterr().err


def test_a_data_set_keeps_its_finished_runs_and_has_a_report(tmp_path, capsys):
    np.save("rows.npy", np.random.default_rng(0).random((6, 8)))
    flags = ["--data-set", "--max-cx", "2", "--budgets", "1", "--json", "--report", "page.html"]
    assert main(["compare", "rows.npy", *flags, "--strategies", "coin,unlucky,interrupted"]) == 130
    result = json.loads(capsys.readouterr().out)
    assert result["planned"] == 3
    assert [run["status"] for run in result["runs"]] == ["ok", "failed"]
    assert "2 of 3 runs" in (tmp_path / "page.html").read_text(encoding="utf-8")
