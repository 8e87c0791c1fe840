"""Which starts to build for one state, in which order, and which of them to anneal."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from pl_vdsp._circuit import Circuit
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.point import Point
from pl_vdsp._search.scheduler import Scheduler
from pl_vdsp._search.sequential import predicted_gates
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.starts import Starts

#: One way to build a start.
Recipe = Callable[[Starts], Point]

# A layer that is tuned too briefly costs a whole layer more, so each may take this much work.
_LAYER_WORK = 1e9
# However low the effort, layers go on towards the goal until this much work is spent.
_SURE_WORK = 4e9
# On so few qubits, annealing finds what further starts would.
_FEW_QUBITS = 7
# Annealing seldom takes more than this factor off a start, so one that is so much larger than
# the best is not worth growing or annealing.
_MAX_EXCESS = 1.6
# A sequential circuit is tried if it is foretold to take at most this many times the budget.
_SEQUENTIAL_EXCESS = 1.0
# Trials for each gate of a sequential circuit's steps. They find the gates that a symmetry saves.
_STEP_TRIALS = 5.0


def builder_for(problem: Problem, space: SearchSpace, goal_loss: float, *stream: int) -> Starts:
    each = problem.effort * _LAYER_WORK
    return Starts(
        space,
        goal_loss,
        problem.mps,
        problem.rng(*stream),
        tuning_work=each,
        growing_work=max(4 * each, _SURE_WORK),
    )


def add_starts(
    scheduler: Scheduler, problem: Problem, given: Sequence[Sequence[Circuit]]
) -> Iterator[None]:
    """Give the scheduler its annealers, and pause after each group of them.

    The quickest way to the goal comes first, since its size tells the others when to give up.
    """
    space, n, goal = scheduler.space, problem.num_qubits, problem.goal
    has_depth_limit = space.cost.max_depth < math.inf
    is_plain_chain = not space.graph.missing_bonds and not problem.is_free
    # On a graph, a start that meets the goal was itself found on the chain.
    if not space.graph.is_line and problem.start and problem.is_done(problem.start[-1]):
        is_plain_chain = False
    groups: list[list[Recipe]] = []

    if is_plain_chain and not has_depth_limit and _suits_sequential(problem):
        mirrored = partial(Starts.sequential, is_mirrored=True, trials_a_gate=_STEP_TRIALS)
        groups.append([Starts.sequential] + [mirrored] * (n > _FEW_QUBITS))
    groups += [[partial(Starts.resumed, circuits=circuits)] for circuits in given]
    groups.append([Starts.layers])
    if is_plain_chain and n > _FEW_QUBITS:
        groups.append([partial(Starts.paired_wall, parity=parity) for parity in (0, 1)])
    is_parallel = goal.max_depth is not None or not space.graph.is_line or problem.is_free
    if is_parallel and goal.minimize == "cx":
        groups.append([Starts.wall])
    if goal.infidelity is None:
        groups.append([Starts.pruned])

    for number, recipes in enumerate(groups):
        _add_best_of(scheduler, problem, recipes, number)
        yield
        if problem.is_out_of_time():
            break
    best, *_ = ranked = scheduler.ranked()
    largest = _MAX_EXCESS * scheduler.projected_size(best) + n
    scheduler.annealers = [each for each in ranked if scheduler.projected_size(each) <= largest]


def _suits_sequential(problem: Problem) -> bool:
    goal = problem.goal
    if goal.infidelity is None:
        return True
    return predicted_gates(problem.mps, goal.enough) <= _SEQUENTIAL_EXCESS * goal.cx_limit


def _add_best_of(
    scheduler: Scheduler, problem: Problem, recipes: Sequence[Recipe], number: int
) -> None:
    """Build starts of one kind. All go into the archive, and the best gets an annealer."""
    space = limited = scheduler.space
    if scheduler.annealers and scheduler.is_goal_met:
        largest = _MAX_EXCESS * scheduler.archive.size_of(scheduler.leader) + space.num_qubits
        limited = space.with_max_size(min(largest, space.cost.max_size))

    def built(index: int) -> Annealer:
        builder = builder_for(problem, limited, scheduler.goal_loss, number, index, 0)
        point = replace(recipes[index](builder), space=space)
        annealer = Annealer(point, scheduler.goal_loss, problem.rng(number, index, 1))
        annealer.archive.merge(builder.archive)
        return annealer

    annealers = problem.map(built, range(len(recipes)))
    for annealer in annealers:
        scheduler.archive.merge(annealer.archive)
    scheduler.add(min(annealers, key=scheduler.projected_size))
