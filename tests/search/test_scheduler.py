"""How the scheduler shares its work, with starts whose tries are known circuits."""

from dataclasses import replace

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.start import Try
from pl_vdsp._support.clock import Clock
from tests.plain_circuits import dense_state
from tests.problems import builder_of, for_most_seeds, problem_of
from tests.samples import chain_circuit, infidelity

PLANTED = chain_circuit(6, 8)
TARGET = dense_state(PLANTED)
BUDGET = Budget(work=2e8, trials_a_gate=10, rounds=10)


def padded(pairs_of_cz):
    """The planted circuit, and after it CZ that cancel."""
    layout = Layout.from_bonds(6, np.repeat(np.arange(pairs_of_cz) % 5, 2), False)
    return concatenate(PLANTED, Circuit(layout, np.zeros(layout.num_angles)))


def scheduled(starts, **options):
    """A scheduler with these circuits as each start's tries, and the names of those it built."""
    problem, built = problem_of(TARGET, fidelity=1 - 1e-6, **options), []
    scheduler = Scheduler(SearchSpace.of(problem), problem.goal.enough_loss)
    scheduler.archive.add(builder_of(problem).product().snapshot())

    def tries(name, builder, circuits):
        for circuit, is_finished in circuits:
            built.append(name)
            yield Try(builder.tuned(circuit, Stopping(1)), is_finished)

    for name, circuits in starts.items():
        builder = builder_of(problem, name=name)
        scheduler.add_start(name, builder, tries(name, builder, circuits))
    return scheduler, built


def test_a_start_that_is_far_behind_gets_no_second_try():
    starts = {"long": [(padded(10), True)] * 50, "short": [(PLANTED, True)] * 50}
    scheduler, built = scheduled(starts)
    assert built == ["long", "short"]
    list(scheduler.run(BUDGET))
    assert built.count("long") == 1 < built.count("short")
    assert scheduler.winner == "short"


def test_an_unfinished_start_is_built_on_until_it_is_finished():
    poor = chain_circuit(6, 2)
    scheduler, built = scheduled({"slow": [(poor, False), (poor, False), *[(PLANTED, True)] * 9]})
    assert not scheduler.is_goal_met
    list(scheduler.finish_a_start())
    assert len(built) == 3
    assert scheduler.is_goal_met


def test_annealing_takes_the_spare_gates_out_of_a_start():
    def takes_them_out(seed):
        scheduler, _ = scheduled({"long": [(padded(3), True)]}, seed=seed)
        list(scheduler.run(BUDGET))
        assert infidelity(TARGET, scheduler.leader.circuits()[0]) < 1.01e-6
        return scheduler.leader.num_gates <= PLANTED.cx_count

    assert for_most_seeds(takes_them_out)


def test_a_try_that_is_too_deep_is_passed_over():
    shallow = chain_circuit(6, 2)
    scheduler, built = scheduled({"any": [(padded(10), True), (shallow, True)]}, max_depth=3)
    assert len(built) == 2
    assert scheduler.leader.depth <= 3


@pytest.mark.parametrize("rounds", [1, 4, 10])
def test_the_rounds_end_with_the_budget(rounds):
    scheduler, _ = scheduled({"short": [(PLANTED, True)]})
    assert 1 <= len(list(scheduler.run(BUDGET._replace(rounds=rounds)))) <= rounds


def test_no_round_runs_once_the_time_is_up():
    scheduler, _ = scheduled({"long": [(padded(3), True)]})
    scheduler.space = replace(scheduler.space, clock=Clock(-1))
    assert not list(scheduler.run(BUDGET))
