"""The gate-level search for one state: build starts, anneal them, and fill the front."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._search.depth import shallower_circuits
from pl_vdsp._search.front import fill_front
from pl_vdsp._search.point import Point
from pl_vdsp._search.products import part_by_part
from pl_vdsp._search.recipes import Recipe, add_starts, builder_for
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.sparse import after_cnots
from pl_vdsp._search.starts import Starts
from pl_vdsp._search.subproblems import fewest_cx_done
from pl_vdsp._search.under_noise import search_under_noise

# Work is counted, not timed, so that results repeat. 1e9 takes about a second. At effort 1 it grows
# with the square of the qubits, up to a limit.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.15e9, 1e10
# A complex circuit has dearer steps, and gets this many times the work.
_COMPLEX = 2.4
# So does a graph, for its wider choice of moves, or a limit on depth, for a wall's many spare CZ.
_PARALLEL = 2.5
# A small circuit has been searched through after this many trials for each gate, times n².
_TRIALS_A_GATE = 0.28
# A circuit with dear steps gets more work, so that it has this many of them, up to a limit.
_MIN_STEPS, _MAX_WORK_FOR_STEPS = 12_000, 6e9
# It does not if the best start left this many times the infidelity asked for.
_HOPELESS = 10
# Shares of the work: for filling the front, and for the last polish. Annealing has the rest.
_FRONT_SHARE, _POLISH_SHARE = 0.15, 0.02
_ROUNDS, _GAINING_CHARGE = 15, 0.3
_POLISH = Stopping(evaluations=1500, tolerance=2e-5)
# A product whose parts have been searched gets this share of the work, to balance them.
_AFTER_PARTS = 0.3
# Annealing on a graph does not take a line's circuit down to this share of its gates.
_FAR_SMALLER = 0.8
# Past so many qubits, annealing with all pairs is too dear for what it adds to the CNOTs' circuits.
_MAX_ANNEALED = 20
# Under a time limit, a strategy's own starts may take this share, so that some is left to use them.
_STARTS_TIME_SHARE = 0.3
# Walls vary by chance, so the search for the least depth builds this many.
_WALLS = 3


def search_gates(
    problem: Problem,
    *starts: Iterable[Circuit | Candidate],
    starts_for: Callable[[Problem], Iterable[Iterable[Circuit | Candidate]]] = lambda problem: (),
) -> Iterator[Circuit]:
    """Add, drop and exchange single CZ, and yield the best circuit of each size.

    This is simulated annealing from several starts, of which MPD layers are always one. Where the
    problem has a device's noise, it yields only the circuit that does best under that.

    Args:
        problem: It gives the loss, the pairs that may take a CZ, and the goal.
        starts: More of them, each as circuits that rise in size, of which the best suited is used.
            Of any ``Candidate`` U†M among them, the U that leaves the simplest state is used.
        starts_for: Gives such starts for any problem: for this one, and for the smaller ones that
            the search poses, such as the parts of a product.
    """
    search = partial(search_gates, starts_for=starts_for)
    stripped = after_cnots(problem, search)
    if _is_best_left_alone(problem, stripped):
        yield from (product_state(problem.mps), *stripped)
        return

    others = starts_for(replace(problem, clock=problem.clock.share(_STARTS_TIME_SHARE)))
    listed = [list(start) for start in (problem.start, *starts, *others, stripped)]
    given = [problem.check(each for each in own if isinstance(each, Circuit)) for own in listed]
    given = [circuits for circuits in given if circuits]
    candidates = [each for each in chain(*listed) if isinstance(each, Candidate)]
    problem.check(each.circuit for each in candidates)
    if problem.noise is not None:
        yield search_under_noise(problem, [*chain(*given)])
        return

    space, goal = SearchSpace.of(problem), problem.goal
    work, trials = _work_and_trials(problem, space)
    if parts := part_by_part(problem, search):
        given.append(parts)
        work, trials = _AFTER_PARTS * work, _AFTER_PARTS * trials
    if goal.minimize == "depth" and (shallow := _shallowest(problem, given, work, trials)):
        space, given = space.with_max_depth(shallow.layout.depth), [[shallow]]
        yield shallow

    scheduler = Scheduler(space, goal.enough_loss, problem.map)
    for _ in add_starts(scheduler, problem, given, candidates):
        yield _measured_leader(scheduler, problem)
    best = scheduler.ranked()[0].point
    if goal.max_cx is not None or best.loss < _HOPELESS * goal.enough:
        work = max(work, problem.effort * min(_MIN_STEPS * best.step_cost, _MAX_WORK_FOR_STEPS))

    share = 1 - _FRONT_SHARE
    rounds = scheduler.run(Budget(share * work, share * trials, _ROUNDS, _GAINING_CHARGE))
    fewest = _fewest_gates(problem, space)
    while not (scheduler.is_goal_met and scheduler.leader.num_gates <= fewest) and next(rounds, 0):
        yield _measured_leader(scheduler, problem)
    _polish(scheduler, _POLISH_SHARE * work)
    fill_front(
        space,
        scheduler.archive,
        scheduler.goal_loss,
        problem.rng(0, 3),
        work=_FRONT_SHARE * work,
        trials_a_gate=_FRONT_SHARE * trials,
    )
    yield from _front(scheduler, problem)


def _is_best_left_alone(problem: Problem, stripped: list[Circuit]) -> bool:
    """Whether CNOTs have solved a wide state. CZ across a wide chain are too dear to anneal."""
    n, graph, goal = problem.num_qubits, problem.graph, problem.goal
    if n <= DENSE_QUBITS or graph is None or goal.max_depth is not None:
        return False
    fewest = fewest_cx_done(problem, stripped)
    if graph.is_complete:
        return fewest < math.inf or (n > _MAX_ANNEALED and bool(stripped) and not problem.start)
    return goal.minimize == "cx" and fewest < _FAR_SMALLER * fewest_cx_done(problem, problem.start)


def _work_and_trials(problem: Problem, space: SearchSpace) -> tuple[float, float]:
    """What the search may spend: its work, and its trials for each gate."""
    n, goal = problem.num_qubits, problem.goal
    scale = (n / 12) ** 2 * (_COMPLEX if problem.is_complex else 1)
    factor = problem.effort
    if goal.minimize == "cx" and (goal.max_depth is not None or not space.graph.is_line):
        factor *= _PARALLEL
    return factor * min(_WORK_AT_12_QUBITS * scale, _MAX_WORK), factor * _TRIALS_A_GATE * n**2


def _fewest_gates(problem: Problem, space: SearchSpace) -> int:
    """A lower bound on the gates that meet the goal. Schmidt values give one only on a line."""
    if problem.is_free or not space.graph.is_line:
        return 0
    return fewest_cx(problem.mps.schmidt_values, problem.goal.enough)


def _shallowest(
    problem: Problem, given: list[list[Circuit]], work: float, trials: float
) -> Circuit | None:
    """Lower the depth of the two shallowest starts that meet the goal, if any does."""
    space, goal_loss = SearchSpace.of(problem), problem.goal.enough_loss
    recipes: list[Recipe] = [Starts.layers, *[Starts.wall] * math.ceil(_WALLS * problem.effort)]
    recipes += [partial(Starts.resumed, circuits=circuits) for circuits in given]

    def built(number: int) -> list[Circuit]:
        builder = builder_for(problem, space, goal_loss, number, 2)
        recipes[number](builder)
        leader = builder.archive.leader(goal_loss)
        return leader.circuits() if leader.loss <= goal_loss else []

    def lowered(start: Circuit) -> list[Circuit]:
        rng = problem.rng(0, 4)
        found = shallower_circuits(space, goal_loss, start, rng, work=work, trials_a_gate=trials)
        return [start, *found]

    def best_first(lists: list[list[Circuit]]) -> list[Circuit]:
        return sorted(chain(*lists), key=lambda c: (c.layout.depth, c.cx_count))

    starts = best_first(problem.map(built, range(len(recipes))))
    return next(filter(problem.is_done, best_first(problem.map(lowered, starts[:2]))), None)


def _measured_leader(scheduler: Scheduler, problem: Problem) -> Circuit:
    """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
    leader, enough = scheduler.leader, problem.goal.enough
    [circuit] = leader.circuits()
    unseen = problem.infidelity(circuit) + math.expm1(-leader.loss)
    scheduler.goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
    return circuit


def _polish(scheduler: Scheduler, work: float) -> None:
    """Polish the circuit that is one gate short of meeting the goal, or else the leader."""
    archive, chosen = scheduler.archive, scheduler.leader
    if scheduler.is_goal_met:
        chosen = archive.at(archive.size_of(chosen) - 1) or chosen
    archive.add(Point.tuned(scheduler.space, chosen.circuits(), _POLISH, work).snapshot())


def _front(scheduler: Scheduler, problem: Problem) -> Iterator[Circuit]:
    """The leader, what is above it while the goal is truly missed, and then all below it."""
    front = scheduler.archive.front()
    top = len(scheduler.archive.front_to(scheduler.goal_loss)) - 1
    for entry in front[top:]:
        [circuit] = entry.circuits()
        yield circuit
        if problem.is_done(circuit):
            break
    for entry in front[: top : problem.reference.front_stride(top)]:
        yield from entry.circuits()
        if problem.is_out_of_time():
            return
