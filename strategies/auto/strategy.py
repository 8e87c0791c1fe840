"""Race several starts, and prune the winner to nothing for the front."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp._engine.mpd import mpd_layer

from .race import TRIALS_PER_CZ, Race, Recipe
from .starts import Starts

# Work is counted, not timed, so that results repeat. 1e9 takes a few seconds.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.2e9, 1.4e10
# A costly circuit gets more, up to the same cap, so that it has this many steps of BFGS.
_MIN_STEPS = 15_000
# It does not if layers up to the default budget left this many times the infidelity asked for.
_HOPELESS = 10
# A layer of bond dimension 4 takes about this many CX a qubit, so it can only beat more than that.
_WIDE_LAYER_CX = 12
# The share of the work that goes to the front, and the fewest steps that a count of it may get.
_FRONT, _MIN_STEPS_A_COUNT = 0.15, 2
# The share of a whole polish that the winner gets.
_LAST_POLISH = 0.15
# From this effort the global strategy is a start too. It takes seconds, and needs torch.
_GLOBAL_EFFORT = 3


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from whatever suits the target, then add, drop and exchange single CZ.

    Polished MPD layers, a product state, greedy gates and, from ``effort=3``, the global strategy
    each give a start. Short walks from all of them decide which one gets the rest of the work.
    """

    takes_start = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        yield from problem.start
        yield mpd_layer(problem.mps, problem.goal.affords)

        size = (problem.num_qubits / 12) ** 2 * (2 if problem.is_complex else 1)
        race = Race(problem, problem.effort * min(_WORK_AT_12_QUBITS * size, _MAX_WORK))
        # The layers always reach the full size, so they tell what a step will cost.
        layers = race.enter(_recipes(problem))[0].point
        yield race.leader()
        if layers.cx_count > _WIDE_LAYER_CX * problem.num_qubits and not problem.is_out_of_time():
            race.enter([Starts.wide_layer])
        if problem.goal.max_cx is not None or layers.loss < _HOPELESS * problem.goal.enough:
            needed = problem.effort * min(_MIN_STEPS * layers.step_cost, _MAX_WORK)
            race.work = max(race.work, needed)
        yield from race.run(1 - _FRONT)
        _prune(race, problem)
        yield from _front(race, problem)


def _recipes(problem: Problem) -> list[Recipe]:
    recipes: list[Recipe] = [Starts.layers, Starts.product, partial(Starts.greedy, run=0)]
    if problem.effort >= _GLOBAL_EFFORT:
        recipes.append(Starts.disentangled)
    if problem.start:
        recipes.append(partial(Starts.resumed, front=problem.start))
    return recipes


def _prune(race: Race, problem: Problem) -> None:
    """Polish the leader, then walk down from it to no CZ, so that each count has a circuit."""
    walk, archive, work = race.winner(), race.archive, _FRONT * race.work
    while walk.point.cx_count > problem.goal.cx_limit and not problem.is_out_of_time():
        walk.shrink(work / walk.point.cx_count)
    archive.merge(walk.archive)
    top = race.leading_count
    walk.jump(problem.polish(archive.circuit(top), effort=_LAST_POLISH))
    # Where steps are too dear to take at every count, the walk down begins lower.
    for lower in reversed(archive.front(top - 1)):
        if _MIN_STEPS_A_COUNT * top * walk.point.step_cost < work:
            break
        top = lower
        walk.jump(archive.circuit(top))
    for count in reversed(range(top)):
        if problem.is_out_of_time():
            break
        end = walk.work + work / top
        while walk.point.cx_count > count:
            walk.shrink(work / top)
        if archive.loss(count) < walk.point.loss:
            walk.jump(archive.circuit(count))
        walk.cx_limit = count
        walk.run(end - walk.work, TRIALS_PER_CZ * problem.effort)
    archive.merge(walk.archive)


def _front(race: Race, problem: Problem) -> Iterator[Circuit]:
    """The leader, what is above it while the goal is truly missed, and then all below it."""
    counts = race.archive.front(problem.goal.cx_limit)
    top = counts.index(race.leader().cx_count)
    for circuit in map(race.archive.circuit, counts[top:]):
        yield circuit
        if problem.is_done(circuit):
            break
    for count in counts[: top : problem.reference.front_stride(top)]:
        yield race.archive.circuit(count)
        if problem.is_out_of_time():
            return
