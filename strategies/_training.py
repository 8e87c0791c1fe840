"""Train several sets of angles on one loss, and spend most on the best."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from pl_vdsp import Problem

from ._bfgs import BFGS, Objective
from ._types import RealArray


class Round(NamedTuple):
    """So many ``steps`` at effort 1, for the best ``share`` of the rivals, and at least one."""

    steps: int
    share: float = 1.0


def train_rivals(
    starts: Iterable[RealArray],
    objective_of: Callable[[int, RealArray], Objective],
    problem: Problem,
    rounds: Iterable[Round],
) -> list[RealArray]:
    """The angles that each start ends with.

    Each ends in a local minimum, and a few steps mostly tell whose are the better ones. So later
    rounds train only those. ``objective_of`` takes a rival's number and its angles before a round.
    """
    rivals = [BFGS(angles) for angles in starts]
    has_converged = set()
    for steps, share in rounds:
        ranked = sorted(range(len(rivals)), key=lambda number: rivals[number].loss)
        for number in ranked[: max(round(share * len(rivals)), 1)]:
            if number in has_converged or problem.is_out_of_time():
                continue
            rival, allowed = rivals[number], math.ceil(steps * problem.effort)
            if not rival.minimise(
                objective_of(number, rival.angles), allowed, problem.is_out_of_time
            ):
                has_converged.add(number)
    return [rival.angles for rival in rivals]
