"""The greedy strategy: grow the disentangler a few gates at a time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from pl_vdsp import Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, check_count, check_flag

from ._gate_choice import by_gain, in_sweeps
from ._greedy_run import GreedyOptions, Run
from ._growth import best_of, require_allowed, until_done
from ._rank_revealing import short_circuits

# Which of these leads to the best circuit varies from state to state, so runs take them in turn.
# A choice by gain costs ten times as much as one in sweeps, so only one run in four makes it.
_OPTIONS = (
    GreedyOptions(by_gain, 0.3),
    GreedyOptions(in_sweeps, 0.03),
    GreedyOptions(in_sweeps, 0.1),
    GreedyOptions(in_sweeps, 0.3),
)
# Sweeps do not tune their earlier gates. So with no polish to do that, two runs choose by gain.
_UNPOLISHED_OPTIONS = (*_OPTIONS[:2], GreedyOptions(by_gain, 0.1), _OPTIONS[3])
# Shares of a whole polish: after each round, and for the smaller circuits on the front.
_ROUND_EFFORT, _FRONT_EFFORT = 0.2, 0.03
# A run whose infidelity is this many times the best goes on from the best.
_MAX_LAG = 3.0
# Once the budget is full, U takes this many more CZ a qubit from the weakest bonds of M.
_OVERFILLS = 0.4, 0.9
# The front has this many circuits for each round.
_POINTS_A_ROUND = 4


@dataclass(frozen=True, kw_only=True)
class Greedy(Strategy):
    """Add the gates that lower the ranks of their bonds most for each CZ, again and again.

    A gate changes the Schmidt values of its own bond only, and the Gram-matrix theorem gives the
    new ones without an SVD. An MPD layer M prepares what is left, and the circuit is U†M. The
    result's ``history`` holds each gate of U and what it gained.

    Attributes:
        gates: How many gates of one or two CZ to put in U, or fewer if no more would help. By
            default, as many as the goal needs.
        restarts: How many disentanglers to grow side by side, each with another smoothing or in
            another order of bonds. The best is kept.
        polish: Tune all the angles of U†M on the fidelity. That happens after each round of
            gates, so that later ones build on the tuned U.
    """

    gates: int | None = None
    restarts: int = 4
    polish: bool = True

    def __post_init__(self) -> None:
        check_count("restarts", self.restarts, 1)
        check_flag("polish", self.polish)
        if self.gates is not None:
            check_count("gates", self.gates)

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.gates is not None:
            yield self._of_given_size(problem.for_a_size(), self.gates)
            return
        limit = problem.goal.cx_limit
        for found in short_circuits(problem, self.restarts, polish=self.polish):
            yield found
            if problem.is_done(found.circuit):
                limit = min(limit, found.circuit.cx_count - 1)
        yield from self._in_rounds(problem, limit)

    def _runs(self, problem: Problem, effort: float) -> list[Run]:
        options = _OPTIONS if self.polish else _UNPOLISHED_OPTIONS
        return [
            Run(problem, options[k % len(options)], problem.rng(k), effort * self.polish)
            for k in range(self.restarts)
        ]

    def _of_given_size(self, problem: Problem, gates: int) -> Candidate:
        start = Disentangler(problem.mps).finished()
        found = problem.map(lambda run: run.grown(start, gates=gates), self._runs(problem, 0.0))
        best = best_of(found, problem, float(self.polish))
        require_allowed(best.circuit.layout, problem, f"gates={gates}")
        return best

    def _in_rounds(self, problem: Problem, limit: int) -> Iterator[Candidate]:
        """Grow to the goal or to the ``limit`` on CX, and fill in the sizes that a round skips."""
        runs, [brief, *_] = self._runs(problem, _ROUND_EFFORT), self._runs(problem, _FRONT_EFFORT)
        leaders = []
        for leader in until_done(_leaders(runs, problem, limit), problem):
            leaders.append(leader)
            yield leader
        best = best_of(leaders, problem, 0.0)
        if self.polish and not problem.is_done(best.circuit):
            yield (best := best_of([best], problem, 1.0))
        if problem.infidelity(best.circuit) <= problem.goal.enough:
            yield from _shortened(best, runs[0])
        for before, after in pairwise(leaders):
            step = math.ceil(len(after.history) / len(leaders) / _POINTS_A_ROUND) or 1
            for gates in range(len(before.history) + step, len(after.history), step):
                if not problem.is_out_of_time():
                    yield brief.shortened(after, gates)


def _leaders(runs: list[Run], problem: Problem, limit: int) -> Iterator[Candidate]:
    """The best U†M before any round, and after each."""
    first = runs[0].finished(Disentangler(problem.mps), problem.goal.affords)
    yield first
    latest = [first] * len(runs)
    for size in _sizes(problem, limit):
        tasks = [(run, start, size) for run, start in zip(runs, latest, strict=True)]
        latest = problem.map(lambda task: Run.grown(*task), tasks)
        yield (best := best_of(latest, problem, 0.0))
        worst_allowed = _MAX_LAG * problem.infidelity(best.circuit)
        latest = [it if problem.infidelity(it.circuit) < worst_allowed else best for it in latest]


def _sizes(problem: Problem, limit: int) -> list[int]:
    """The CZ of U after each round. A round adds about as many as an MPD layer has."""
    n = problem.num_qubits
    layer = max(2 * n - 3, 1)
    room = max(limit - layer, 0)
    rounds = max(round(room / layer), 1)
    sizes = [round(room * (k + 1) / rounds) for k in range(rounds)]
    sizes += [min(room + round(share * n), limit) for share in _OVERFILLS]
    return sorted(set(sizes) - {0})


def _shortened(best: Candidate, run: Run) -> Iterator[Candidate]:
    """Take the last gates off U, and the weakest bonds off M, for as long as the goal is met."""
    problem, step = run.problem, max(run.problem.num_qubits // 2, 1)
    run = replace(run, effort=run.effort / 2)
    tried: set[tuple[int, float]] = set()
    while step and best.circuit.cx_count and not problem.is_out_of_time():
        gates, cx_count = len(best.history), best.circuit.cx_count
        tries = [(gates - step, math.inf)] if gates >= step else []
        if best.mpd_cx_count >= step:
            tries.append((gates, cx_count - step))
        for each in [each for each in tries if each not in tried]:
            tried.add(each)
            yield (found := run.shortened(best, *each))
            if found.circuit.cx_count < cx_count and problem.is_done(found.circuit):
                best = found
                break
        else:
            step //= 2
