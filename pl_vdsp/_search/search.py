"""The gate-level search for one state: build the starts, anneal them, and fill the front."""

import logging
import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import partial

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._engine.mpd import best_product_state
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.front import fill_front, fill_gaps
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.start import Builder, Start
from pl_vdsp._search.windows import MIN_QUBITS

_LOG = logging.getLogger("pl_vdsp")

# Work is counted, not timed, so that results repeat. 1e9 takes about a second. At effort 1 it grows
# with the square of the qubits, up to a limit.
_WORK_AT_12_QUBITS, _MAX_WORK = 1.4e9, 1.2e10
# It also grows with the digits of the goal, within these bounds. A budget counts as this goal.
_FEWEST_DIGITS, _MOST_DIGITS, _TYPICAL_OF_A_BUDGET = 3.0, 6.0, 3e-5
# A complex circuit has more expensive steps, and gets this many times the work.
_COMPLEX = 2.0
# So does a graph, for its wider choice of moves, or a limit on depth, for a wall's many spare CZ.
_PARALLEL = 3.0
# On a device, a long chain has few gates to a bond, and its windows settle in this share of that.
_NOISY_WINDOWS = 0.25
# A small circuit has been searched through after this many trials for each gate, times n².
_TRIALS_A_GATE = 0.2
# A circuit with expensive steps gets more work, so that it has this many of them, up to a limit.
_MIN_STEPS, _MAX_WORK_FOR_STEPS = 12_000, 6e9
# It does not if the best start left this many times the infidelity asked for.
_HOPELESS = 10
# A goal that is missed by less than this factor is within reach of annealing.
_NARROW_MISS = 1.5
# Filling the front and the last polish get these shares of the work besides.
_FRONT_SHARE, _POLISH_SHARE = 0.1, 0.02
_ROUNDS, _GAINING_CHARGE = 24, 0.3
_POLISH = Stopping(evaluations=1500, tolerance=2e-5)
# On a device, a loss of this share of one gate's noise is not worth lowering.
_NEGLIGIBLE = 0.1


def search(problem: Problem, starts: Sequence[Start]) -> Iterator[Circuit]:
    """Yield each better circuit as it is found, and at the end the best with each count of gates.

    Where the problem has a device's noise, it yields only the circuit that does best under that.
    """
    scheduler = yield from _annealed(problem, starts)
    if problem.noise is not None:
        yield from scheduler.leader.circuits()
        return
    if problem.goal.minimize == "depth" and not problem.is_out_of_time():
        # What is left is to find the fewest gates at the depth that was reached.
        [leader] = scheduler.leader.circuits()
        max_depth = leader.layout.depth if scheduler.is_goal_met else problem.goal.max_depth
        goal = replace(problem.goal, minimize="cx", max_depth=max_depth)
        problem = replace(problem, goal=goal, start=(leader,), effort=problem.effort / _PARALLEL)
        scheduler = yield from _annealed(problem, starts)

    budget = _budget(problem)
    fill_front(
        scheduler.space,
        scheduler.archive,
        scheduler.goal_loss,
        problem.rng(),
        work=_FRONT_SHARE * budget.work,
        trials_a_gate=_FRONT_SHARE * budget.trials_a_gate,
    )
    for start in starts:
        # Under a limit on depth, the starts have passed through the smaller sizes as they grew.
        if start.name == scheduler.winner and problem.goal.max_depth is None:
            allowance = _FRONT_SHARE * budget.work
            builder = partial(Builder, start.name, problem, scheduler.space, allowance=allowance)
            fill_gaps(scheduler.archive, start, builder, scheduler.goal_loss)
    yield from _front(scheduler, problem)


def _annealed(problem: Problem, starts: Sequence[Start]) -> Generator[Circuit, None, Scheduler]:
    """Yield the leader after each step, and return the scheduler with all that it has found."""
    goal, noise = problem.goal, problem.noise
    goal_loss = goal.enough_loss if noise is None else _NEGLIGIBLE * noise.typical
    scheduler = Scheduler(SearchSpace.of(problem), goal_loss, problem.map)
    product = best_product_state(problem.mps)
    scheduler.archive.add(Point.tuned(scheduler.space, [product], Stopping(1)).snapshot())

    fewest = _fewest_gates(problem)
    for _ in _steps(scheduler, problem, starts):
        if noise is None:
            yield _measured_leader(scheduler, problem)
        if scheduler.is_goal_met and scheduler.leader.num_gates <= fewest:
            break
    _LOG.debug("The start %r won, with %d CX.", scheduler.winner, scheduler.leader.num_gates)
    return scheduler


