"""What the strategies share: build the size given or grow to the goal, and pick among restarts."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TypeVar

from pl_vdsp import Layout, Problem
from pl_vdsp.toolkit import Candidate, Goal

Item = TypeVar("Item")

# Growth has stalled if it takes less than this off the logarithm of the loss.
_MIN_GAIN = 0.01
# An infidelity that rounds to 1 stands for about this loss.
_LOSS_OF_NO_OVERLAP = 40.0
# Gains come in bursts, so growth is hopeless only if this many times its pace would not do.
_OPTIMISM = 5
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


def until_done(
    candidates: Iterator[Candidate], problem: Problem, patience: int = 3
) -> Iterator[Candidate]:
    """Pass on ever larger candidates, until one is good enough or too large, or they stall.

    Their progress is judged over the last ``patience`` of them.
    """
    seen: list[tuple[int, float]] = []
    for candidate in candidates:
        if not problem.affords(candidate.circuit):
            return
        yield candidate
        if problem.is_done(candidate.circuit):
            return
        seen.append((candidate.circuit.cx_count, loss_of(candidate, problem)))
        if len(seen) > patience and _has_stalled(seen[:-patience], seen, problem.goal):
            return


def while_in_time(items: Iterable[Item], problem: Problem) -> Iterator[Item]:
    """The first item, and then the others until the time is up."""
    for item in items:
        yield item
        if problem.is_out_of_time():
            return


def loss_of(candidate: Candidate, problem: Problem) -> float:
    """−log F. On a long chain it falls while the infidelity is still nearly 1."""
    infidelity = problem.infidelity(candidate.circuit)
    return -math.log1p(-infidelity) if infidelity < 1 else _LOSS_OF_NO_OVERLAP


def _has_stalled(before: list[tuple[int, float]], now: list[tuple[int, float]], goal: Goal) -> bool:
    """Whether the gain is too slight, or too slow to meet the goal within the default budget."""
    earlier, best = (min(loss for _, loss in seen) for seen in (before, now))
    gain, spent = math.log(earlier / best), max(now[-1][0] - before[-1][0], 1)
    reach = _OPTIMISM * gain / spent * (goal.cx_limit - now[-1][0])
    has_a_limit = goal.max_cx is not None or goal.max_depth is not None
    return gain < _MIN_GAIN or (not has_a_limit and reach < math.log(best / goal.enough_loss))


def best_of(candidates: Iterable[Candidate], problem: Problem, polish_effort: float) -> Candidate:
    """The most accurate candidate. With any effort, a short polish picks the one to finish."""

    def polished(candidate: Candidate, effort: float) -> Candidate:
        return candidate._replace(circuit=problem.polish(candidate.circuit, effort=effort))

    rivals = list({candidate.circuit: candidate for candidate in candidates}.values())
    if polish_effort and len(rivals) > 1:
        rivals = problem.map(partial(polished, effort=_HEAT_SHARE * polish_effort), rivals)
    best = rivals[0]
    if len(rivals) > 1:
        best = min(rivals, key=lambda candidate: problem.estimate(candidate.circuit))
    return polished(best, polish_effort) if polish_effort else best
