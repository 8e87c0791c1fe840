"""Train several sets of angles on one loss, and spend most on the best."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pl_vdsp import Problem

from ._bfgs import BFGS, Objective
from ._types import RealArray


class Round(NamedTuple):
    """So many ``steps`` at effort 1, for the best ``share`` of the rivals, and at least one.

    A rival gets no further round if this one gains less than ``least_gain`` of its loss.
    """

    steps: int
    share: float = 1.0
    least_gain: float = 1e-5


def train_rivals(
    starts: Iterable[RealArray],
    objective_of: Callable[[int, RealArray], Objective],
    problem: Problem,
    rounds: Iterable[Round],
) -> dict[int, RealArray]:
    """The angles that each start ends with, by its number, from the least loss to the most.

    Each ends in a local minimum, and a few steps mostly tell whose are the better ones. So later
    rounds train only those. ``objective_of`` takes a rival's number and its angles before a round.
    """
    rivals = [BFGS(angles) for angles in starts]
    has_converged = set()

    def ranked() -> list[int]:
        return sorted(range(len(rivals)), key=lambda number: rivals[number].loss)

    for steps, share, least_gain in rounds:
        for number in ranked()[: max(round(share * len(rivals)), 1)]:
            if number in has_converged or problem.is_out_of_time():
                continue
            rival, allowed = rivals[number], math.ceil(steps * problem.effort)
            objective = objective_of(number, rival.angles)
            gain = rival.minimise(objective, allowed, problem.is_out_of_time)
            if gain <= least_gain * abs(rival.loss):
                has_converged.add(number)
    return {number: rivals[number].angles for number in ranked()}
