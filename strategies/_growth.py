"""What the strategies share: build the size given or grow to the goal, and pick among restarts."""

from collections.abc import Iterable, Iterator
from functools import partial

from pl_vdsp import Layout, Problem
from pl_vdsp._compile.registry import Candidate

# Growth ends when this many layers in a row gain less than this share of the infidelity.
_PATIENCE, _MIN_GAIN = 3, 0.01
# Rivals are compared after this share of a whole polish.
_HEAT_SHARE = 0.2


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


def best_of(candidates: Iterable[Candidate], problem: Problem, polish_effort: float) -> Candidate:
    """The most accurate candidate. With any effort, a short polish of all picks the one to finish."""

    def polished(candidate: Candidate, effort: float) -> Candidate:
        return candidate._replace(circuit=problem.polish(candidate.circuit, effort=effort))

    rivals = list({candidate.circuit: candidate for candidate in candidates}.values())
    if polish_effort and len(rivals) > 1:
        rivals = problem.map(partial(polished, effort=_HEAT_SHARE * polish_effort), rivals)
    best = min(rivals, key=lambda candidate: problem.estimate(candidate.circuit))
    return polished(best, polish_effort) if polish_effort else best
