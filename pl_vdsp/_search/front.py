"""Fill an archive's front: prune its leader down to no gates, and build for what gaps remain."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.start import Builder, Start

# Shares of the work that is left: for pruning to half the size, and for annealing there.
_PRUNING_SHARE, _ANNEALING_SHARE = 0.2, 0.65
# A size is left out if its work would not pay for this many steps of BFGS.
_FEWEST_STEPS = 3
# However low the effort, each size gets this many steps, unless all together pass this work.
_AMPLE_STEPS, _ALWAYS_CHEAP = 40, 2e8
# A gap in the front is filled if it is wider than this share of the leader's gates and than so
# many, and if its ends differ by this factor in loss. At most so many are filled.
_GAP_SHARE, _NARROW_GAP, _GAP_FACTOR, _MOST_GAPS = 0.12, 8, 4.0, 3


def fill_front(
    space: SearchSpace,
    archive: Archive[Snapshot],
    goal_loss: float,
    rng: np.random.Generator,
    *,
    work: float,
    trials_a_gate: float,
) -> None:
    """Give the sizes below the leader's an entry, within about this much ``work``.

    Pruning keeps a structure that suited more gates. So each time that the size has halved, the
    circuit is annealed at that size.
    """
    if space.clock.has_run_out():
        return
    annealer = Annealer(_point(space, archive.leader(goal_loss)), goal_loss, rng)
    top = annealer.point.num_gates
    while top > 0 and not space.clock.has_run_out():
        half = top // 2
        for_each_size = max(_PRUNING_SHARE * work / (top - half), _ample(annealer.point, top))
        for size in range(top - 1, half - 1, -1):
            if _FEWEST_STEPS * annealer.point.step_cost < for_each_size:
                annealer.prune(size, for_each_size)
            known = archive.at(size)
            is_better = known is not None and known.loss < annealer.archive.loss_at(size)
            if known is not None and is_better and not space.clock.has_run_out():
                annealer.move_to(_point(space, known))
        if annealer.point.num_gates == half and annealer.can_move:
            annealer.max_gates = half
            annealer.run(_ANNEALING_SHARE * work, trials_a_gate * half)
        archive.merge(annealer.archive)
        top, work = half, work * (1 - _PRUNING_SHARE - _ANNEALING_SHARE)


def fill_gaps(
    archive: Archive[Snapshot], start: Start, builder: Callable[[float], Builder], goal_loss: float
) -> None:
    """Build the start again for the accuracies that pruning has skipped.

    A very accurate circuit may lose more with one gate than a far smaller one lacks. The
    ``builder`` takes the loss to aim at.
    """
    for _ in range(_MOST_GAPS):
        front = archive.front_to(goal_loss)
        widest = max(
            pairwise(front), key=lambda gap: gap[1].num_gates - gap[0].num_gates, default=None
        )
        if widest is None:
            return
        below, above = widest
        is_wide = above.num_gates - below.num_gates > max(
            _GAP_SHARE * front[-1].num_gates, _NARROW_GAP
        )
        if not is_wide or below.loss < _GAP_FACTOR * above.loss:
            return
        own = builder(math.sqrt(below.loss * max(above.loss, goal_loss)))
        own.space = own.space.with_limits(max_gates=above.num_gates)
        if not own.space.clock.has_run_out():
            next(iter(start.build(own)), None)
            archive.merge(own.archive)


def _point(space: SearchSpace, entry: Snapshot) -> Point:
    return Point.tuned(space, entry.circuits(), Stopping(1))


def _ample(point: Point, sizes: int) -> float:
    return min(_AMPLE_STEPS * point.step_cost, _ALWAYS_CHEAP / sizes)
