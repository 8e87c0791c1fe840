"""Fill an archive's front, by pruning its leader down to no gates."""

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace

# Shares of the work that is left: for pruning to half the size, and for annealing there.
_PRUNING_SHARE, _ANNEALING_SHARE = 0.2, 0.65
# A size is left out if its work would not pay for this many steps of BFGS.
_FEWEST_STEPS = 3
# However low the effort, it is not if one step of BFGS for each gate takes less work than this.
_ALWAYS_CHEAP = 1e8


def fill_front(
    space: SearchSpace,
    archive: Archive[Snapshot],
    goal_loss: float,
    rng: np.random.Generator,
    *,
    work: float,
    trials_a_gate: float,
) -> None:
    """Give each size below the leader's an entry, within about this much ``work``.

    Pruning keeps a structure that suited more gates. So each time that the size has halved, the
    circuit is annealed at that size.
    """

    def point_of(entry: Snapshot) -> Point:
        return Point.tuned(space, entry.circuits(), Stopping(1))

    def can_prune(allowance: float) -> bool:
        point = annealer.point
        is_cheap = point.step_cost < max(
            allowance / _FEWEST_STEPS, _ALWAYS_CHEAP / (point.size + 1)
        )
        return is_cheap and point.is_editable and not space.clock.has_run_out()

    annealer = Annealer(point_of(archive.leader(goal_loss)), goal_loss, rng)
    top = annealer.point.size
    while top > 0 and not space.clock.has_run_out():
        half = top // 2
        for_each_size = _PRUNING_SHARE * work / (top - half)
        for size in range(top - 1, half - 1, -1):
            while annealer.point.size > size and can_prune(for_each_size):
                if not annealer.drop_a_gate(for_each_size):
                    break
            known = archive.at(size)
            if known is not None and known.loss < annealer.archive.loss_at(size):
                annealer.move_to(point_of(known))
        if annealer.point.size == half and can_prune(for_each_size):
            annealer.max_size = half
            annealer.run(_ANNEALING_SHARE * work, trials_a_gate * half)
        archive.merge(annealer.archive)
        top, work = half, work * (1 - _PRUNING_SHARE - _ANNEALING_SHARE)