def _steps(scheduler: Scheduler, problem: Problem, starts: Sequence[Start]) -> Iterator[object]:
    """Pause after each try of a start, after each round of annealing, and after the polish."""
    budget, goal = _budget(problem), problem.goal
    yield None
    for start in starts:
        if not problem.is_out_of_time() and start.when(problem):
            allowance = start.share * budget.work
            builder = Builder(start.name, problem, scheduler.space, scheduler.goal_loss, allowance)
            scheduler.add_start(start.name, builder, iter(start.build(builder)))
            yield None
    yield from scheduler.finish_a_start()

    if goal.max_cx is not None or scheduler.leader.loss < _HOPELESS * goal.enough:
        for_steps = problem.effort * min(_MIN_STEPS * scheduler.step_cost, _MAX_WORK_FOR_STEPS)
        budget = budget._replace(work=max(budget.work, for_steps))
    if goal.max_depth is not None and scheduler.is_goal_met:
        # A wall that meets the goal has many gates to spare, so the search goes on while they go.
        budget = budget._replace(gaining_charge=_GAINING_CHARGE)
    yield from scheduler.run(budget)
    if problem.effort < 1 and _has_narrowly_missed(scheduler, problem):
        # A low effort may cost gates, but should not cost the goal.
        for _ in scheduler.run(_budget(replace(problem, effort=1.0))):
            yield None
            if scheduler.is_goal_met:
                break
    if not problem.is_out_of_time():
        scheduler.archive.add(_polished(scheduler, _POLISH_SHARE * budget.work))
        yield None


def _has_narrowly_missed(scheduler: Scheduler, problem: Problem) -> bool:
    """Whether a gate or two more would meet the goal, and no limit keeps them out."""
    goal, leader = problem.goal, scheduler.leader
    has_room = goal.max_depth is None and leader.num_gates < goal.cx_limit
    is_near = scheduler.goal_loss < leader.loss < _NARROW_MISS * scheduler.goal_loss
    return has_room and is_near and problem.noise is None


def _budget(problem: Problem) -> Budget:
    n = problem.num_qubits
    scale = (n / 12) ** 2 * (_COMPLEX if problem.is_complex else 1)
    digits = -math.log10(problem.goal.infidelity or _TYPICAL_OF_A_BUDGET)
    scale *= min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS) / _FEWEST_DIGITS
    is_on_line = problem.graph is None or problem.graph.is_line
    has_limit = problem.goal.max_depth is not None or problem.noise is not None
    counts_depth = has_limit or problem.goal.minimize == "depth"
    factor = _PARALLEL if counts_depth or not is_on_line else 1.0
    work = min(_WORK_AT_12_QUBITS * scale * factor, _MAX_WORK)
    is_along_the_chain = problem.graph is None or problem.graph.is_nearly_a_line
    if problem.noise is not None and n >= MIN_QUBITS and is_along_the_chain:
        work *= _NOISY_WINDOWS
    trials_a_gate = factor * _TRIALS_A_GATE * n**2
    # Where depth counts, a long chain gains a little in every round, and would go on for long.
    charge = max(_GAINING_CHARGE, work / _MAX_WORK) if counts_depth else _GAINING_CHARGE
    return Budget(problem.effort * work, problem.effort * trials_a_gate, _ROUNDS, charge)


def _fewest_gates(problem: Problem) -> int:
    """A lower bound on the gates that meet the goal. Schmidt values give one only on a line."""
    is_on_line = problem.graph is None or problem.graph.is_line
    if problem.is_free or not is_on_line or problem.goal.minimize == "depth":
        return 0
    return fewest_cx(problem.mps.schmidt_values, problem.goal.enough)


def _measured_leader(scheduler: Scheduler, problem: Problem) -> Circuit:
    """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
    leader, enough = scheduler.leader, problem.goal.enough
    [circuit] = leader.circuits()
    unseen = problem.infidelity(circuit) + math.expm1(-leader.loss)
    scheduler.goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
    return circuit


def _polished(scheduler: Scheduler, work: float) -> Snapshot:
    """The circuit that is one gate short of meeting the goal, or else the leader."""
    chosen = scheduler.leader
    if scheduler.is_goal_met:
        chosen = scheduler.archive.at(chosen.num_gates - 1) or chosen
    return Point.tuned(scheduler.space, chosen.circuits(), _POLISH, work).snapshot()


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
        if problem.is_out_of_time():
            return
        yield from entry.circuits()
