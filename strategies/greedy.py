"""The greedy strategy: grow the disentangler one gate at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Problem, Strategy
from pl_vdsp.toolkit import Candidate, check_count, check_flag

from ._disentangler import Disentangler, sizes
from ._growth import best_of, require_allowed, until_done
from ._types import Fits

# While the circuit grows it is polished often, so each polish can be short.
_INTERIM_EFFORT = 0.1
# Within this factor of the goal, a longer polish may well get there.
_NEAR, _NEAR_EFFORT = 1.6, 0.5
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
        restarts: How many disentanglers to grow side by side, each on another loss or from other
            candidates. The best is kept.
        polish: Tune all the angles of U†M on the fidelity at the end.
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
        runs = [Disentangler(problem, run) for run in range(self.restarts)]
        if self.gates is None:
            yield from self._to_the_goal(runs, problem)
            return
        for run in runs:
            for _ in range(self.gates):
                run.add_gate()
        best = self._best(runs, problem, None, effort=1.0)
        require_allowed(best.circuit.layout, problem, f"gates={self.gates}")
        yield best

    def _to_the_goal(self, runs: list[Disentangler], problem: Problem) -> Iterator[Candidate]:
        found = []
        for candidate in until_done(self._ever_larger(runs, problem), problem, _PATIENCE):
            found.append(candidate)
            yield candidate
        best = min(found, key=lambda candidate: problem.infidelity(candidate.circuit))
        if self.polish and not problem.is_done(best.circuit):
            yield best._replace(circuit=problem.polish(best.circuit))

    def _ever_larger(self, runs: list[Disentangler], problem: Problem) -> Iterator[Candidate]:
        goal = problem.goal
        for size in sizes(problem):
            best = self._best(runs, problem, goal.affords, _INTERIM_EFFORT)
            if self.polish and goal.enough < problem.infidelity(best.circuit) < _NEAR * goal.enough:
                best = best._replace(circuit=problem.polish(best.circuit, effort=_NEAR_EFFORT))
            yield best
            have_grown = [run.grow(goal, size) for run in runs]
            if not any(have_grown):
                return

    def _best(
        self, runs: list[Disentangler], problem: Problem, fits: Fits, effort: float
    ) -> Candidate:
        """The best U†M, of those that these runs give now."""
        finished = [run.finished(fits) for run in runs]
        return best_of(finished, problem, effort if self.polish else 0.0)
