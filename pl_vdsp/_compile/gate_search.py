"""The gate-level search, on the terms of a problem."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.terms import Terms
from pl_vdsp._search.depth import squeeze
from pl_vdsp._search.point import Point
from pl_vdsp._search.race import Race
from pl_vdsp._search.starts import Starts

Recipe = Callable[[Starts], Point]

# Work is counted, not timed, so that results repeat. 1e9 takes about a second.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.15e9, 1e10
# A complex circuit has dearer steps, and gets this many times the work.
_COMPLEX = 2.4
# So does a graph, for its wider choice of moves, or a limit on depth, for a wall's many spare CZ.
_PARALLEL = 2.5
# A small circuit has been searched through after this many trials for each CZ, times n².
_TRIALS_A_CZ = 0.28
# A costly circuit gets more, so that it has this many steps of BFGS, up to this much work.
_MIN_STEPS, _COSTLY_WORK = 12_000, 6e9
# It does not if layers up to the default budget left this many times the infidelity asked for.
_HOPELESS = 10
# A layer that is tuned too briefly costs a whole layer more, so each may take this much work at
# effort 1. However low the effort, layers go on towards the goal until the second figure is spent.
_LAYER_WORK, _SURE_WORK = 1e9, 4e9
# A layer of bond dimension 4 takes about this many CX a qubit, so it can only beat more than that.
_WIDE_LAYER_CX = 12
_WALLS = 3
# On so few qubits, one start is enough.
_FEW_QUBITS = 7


def search_gates(problem: Problem, *starts: Iterable[Circuit]) -> Iterator[Circuit]:
    """Add, drop and exchange single CZ, and yield the best circuit of each size.

    Walks from several starts race each other. MPD layers are always one of them.

    Args:
        problem: It gives the loss, the pairs that may take a CZ, and the goal.
        starts: More of them, each as circuits that rise in size, of which the best suited is used.
    """
    terms, n, goal = problem.terms(), problem.num_qubits, problem.goal
    size = (n / 12) ** 2 * (_COMPLEX if problem.is_complex else 1)
    work = problem.effort * min(_WORK_AT_12_QUBITS * size, _MAX_WORK)
    trials = problem.effort * _TRIALS_A_CZ * n**2
    if goal.minimize == "cx" and (goal.max_depth is not None or not terms.graph.is_line):
        work, trials = _PARALLEL * work, _PARALLEL * trials
    given = [problem.check(circuits) for circuits in (problem.start, *starts)]
    recipes: list[Recipe] = [Starts.layers]
    if goal.minimize == "depth" and (shallow := _shallowest(problem, given, work, trials)):
        terms, given = replace(terms, max_depth=shallow.layout.depth), [[shallow]]
        yield shallow
    elif goal.max_depth is not None or not terms.graph.is_line or problem.is_free:
        recipes.append(Starts.wall)
    if goal.infidelity is None:
        recipes.append(Starts.pruned)
    if n > _FEW_QUBITS and not any(given):
        recipes.append(partial(Starts.layers, most=1))
    recipes += [partial(Starts.resumed, circuits=circuits) for circuits in given if circuits]

    race = Race(terms, work, trials, problem.map)
    _enter(race, problem, recipes)
    yield _leader(race, problem)
    # The layers always reach the full size, so they tell what a step will cost.
    layers = race.walks[0].point
    if layers.cx_count > _WIDE_LAYER_CX * n and not problem.is_out_of_time():
        _enter(race, problem, [Starts.wide_layer])
    if goal.max_cx is not None or layers.loss < _HOPELESS * goal.enough:
        needed = min(_MIN_STEPS * layers.step_cost, _COSTLY_WORK)
        race.work = max(work, problem.effort * needed)
    is_bounded = terms.graph.is_line and not problem.is_free
    for _ in race.run(fewest_cx(problem.mps.schmidt_values, problem.goal.enough) * is_bounded):
        yield _leader(race, problem)
    race.finish()
    race.fill_front(problem.rng(0, 3))
    yield from _front(race, problem)


def _starts(problem: Problem, terms: Terms, *stream: int) -> Starts:
    each = problem.effort * _LAYER_WORK
    return Starts(terms, problem.mps, problem.rng(*stream), each, max(4 * each, _SURE_WORK))


def _enter(race: Race, problem: Problem, recipes: Sequence[Recipe]) -> None:
    numbers = range(len(race.walks), len(race.walks) + len(recipes))
    builders = [_starts(problem, race.terms, number, 0) for number in numbers]
    points = problem.map(lambda k: recipes[k](builders[k]), range(len(recipes)))
    for number, point, builder in zip(numbers, points, builders, strict=True):
        race.enter(point, builder.archive, problem.rng(number, 1))


def _shallowest(
    problem: Problem, given: list[list[Circuit]], work: float, trials: float
) -> Circuit | None:
    """Squeeze the two shallowest starts that meet the goal, if any does. Walls vary by chance."""
    terms = problem.terms()
    recipes: list[Recipe] = [Starts.layers, *[Starts.wall] * math.ceil(_WALLS * problem.effort)]
    recipes += [partial(Starts.resumed, circuits=circuits) for circuits in given if circuits]

    def built(number: int) -> list[Circuit]:
        recipes[number](builder := _starts(problem, terms, number, 2))
        leader = builder.archive.leader()
        return builder.archive.circuits(leader) * (builder.archive.loss(leader) <= terms.goal_loss)

    def squeezed(start: Circuit) -> list[Circuit]:
        return [start, *squeeze(terms, start, problem.rng(0, 4), work, trials * start.cx_count)]

    def best_first(lists: list[list[Circuit]]) -> list[Circuit]:
        return sorted(chain(*lists), key=lambda c: (c.layout.depth, c.cx_count))

    found = best_first(problem.map(built, range(len(recipes))))
    return next(filter(problem.is_done, best_first(problem.map(squeezed, found[:2]))), None)


def _leader(race: Race, problem: Problem) -> Circuit:
    """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
    leader, enough = race.archive.leader(), problem.goal.enough
    [circuit] = race.archive.circuits(leader)
    unseen = problem.infidelity(circuit) + math.expm1(-race.archive.loss(leader))
    race.terms.goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
    return circuit


def _front(race: Race, problem: Problem) -> Iterator[Circuit]:
    """The leader, what is above it while the goal is truly missed, and then all below it."""
    counts = race.archive.front(problem.goal.cx_limit)
    top = counts.index(_leader(race, problem).cx_count)
    for [circuit] in map(race.archive.circuits, counts[top:]):
        yield circuit
        if problem.is_done(circuit):
            break
    for size in counts[: top : problem.reference.front_stride(top)]:
        yield from race.archive.circuits(size)
        if problem.is_out_of_time():
            return
