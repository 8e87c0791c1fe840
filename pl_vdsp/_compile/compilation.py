"""What the stages of one compilation share."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.places import Places
from pl_vdsp._compile.problems import Problems
from pl_vdsp._compile.result import build_result
from pl_vdsp._compile.solution import Order, Solution
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.stage import Stage, run_stages
from pl_vdsp._targets import Target

Progress = Callable[[Preparation], object]


class Compilation:
    """A target and a request, with what follows from those two alone.

    Attributes:
        problems: The problem for a strategy, in any order of the wires.
        places: The orders to try, and their nodes on the chip.
        cost: What ranks the solutions, and the user's limits on them.
    """

    def __init__(self, target: Target, request: Request, progress: Progress | None = None) -> None:
        self.target, self.request, self._progress = target, request, progress
        self.problems = Problems(target, request)
        self.places = Places(self.problems, request)
        self.cost = Cost.of_results(request.goal)

    def run(self, stages: Iterable[Stage["Compilation", Solution]]) -> Archive[Solution]:
        """Pass an empty archive through the stages."""
        return run_stages(stages, self, Archive(self.cost))

    def front(self, archive: Archive[Solution]) -> list[Solution]:
        """The Pareto front, up to the cheapest solution that meets the goal."""
        return archive.front_to(self.request.goal.enough)

    def result(self, front: Sequence[Solution]) -> Preparation:
        return build_result(front, self.target, self.request)

    def solutions(
        self, found: Iterable[Circuit | Candidate], problem: Problem, order: Order
    ) -> Iterator[Solution]:
        """Check and measure what a strategy yields for the problem, which is in this ``order``."""
        name = self.request.strategy_name
        for item in found:
            if not isinstance(item, Circuit | Candidate):
                raise TypeError(f"{name!r} must yield Circuit objects, got {item!r}.")
            candidate = Candidate(item) if isinstance(item, Circuit) else item
            if candidate.circuit.num_qubits != problem.num_qubits:
                raise ValueError(
                    f"The strategy {name!r} gave a circuit on {candidate.circuit.num_qubits} "
                    f"qubits for a target on {problem.num_qubits}."
                )
            # Routing only adds gates, so a circuit past the limits is not worth measuring.
            if self.cost.allows(candidate.circuit.layout):
                yield Solution.measured(candidate, problem, order)

    def keep(self, solution: Solution, archive: Archive[Solution]) -> None:
        """Add a solution that is within the user's limits, and tell ``progress`` of a gain."""
        if not self._add(solution, archive) or self._progress is None:
            return
        if self._add(self._as_requested(solution), self._reported):
            self._progress(self.result(self.front(self._reported)))

    def _add(self, solution: Solution, archive: Archive[Solution]) -> bool:
        return self.cost.allows(solution.circuit.layout) and archive.add(solution)

    @cached_property
    def _reported(self) -> Archive[Solution]:
        return Archive(self.cost)

    def _as_requested(self, solution: Solution) -> Solution:
        """An early stage's solution as the user could take it: with their phases, on their chip."""
        request, order = self.request, solution.order
        if solution.phases != request.phases:
            problem = self.problems.on_line(order, request.phases)
            solution = Solution.measured(solution.candidate, problem, order)
        if solution.chip is None and request.chip is not None:
            solution = solution.on_chip(request.chip, self.places.nodes_of(order))
        return solution
