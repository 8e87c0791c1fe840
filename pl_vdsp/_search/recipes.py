"""Which starts to build for one state, in which order, and which of them to anneal."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.simulate import undo
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate, disentangler_of
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.periodic import repeated_cells
from pl_vdsp._search.point import Point
from pl_vdsp._search.scheduler import Scheduler
from pl_vdsp._search.sequential import predicted_gates
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.starts import Starts
from pl_vdsp._search.windows import WindowAnnealer

#: One way to build a start.
Recipe = Callable[[Starts], Point]

# A layer that is tuned too briefly costs a whole layer more, so each may take this much work.
_LAYER_WORK = 1e9
# However low the effort, layers go on towards the goal until this much work is spent.
_SURE_WORK = 4e9
# While each layer still gains, they may take this many times as much.
_OVERTIME = 8
# Once a start has reached the goal, the others get this share of the work.
_SPARE_SHARE = 0.15
# Past this many qubits, a wall with random angles has too little overlap to be tuned.
_MAX_WALL_QUBITS = 16
# It wins only where it fits a state almost exactly, which a goal above this does not ask for.
_WALL_GOAL = 5e-4
# On so few qubits, annealing finds what further starts would.
_FEW_QUBITS = 7
# On so few, it also finds what a sequential start would, unless the goal is as fine as this.
_TINY, _FINE_GOAL = 6, 1e-4
# Annealing seldom takes more than this factor off a start, so one that is so much larger than
# the best is not worth growing or annealing.
_MAX_EXCESS = 1.4
# Annealing one start for longer soon gains nothing, so this much effort buys two more starts.
_EFFORT_A_PAIR = 1.5


def builder_for(
    problem: Problem, space: SearchSpace, goal_loss: float, *stream: int, is_spare: bool = False
) -> Starts:
    """One for a start that has to reach the goal, or else for one that ``is_spare``."""
    each = problem.effort * _LAYER_WORK * (_SPARE_SHARE if is_spare else 1)
    return Starts(
        space,
        goal_loss,
        problem.mps,
        problem.rng(*stream),
        tuning_work=each,
        growing_work=4 * each if is_spare else max(4 * each, _SURE_WORK),
        overtime=1 if is_spare else _OVERTIME,
    )


def add_starts(
    scheduler: Scheduler,
    problem: Problem,
    given: Sequence[Sequence[Circuit]],
    candidates: Sequence[Candidate],
) -> Iterator[None]:
    """Give the scheduler its annealers, and pause after each group of them.

    The quickest way to the goal comes first, since its size tells the others when to give up.
    The ``given`` circuits are taken whole, and the ``candidates`` for their disentanglers.
    """
    space, n, goal = scheduler.space, problem.num_qubits, problem.goal
    has_depth_limit = space.cost.max_depth < math.inf
    is_plain_chain = not space.graph.missing_bonds and not problem.is_free
    # On a graph, a start that meets the goal was itself found on the chain.
    if not space.graph.is_line and problem.start and problem.is_done(problem.start[-1]):
        is_plain_chain = False
    groups: list[list[Recipe]] = []

    if is_plain_chain and not has_depth_limit:
        for alike in repeated_cells(problem):
            groups.append([partial(Starts.periodic, repeated=each) for each in alike])

    is_easy = n <= _TINY and (goal.infidelity is None or goal.infidelity > _FINE_GOAL)
    turns = _turns(problem) if is_plain_chain and not (has_depth_limit or is_easy) else []
    chosen = min(candidates, key=partial(_foretold_gates, problem), default=None)
    if turns and goal.infidelity is not None:
        groups += [[partial(Starts.sequential, from_left=k) for k in pair] for pair in turns]
        if chosen is not None:
            after_it = partial(Starts.sequential, ending=disentangler_of(chosen))
            groups += [[partial(after_it, from_left=pair[0])] for pair in turns]
    elif chosen is not None:
        given = [*given, [chosen.circuit]]
    groups += [[partial(Starts.resumed, circuits=circuits)] for circuits in given]
    groups.append([Starts.layers])
    if is_plain_chain and _FEW_QUBITS < n <= _MAX_WALL_QUBITS and goal.enough < _WALL_GOAL:
        groups.append([partial(Starts.brick_wall, parity=parity) for parity in (0, 1)])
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
    if turns and not scheduler.is_goal_met and not problem.is_out_of_time():
        recipes = [partial(Starts.sequential, from_left=k, fills_budget=True) for k in turns[0]]
        _add_best_of(scheduler, problem, recipes, len(groups))
        yield
    best, *_ = ranked = scheduler.ranked()
    largest = _MAX_EXCESS * scheduler.projected_size(best) + n
    scheduler.annealers = [each for each in ranked if scheduler.projected_size(each) <= largest]


def _foretold_gates(problem: Problem, candidate: Candidate) -> float:
    """Those of its disentangler, and of a sequential circuit for what that leaves."""
    ending = disentangler_of(candidate)
    return ending.cx_count + predicted_gates(undo(ending, problem.mps), problem.goal.enough)


def _turns(problem: Problem) -> list[list[int]]:
    """How many qubits each sequential start takes from the left, in pairs that compete."""
    n, rng = problem.num_qubits, problem.rng(0, 5)
    more = rng.integers(n + 1, size=(int(problem.effort / _EFFORT_A_PAIR), 2)).tolist()
    return [[n // 2, n] if n > _FEW_QUBITS else [n // 2], *more]


def _add_best_of(
    scheduler: Scheduler, problem: Problem, recipes: Sequence[Recipe], number: int
) -> None:
    """Build starts of one kind. All go into the archive, and the best gets an annealer."""
    space, limited, goal_loss = scheduler.space, scheduler.space, scheduler.goal_loss
    is_spare = bool(scheduler.annealers) and scheduler.is_goal_met
    if is_spare:
        largest = _MAX_EXCESS * scheduler.archive.size_of(scheduler.leader) + space.num_qubits
        limited = space.with_max_size(min(largest, space.cost.max_size))

    def built(index: int) -> Annealer:
        builder = builder_for(problem, limited, goal_loss, number, index, 0, is_spare=is_spare)
        point = replace(recipes[index](builder), space=space)
        kind = WindowAnnealer if WindowAnnealer.suits(point) else Annealer
        annealer = kind(point, goal_loss, problem.rng(number, index, 1))
        annealer.archive.merge(builder.archive)
        return annealer

    annealers = problem.map(built, range(len(recipes)))
    for annealer in annealers:
        scheduler.archive.merge(annealer.archive)
    scheduler.add(min(annealers, key=scheduler.projected_size))
