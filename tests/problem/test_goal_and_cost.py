import math
from dataclasses import replace

import pytest

from pl_vdsp import Layout
from pl_vdsp._problem.cost import Cost, Noise
from pl_vdsp._problem.goal import Goal
from pl_vdsp._search.point import Snapshot
from pl_vdsp._support.clock import Clock
from tests.plain_circuits import dense_state, random_circuit
from tests.problems import problem_of
from tests.samples import chain_circuit, infidelity, smooth_state

STAIRCASE, WALL = [(0, 1), (1, 2), (2, 3)], [(0, 1), (2, 3), (1, 2)]


@pytest.mark.parametrize(
    ("options", "asked"),
    [
        ({}, 0.01),
        ({"max_cx": 5}, None),
        ({"max_cx": 5, "minimize": "depth"}, 0.01),
        ({"max_depth": 5}, 0.01),
        ({"fidelity": 1}, 1e-12),
    ],
)
def test_the_infidelity_that_options_ask_for(options, asked):
    assert Goal.from_options(4, **options).infidelity == pytest.approx(asked)


def test_the_default_budget_limits_a_search_but_no_result():
    goal = Goal.from_options(2)
    long = Layout.from_bonds(2, [0] * (goal.cx_limit + 1), False)
    assert goal.allows(long)
    assert Cost.of_results(goal).allows(long)
    assert not goal.affords(long)
    assert not Cost.of_search(goal).allows(long)


def test_only_where_depth_comes_first_is_a_wall_smaller_than_a_staircase():
    staircase, wall = (Snapshot.of(random_circuit(pairs), 0.1) for pairs in (STAIRCASE, WALL))
    assert Cost().size(wall) == Cost().size(staircase) == 3
    assert Cost(is_depth_first=True).size(wall) < Cost(is_depth_first=True).size(staircase)


def test_noise_adds_each_edge_s_own_error_in_either_direction():
    noise = Noise({(0, 1): 0.01, (1, 2): 0.02, (2, 3): 0.07})
    assert noise.of([(1, 0), (2, 3), (0, 1)]) == pytest.approx(0.09)
    assert noise.typical == 0.02


def test_a_problem_measures_a_circuit_as_the_plain_simulator_does(is_complex):
    vector, circuit = smooth_state(5, is_complex), chain_circuit(5, 7, is_complex)
    problem, true = problem_of(vector), infidelity(vector, circuit)
    assert problem.infidelity(circuit) == pytest.approx(true)
    assert problem.estimate(circuit) == pytest.approx(true, abs=1e-6)


def test_a_problem_is_done_when_time_is_up_though_its_goal_is_not_met():
    exact, other = chain_circuit(4, 5), chain_circuit(4, 1)
    problem = problem_of(dense_state(exact), fidelity=1 - 1e-9)
    assert problem.meets_goal(exact)
    assert not problem.is_done(other)
    stopped = replace(problem, clock=Clock(-math.inf))
    assert stopped.is_done(other)
    assert not stopped.meets_goal(other)
