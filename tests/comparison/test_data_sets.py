import json

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import plots
from tests.comparison.toys import Coin

ROWS = np.random.default_rng(0).random((8, 16))


@pytest.fixture(scope="module")
def found():
    strategies = {"mpd": "mpd", "unlucky": Coin((0, 1))}
    return pl_vdsp.compare_data_set(ROWS, strategies, max_cx=8, seeds=2, effort=0.2)


def test_a_strategy_that_fails_gets_a_row_and_the_others_stay(found):
    assert [(run.label, run.seed, run.status) for run in found.runs] == [
        (label, seed, status)
        for label, status in (("mpd", "ok"), ("unlucky", "failed"))
        for seed in (0, 1)
    ]
    assert found.best.label == "mpd"
    for text in str(found), found.to_html():
        assert "failed: RuntimeError: no luck" in text
        assert "median run of 2 seeds" in text


def test_a_point_of_a_curve_is_what_that_budget_gives(found):
    run = found.runs[0]
    [alone] = pl_vdsp.compare_data_set(ROWS, "mpd", max_cx=2, effort=0.2, budgets=[]).runs
    assert len(alone.front) == 1
    assert (run.front[0].cx_count, run.front[0].infidelity) == (alone.cx_count, alone.infidelity)
    assert len(run.front) > 1
    assert run.front[-1].infidelity <= run.infidelity < alone.infidelity
    assert json.loads(found.to_json())["runs"][0]["front"][0]["infidelity"] == alone.infidelity


def test_the_curves_are_drawn(found):
    [line] = plots.infidelity_against_cx(found).lines
    assert line.get_xydata().tolist() == [[p.cx_count, p.infidelity] for p in found.best.front]
    assert found.to_html().count("<img") == 1


def test_progress_gets_the_runs_so_far_or_else_the_rows():
    counts, rows = [], []
    options = {"max_cx": 1, "effort": 0.1, "seeds": 2, "budgets": []}
    pl_vdsp.compare_data_set(ROWS, Coin(), progress=lambda c: counts.append(len(c.runs)), **options)
    pl_vdsp.compare_data_set(
        ROWS, Coin(), progress=lambda done, total: rows.append(done), **options
    )
    assert counts == [1, 2]
    assert max(rows) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_cx": -1}, "max_cx must be 0 or more"),
        ({"max_xc": 1}, "max_xc"),
        ({"seed": 1}, "takes seeds"),
        ({"seeds": 0}, "seeds must be 1 or more"),
        ({"budgets": 3}, "list of CX counts"),
    ],
)
def test_a_bad_option_is_no_strategy_s_failure(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pl_vdsp.compare_data_set(ROWS, "mpd", **options)
