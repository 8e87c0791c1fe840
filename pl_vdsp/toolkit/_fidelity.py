"""The fidelity as a loss, for a strategy that brings its own optimiser."""

from collections.abc import Callable

from pl_vdsp._circuit import Layout
from pl_vdsp._engine.spectrum import check_suits
from pl_vdsp._problem.problem import Problem
from pl_vdsp._support.types import RealArray


def log_loss(problem: Problem, layout: Layout) -> Callable[[RealArray], tuple[float, RealArray]]:
    """The fidelity as a loss, for a strategy that brings its own optimiser.

    Args:
        problem: It holds the state.
        layout: The gates whose angles are to be tuned.

    Returns:
        The function from a circuit's ``slots`` to −log F, and to its gradient in them.

    Raises:
        ValueError: If the gates are not between neighbours of the state's chain, or are real while
            the state is complex.
    """
    check_suits(layout, problem.mps)
    return problem.overlap.plan(layout.pairs).log_loss
