"""Lower a circuit's depth a layer at a time, while it keeps to the goal."""

import math
from dataclasses import replace

from pl_vdsp._search.annealer import Annealer, starting_multiplier

# Gates that add no depth are nearly free, so at each new depth the multiplier begins at this share
# of its usual value.
_MULTIPLIER_SHARE = 0.2
# A run has so many parts, since each depth should take only what it needs to meet the goal again.
_PARTS = 4


class DepthAnnealer(Annealer):
    """Whenever it meets the goal, it drops the least useful gates of the longest paths.

    It then anneals within the depth that is left, to win the loss back on idle wires.
    """

    def run(self, work: float, max_trials: float = math.inf) -> None:
        last_work = self.work + work
        for _ in range(_PARTS):
            point = self.point
            is_met = point.loss <= self.goal_loss and point.num_gates <= self.max_gates
            if is_met and point.depth > 1:
                space = point.space.with_limits(max_depth=point.depth - 1)
                self.move_to(replace(point, space=space))
                usual = starting_multiplier(point.loss, point.num_gates, space.num_qubits)
                self.multiplier = _MULTIPLIER_SHARE * usual
            if not self.prune(math.inf, work / _PARTS) or self.work > last_work:
                return
            super().run(work / _PARTS, max_trials / _PARTS)
