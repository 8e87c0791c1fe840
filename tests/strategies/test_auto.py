import numpy as np
import pytest

from benchmarks.swept_layers import swept_infidelity
from pl_vdsp import Problem, Target, compile_state, get_strategy
from pl_vdsp._engine.mps import Truncation, merge
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.reference import Reference
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.starts import Starts
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import as_mps, chain_circuit, ghz_state, infidelity, smooth_state


def test_ricker_on_six_qubits_is_exact_with_13_cx():
    target = Target.named("ricker2d", 6)
    # Rounding steers the search, so on another processor one seed may be unlucky.
    runs = [compile_state(target, fidelity=1 - 1e-10, seed=seed) for seed in range(2)]
    assert min(prep.cx_count for prep in runs) <= 13
    assert all(infidelity(target.state(), prep.circuit) < 1e-10 for prep in runs)


def test_it_needs_far_fewer_cx_than_swept_layers(is_complex):
    vector = smooth_state(9, is_complex)
    goal, swept_cx_count = swept_infidelity(vector, layers=2), 2 * 8 * (3 if is_complex else 2)
    prep = compile_state(vector, fidelity=1 - goal, effort=0.5)
    assert infidelity(vector, prep.circuit) <= goal
    assert prep.cx_count <= 0.8 * swept_cx_count


def test_it_finds_a_short_circuit_that_it_was_not_shown():
    vector = dense_state(chain_circuit(6, 8, seed=3))
    assert compile_state(vector, fidelity=1, effort=0.5).cx_count <= 8


def test_the_front_runs_from_no_gate_to_the_result():
    vector = smooth_state(7)
    prep = compile_state(vector, max_cx=18, effort=0.3)
    counts, errors = zip(*((point.cx_count, point.infidelity) for point in prep.front), strict=True)
    assert (counts[0], prep.front[-1]) == (0, prep)
    assert len(counts) > 12
    assert np.all(np.diff(counts) > 0)
    assert np.all(np.diff(errors) < 0)
    assert errors == pytest.approx([infidelity(vector, point.circuit) for point in prep.front])


def test_a_limit_on_depth_is_kept_and_filled():
    prep = compile_state(smooth_state(7), max_cx=30, max_depth=4, effort=0.3)
    assert all(point.depth <= 4 for point in prep.front)
    assert prep.cx_count >= 10


def test_a_start_is_built_on(is_complex):
    vector = smooth_state(6, is_complex)
    start = compile_state(vector, max_cx=10, effort=0.5)
    again = compile_state(vector, max_cx=10, start=start, effort=0.01)
    assert again.fidelity >= start.fidelity - 1e-14
    assert compile_state(vector, max_cx=15, start=start, effort=0.2).fidelity > start.fidelity
    assert compile_state(vector, max_cx=4, start=start, effort=0.01).cx_count <= 4


def test_a_start_may_be_complex_where_the_target_is_not_or_the_reverse(is_complex):
    start, vector = (
        compile_state(smooth_state(4, is_complex), effort=0.1),
        smooth_state(4, not is_complex),
    )
    assert infidelity(vector, compile_state(vector, start=start, effort=0.1).circuit) <= 0.01


def test_a_wide_layer_is_a_start_where_its_truncation_is_exact():
    vector = merge(as_mps(random_state(8)).truncated(Truncation(max_bond=4)).tensors).ravel()
    reference = Reference.from_target(Target.from_array(vector))
    problem = Problem(reference=reference, goal=Goal.from_options(8, fidelity=1))
    starts = Starts(
        SearchSpace.of(problem),
        problem.goal.enough_loss,
        problem.mps,
        problem.rng(),
        tuning_work=1e9,
        growing_work=1e9,
    )
    assert infidelity(vector, *starts.wide_layer().circuits()) < 1e-11


def test_the_least_depth_is_well_below_that_of_the_fewest_cx():
    vector = smooth_state(8)
    plain, shallow = (compile_state(vector, minimize=what, effort=0.3) for what in ("cx", "depth"))
    assert infidelity(vector, shallow.circuit) <= 0.01
    assert shallow.depth < plain.depth
    assert all(point.depth <= shallow.depth for point in shallow.front)


def test_a_ghz_state_has_its_least_depth_from_the_middle():
    prep = compile_state(ghz_state(8), minimize="depth", fidelity=1, effort=0.3)
    assert (prep.depth, prep.cx_count) == (4, 7)


def test_the_number_of_threads_changes_nothing():
    options = {"max_cx": 12, "max_depth": 6, "effort": 0.3}
    one, three = (compile_state(smooth_state(6), workers=k, **options) for k in (1, 3))
    assert one == three


def test_a_fine_goal_takes_no_more_than_polished_layers():
    target, goal = Target.named("normal2d", 10), {"fidelity": 1 - 1e-7, "workers": 1}
    layers = compile_state(target, strategy=get_strategy("mpd", polish=True), **goal)
    assert compile_state(target, **goal).cx_count <= layers.cx_count
