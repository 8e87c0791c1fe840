"""The greedy strategy: grow the disentangler one gate at a time."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from pl_vdsp import Problem, Strategy
from pl_vdsp.toolkit import Candidate, check_count, check_flag

from ._greedy_run import Habit, Run, layer_cx_count
from ._growth import best_of, require_allowed, until_done

# Which habit leads to the best circuit varies from state to state, so runs take these in turn.
_HABITS = Habit(1, 0.3), Habit(0.5, 0.15), Habit(1, 0.3, sweeps=True), Habit(1, 1, sweeps=True)
# Each size at which the circuits are finished is larger than the last by this share. Where only a
# budget is given, the last size is what counts, so they may lie further apart.
_GROWTH, _GROWTH_TO_A_BUDGET = 0.06, 0.2
# While the circuits grow they are polished often, so each polish can be short.
_MENDING_EFFORT = 0.03
# Within this factor of the goal, a longer polish may well get there.
_NEAR, _NEAR_EFFORT = 2.0, 0.3
# The share of a whole polish that ends a search which has not met a goal.
_LAST_EFFORT = 0.5
# Many small gates may have to clear the way for one that gains, so progress is judged slowly.
_PATIENCE = 10


@dataclass(frozen=True, kw_only=True)
class Greedy(Strategy):
    """Add the gate that disentangles most for each of its CZ, again and again.

    A gate changes the Schmidt values of its own bond only, and the Gram-matrix theorem gives the
    new ones without applying it. An MPD layer M prepares what is left, and the circuit is U†M.
    The result's ``history`` holds each gate of U and what it gained.

    Attributes:
        gates: How many gates of one or two CZ to put in U, or fewer if no more would help. By
            default, as many as the goal needs.
        restarts: How many disentanglers to grow side by side, each on another loss or in another
            order of bonds. The best is kept.
        polish: Tune all the angles of U†M on the fidelity. On the way to a goal that happens every
            few gates, so that later ones build on a mended U.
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
        problem = problem if self.gates is None else problem.for_a_size()
        runs = [Run(problem, _HABITS[k % len(_HABITS)], k) for k in range(self.restarts)]
        if self.gates is None:
            yield from self._to_the_goal(runs, problem)
            return
        for run, _ in itertools.product(runs, range(self.gates)):
            run.add_gate(within_goal=False)
        best = best_of((run.u.finished() for run in runs), problem, float(self.polish))
        require_allowed(best.circuit.layout, problem, f"gates={self.gates}")
        yield best

    def _to_the_goal(self, runs: list[Run], problem: Problem) -> Iterator[Candidate]:
        for last in until_done(self._ever_larger(runs, problem), problem, _PATIENCE):
            yield last
        if not self.polish or problem.is_out_of_time():
            return
        if not problem.is_done(last.circuit):
            bests = (best_of(run.finishes, problem, 0.0) for run in runs)
            yield best_of(bests, problem, _LAST_EFFORT)

    def _ever_larger(self, runs: list[Run], problem: Problem) -> Iterator[Candidate]:
        goal, size = problem.goal, 0
        growth = _GROWTH_TO_A_BUDGET if goal.infidelity is None else _GROWTH
        finish = partial(Run.finish, effort=_MENDING_EFFORT * self.polish)
        while runs:
            best = best_of(problem.map(finish, runs), problem, 0.0)
            if self.polish and goal.enough < problem.infidelity(best.circuit) < _NEAR * goal.enough:
                best = best._replace(circuit=problem.polish(best.circuit, effort=_NEAR_EFFORT))
            yield best
            size += max(2, round(growth * (size + layer_cx_count(problem))))
            runs = [run for run in runs if run.grow(size)]
