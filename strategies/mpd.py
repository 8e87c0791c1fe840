"""The baseline of stacked MPD layers."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, check_count, check_flag

from ._growth import require_allowed, until_done
from ._types import Fits


@dataclass(frozen=True, kw_only=True)
class MPD(Strategy):
    """Truncate to bond dimension 2, undo that layer on the state, and repeat (Ran, 2020).

    Attributes:
        layers: How many layers to build. By default, as many as the goal needs.
        polish: Tune all the layers together after each new one, as Rudolph et al. (2023) do.
    """

    layers: int | None = None
    polish: bool = False

    def __post_init__(self) -> None:
        check_flag("polish", self.polish)
        if self.layers is not None:
            check_count("layers", self.layers)

    def search(self, problem: Problem) -> Iterator[Candidate]:
        if self.layers is None:
            yield from until_done(self._stacks(problem, problem.goal.affords), problem)
            return
        problem = problem.for_a_size()
        stack = Disentangler(problem.mps).finished(bond_dimension=1)
        stacks = self._stacks(problem, None)
        for _ in range(self.layers):
            stack = next(stacks)
        require_allowed(stack.circuit.layout, problem, f"layers={self.layers}")
        yield stack

    def _stacks(self, problem: Problem, fits: Fits) -> Iterator[Candidate]:
        stack, is_full = Candidate(Disentangler(problem.mps).inverse), False
        while True:
            if not is_full:
                stack = Disentangler(problem.mps, stack.circuit).finished(fits)
                is_full = not stack.mpd_cx_count
            if self.polish:
                stack = stack._replace(circuit=problem.polish(stack.circuit))
            yield stack
