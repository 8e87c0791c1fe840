from itertools import pairwise

import numpy as np
import pytest

from benchmarks import known_circuits
from benchmarks.swept_layers import swept_infidelity
from pl_vdsp import Target, compile_state, get_strategy
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.problems import for_most_seeds
from tests.samples import chain_circuit, ghz_state, infidelity, smooth_state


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


def tilted_gaussian():
    u, v = np.meshgrid(*[np.arange(32) / 32 - centre for centre in (0.4, 0.5)], indexing="ij")
    vector = np.exp(-(u * u + v * v + u * v) / 0.0288).ravel()
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("goal", [1e-4, 1e-8])
def test_a_tilted_gaussian_reaches_any_accuracy_with_little_to_spare(goal):
    def has_little_to_spare(seed):
        prep = compile_state(tilted_gaussian(), fidelity=1 - goal, effort=0.3, seed=seed)
        true = infidelity(tilted_gaussian(), prep.circuit)
        assert true <= goal
        return true > goal / 20

    assert for_most_seeds(has_little_to_spare, seeds=3)


def test_the_front_below_a_very_accurate_circuit_skips_no_useful_size():
    """A wide gap is no fault where the circuit below it is nearly as accurate as the one above."""

    def skips_nothing(seed):
        prep = compile_state(tilted_gaussian(), fidelity=1 - 1e-6, effort=0.3, seed=seed)
        return all(
            above.cx_count - below.cx_count <= prep.cx_count / 6
            or below.infidelity < 20 * max(above.infidelity, 1e-6)
            for below, above in pairwise(prep.front)
        )

    assert for_most_seeds(skips_nothing)


def test_free_fermions_take_no_more_than_givens_rotations():
    known = known_circuits.xx_chain(8)
    prep = compile_state(known.amplitudes, fidelity=1 - 1e-7, effort=0.5)
    assert infidelity(known.amplitudes, prep.circuit) <= 1e-7
    assert prep.cx_count <= known.cx


def test_a_product_is_searched_in_parts():
    first, second = random_state(4), smooth_state(5)
    vector, options = np.kron(first, second), {"fidelity": 1 - 1e-8, "effort": 0.5}
    prep = compile_state(vector, **options)
    assert infidelity(vector, prep.circuit) <= 1e-8
    assert 3 not in prep.circuit.layout.bonds
    assert prep.cx_count <= sum(compile_state(v, **options).cx_count for v in (first, second)) + 2


def test_copies_and_parities_cost_a_cx_each(is_complex):
    core = random_state(3, is_complex=is_complex)
    vector = np.zeros(2**8, core.dtype)
    for index, (a, b, c) in enumerate(np.ndindex(2, 2, 2)):
        vector[int("".join(map(str, (a, b ^ c, 1 - c, b, a ^ b, 1, c, a))), 2)] = core[index]
    prep = compile_state(vector, coupling="all", fidelity=1, effort=0.1)
    assert infidelity(vector, prep.circuit) < 1e-11
    assert prep.cx_count <= 3 + 6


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


def test_a_low_effort_does_not_stop_just_short_of_the_goal():
    # The best circuit of 4 CZ leaves 0.0203.
    masses = abs(random_state(4))
    for seed in range(4):
        assert compile_state(masses, fidelity=0.98, effort=0.05, seed=seed).converged
