import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import Target, analysis, get_strategy
from tests.comparison.toys import Coin, Dies
from tests.dense_algebra import direct_tail_entropy, random_state
from tests.plain_circuits import dense_state

STATE = random_state(5)


def test_each_run_is_what_compile_state_gives_and_its_figures_are_true(comparison):
    assert [(run.label, run.seed) for run in comparison.runs] == [
        (label, seed) for label in ("mpd, unpolished", "mpd, polished", "coin") for seed in range(3)
    ]
    for run in comparison.runs:
        strategy = Coin() if run.polish is None else get_strategy("mpd", polish=run.polish)
        alone = pl_vdsp.compile_state(
            STATE, strategy=strategy, max_cx=14, seed=run.seed, effort=0.1
        )
        assert run.preparation.circuit == alone.circuit
        prepared = dense_state(alone.circuit)
        assert (run.cx_count, run.depth) == (alone.cx_count, alone.depth)
        assert run.infidelity == pytest.approx(1 - abs(np.vdot(STATE, prepared)) ** 2)
        assert run.accuracy == pytest.approx(1 - np.linalg.norm(STATE - prepared))
        assert run.entropy_initial == pytest.approx(direct_tail_entropy(STATE))
        assert run.entropy_final == pytest.approx(direct_tail_entropy(prepared), abs=1e-10)
        assert run.bond_dimension == max(analysis.bond_dimensions(prepared))


def test_a_row_is_the_median_seed_and_the_best_row_is_the_most_accurate(comparison):
    coins = [run.infidelity for run in comparison.runs if run.strategy == "coin"]
    assert len(set(coins)) == 3
    assert comparison.rows[-1].infidelity == np.median(coins)
    assert comparison.best.label == "mpd, polished"


def test_at_equal_fidelity_the_fewest_cx_that_reach_it_win(recwarn):
    strategies = [get_strategy("mpd", layers=layers) for layers in (0, 2, 1)]
    fidelity = 0.99 - analysis.assess(STATE).mpd_infidelity
    found = pl_vdsp.compare(STATE, strategies, fidelity=fidelity, polish=False)
    assert [run.status for run in found.rows] == ["missed", "ok", "ok"]
    assert found.best.strategy == "mpd(layers=1)"
    assert not [caught for caught in recwarn if caught.category is pl_vdsp.ConvergenceWarning]


def test_the_entropy_that_u_leaves_is_given_only_where_there_is_a_u():
    strategies = [get_strategy("greedy", gates=2), Coin()]
    greedy, coin = pl_vdsp.compare(STATE, strategies, polish=False, effort=0.1).rows
    assert greedy.entropy_reduced == pytest.approx(greedy.preparation.history[-1].tail_entropy)
    assert coin.entropy_reduced is None


@pytest.mark.parametrize(
    ("polish", "expected"),
    [("both", [False, True]), (True, [True]), (False, [False]), (None, [True])],
)
def test_the_polish_is_set_where_a_strategy_has_one(polish, expected):
    strategies = [get_strategy("mpd", polish=True), Coin()]
    found = pl_vdsp.compare([1, 2, 3, 4], strategies, polish=polish)
    assert [run.polish for run in found.rows] == [*expected, None]


def test_namesakes_stay_apart():
    class Plain(Coin):
        __eq__ = object.__eq__

    found = pl_vdsp.compare([1, 2, 3, 4], [Plain(), Plain(), Coin(), Coin()])
    assert [run.label for run in found.rows] == ["plain", "plain #2", "coin"]


def test_a_failure_is_a_row_that_says_so(register):
    def unmakeable():
        raise ImportError("no backend")

    register("unmakeable", unmakeable)
    strategies = {"always": Coin((0, 1)), "once": Coin((0,)), "broken": "unmakeable"}
    found = pl_vdsp.compare(STATE, strategies, max_cx=3, seeds=2)
    assert [run.status for run in found.rows] == ["failed", "ok", "failed"]
    assert found.best.strategy == "once"
    assert "failed: RuntimeError: no luck" in str(found)
    assert "failed on 1 of 2 seeds: RuntimeError: no luck" in str(found)
    assert "failed: ImportError: no backend" in str(found)


