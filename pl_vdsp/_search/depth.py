"""Lower a circuit's depth a layer at a time, while it keeps to the goal."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.point import Point
from pl_vdsp._search.scheduler import Budget, Scheduler
from pl_vdsp._search.space import SearchSpace

# Gates that add no depth are nearly free, so the multiplier begins at this share of its usual.
_MULTIPLIER_SHARE = 0.2
# Rounds are short, since each depth takes only as many as it needs to meet the goal again.
_ROUNDS = 100


def shallower_circuits(
    space: SearchSpace,
    goal_loss: float,
    circuit: Circuit,
    rng: np.random.Generator,
    *,
    work: float,
    trials_a_gate: float,
) -> Iterator[Circuit]:
    """Drop the least useful gates of the longest paths, and win the loss back on idle wires.

    It yields ever shallower circuits that meet the goal, until the work or the trials are spent.
    """
    round_work, rounds_left = work / _ROUNDS, _ROUNDS
    point = Point.tuned(space, [circuit], Stopping(100), round_work)
    while point.depth > 1 and point.is_editable:
        space = space.with_max_depth(point.depth - 1)
        annealer = Annealer(replace(point, space=space), goal_loss, rng)
        annealer.multiplier *= _MULTIPLIER_SHARE
        while annealer.point.depth > space.cost.max_depth:
            if not annealer.drop_a_gate(round_work) or space.clock.has_run_out():
                return

        scheduler = Scheduler(space, goal_loss)
        scheduler.add(annealer)
        share = rounds_left / _ROUNDS
        rounds = scheduler.run(Budget(share * work, share * trials_a_gate, rounds_left))
        while annealer.point.loss > goal_loss or annealer.point.size > space.cost.max_size:
            if next(rounds, None) is None:
                return
            rounds_left -= 1
        point = annealer.point
        yield from point.circuits()
