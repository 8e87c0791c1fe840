"""What the layered strategies share: build the size given, or grow until the goal is met."""

from collections.abc import Iterator

from pl_vdsp import Layout, Problem
from pl_vdsp._compile.registry import Candidate

# Growth ends when this many layers in a row gain less than this share of the infidelity.
_PATIENCE, _MIN_GAIN = 3, 0.01


def require_allowed(layout: Layout, problem: Problem, size: str) -> None:
    """Refuse a size that contradicts the user's own limits."""
    if not problem.goal.allows(layout):
        raise ValueError(
            f"{size} takes {layout.cx_count} CX at depth {layout.depth}, past "
            f"max_cx={problem.goal.max_cx} or max_depth={problem.goal.max_depth}. Leave the size "
            "out, and the strategy grows to fit."
        )


def until_done(candidates: Iterator[Candidate], problem: Problem) -> Iterator[Candidate]:
    """Pass on ever larger candidates, until one is good enough or too large, or they stall."""
    best, idle = 1.0, 0
    for candidate in candidates:
        if not problem.affords(candidate.circuit):
            return
        yield candidate
        infidelity = problem.infidelity(candidate.circuit)
        idle = 0 if infidelity < (1 - _MIN_GAIN) * best else idle + 1
        best = min(best, infidelity)
        if problem.is_done(candidate.circuit) or idle == _PATIENCE:
            return