def test_exact_shows_its_true_cost_over_the_budget_and_never_wins_there():
    found = pl_vdsp.compare(STATE, ["exact", Coin()], max_cx=3, seeds=2)
    exact, _, _ = found.runs
    assert (exact.status, exact.cx_count) == ("over budget", 26)
    assert exact.infidelity < 1e-12
    assert found.best.strategy == "coin"


def test_exact_past_its_limit_is_an_estimate():
    found = pl_vdsp.compare(Target.named("normal2d", 16), ["exact"])
    assert (found.runs[0].status, found.runs[0].infidelity, found.best) == ("estimate", None, None)
    assert "~65,519" in str(found)


def test_what_a_strategy_does_only_once_is_off_the_clock(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    class SlowToStart(Coin):
        def search(self, problem):
            clock[0] += 1 if clock[0] else 100
            return super().search(problem)

    found = pl_vdsp.compare(STATE, SlowToStart(), seeds=2)
    assert [run.seconds for run in found.runs] == [1, 1]


def test_each_run_is_charged_its_own_memory():
    class Hungry(Coin):
        def search(self, problem):
            held = np.ones(10**7)
            time.sleep(0.2)
            yield from super().search(problem)
            del held

    *hungry, modest, _ = pl_vdsp.compare(STATE, [Hungry(), Coin()], seeds=2).runs
    assert min(run.memory_mb for run in hungry) > 70
    assert modest.memory_mb < 35


def test_an_executor_changes_no_result(comparison):
    with ThreadPoolExecutor(2) as executor:
        options = {"max_cx": 14, "seeds": 3, "effort": 0.1, "executor": executor}
        found = pl_vdsp.compare(STATE, ["mpd", Coin()], **options)
    assert [run.preparation for run in found.runs] == [run.preparation for run in comparison.runs]


def test_a_worker_that_dies_costs_only_its_row():
    dead, alive = pl_vdsp.compare(STATE, [Dies(), Coin()], max_cx=3, workers=2).rows
    assert (dead.status, alive.status) == ("failed", "ok")
    assert "worker was lost" in dead.error


def test_progress_gets_the_comparison_so_far():
    seen = []
    pl_vdsp.compare(STATE, Coin(), seeds=[7, 3], progress=seen.append)
    assert [[run.seed for run in so_far.runs] for so_far in seen] == [[7], [7, 3]]
    assert "(1 of 2 runs)" in str(seen[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strategies": ["mpd", "greddy"]}, "No strategy is named 'greddy'"),
        ({"strategies": []}, "strategies is empty"),
        ({"strategies": [3]}, "got 3"),
        ({"seeds": 0}, "seeds must be 1 or more"),
        ({"seeds": []}, "seeds is empty"),
        ({"polish": "off"}, "polish must be"),
        ({"fidelity": 2}, "fidelity must be"),
        ({"effort": 0}, "effort must be"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_a_bad_option_is_an_error_and_not_a_table_of_failures(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pl_vdsp.compare(STATE, **{"strategies": ["mpd"]} | options)


def test_every_row_keeps_to_a_chip_and_the_shallowest_wins():
    ring = (0, 1), (0, 3), (1, 2), (2, 3)
    options = {"coupling": ring, "minimize": "depth", "polish": False, "effort": 0.05}
    found = pl_vdsp.compare(random_state(4), ["auto", "mpd", "exact"], **options)
    assert len(found.preparations) == 3
    for prep in found.preparations.values():
        assert {tuple(sorted(pair)) for pair in prep.circuit.layout.pairs} <= set(ring)
    assert found.best.depth == min(run.depth for run in found.rows)
    assert "least depth, a chip with 4 edges" in str(found)
    with pytest.raises(ValueError, match="loop"):
        pl_vdsp.compare(STATE, coupling=[(0, 0)])
