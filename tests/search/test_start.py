"""The builder that every start works with."""

from types import SimpleNamespace

import pytest

from tests.plain_circuits import dense_state
from tests.problems import builder_of, problem_of
from tests.samples import chain_circuit, infidelity, smooth_state


def points_with(builder, losses, work=0.0):
    """Stand-ins for ever larger points, each of which takes this much work."""
    for loss in losses:
        builder.work += work
        yield SimpleNamespace(loss=loss)


def test_a_start_s_random_numbers_depend_on_its_name_and_the_seed():
    def first_number(name, seed):
        return builder_of(problem_of(smooth_state(3), seed=seed), name=name).rng.random()

    assert first_number("a", 0) == first_number("a", 0)
    assert len({first_number("a", 0), first_number("b", 0), first_number("a", 1)}) == 3


def test_tuning_counts_its_work_and_archives_the_true_loss():
    vector = smooth_state(5)
    builder = builder_of(problem_of(vector))
    point = builder.tuned(chain_circuit(5, 6))
    assert builder.work > 0
    assert builder.archive.loss_at(6) == point.loss
    assert point.loss >= infidelity(vector, point.circuits()[0]) - 1e-6 > point.loss / 2


@pytest.mark.parametrize(
    ("losses", "chosen"), [([0.5, 0.1, 0.005, 1e-4], 0.005), ([0.5, 0.011, 0.001], 0.011)]
)
def test_growth_ends_at_the_goal_or_just_short_of_it(losses, chosen):
    builder = builder_of(problem_of(smooth_state(3), fidelity=0.99))
    [found] = builder.grown(points_with(builder, losses))
    assert (found.point.loss, found.is_finished) == (chosen, True)


def test_growth_pauses_each_time_that_the_allowance_is_spent():
    builder = builder_of(problem_of(smooth_state(3), fidelity=0.99), allowance=1.5)
    tries = builder.grown(points_with(builder, [0.8, 0.4, 0.2, 0.1, 0.001], work=1))
    found = [(each.point.loss, each.is_finished) for each in tries]
    assert found == [(0.4, False), (0.1, False), (0.001, True)]


def test_restarts_keep_the_best_of_those_that_the_allowance_pays_for():
    builder = builder_of(problem_of(smooth_state(3), fidelity=0.99), allowance=2.5)
    losses = iter([0.3, 0.2, 0.4, 0.1])

    def build():
        builder.work += 1
        return [SimpleNamespace(loss=next(losses), penalty=0, num_gates=3)]

    assert next(builder.restarts(build)).point.loss == 0.2


@pytest.mark.parametrize("limit", [{"max_cx": 5}, {"max_depth": 3}])
def test_pruning_brings_a_circuit_within_the_limits(limit):
    circuit = chain_circuit(5, 12)
    builder = builder_of(problem_of(dense_state(circuit), **limit))
    assert not builder.allows(circuit.layout)
    [found] = builder.pruned(builder.tuned(circuit))
    assert builder.allows(found.point.circuits()[0].layout)
