"""Walk from several starts, give the work to those that do best, and prune the winner."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point
from pl_vdsp._search.terms import Terms
from pl_vdsp._search.walk import Walk, starting_price

# Shares of all the work: one leg of one walk, the front, and what is left when only one walk runs.
_LEG, _FRONT, _LATE = 0.06, 0.15, 0.45
# After its first leg a walk may be this share behind the lead, after two half as far, and so on.
_LAG = 0.25
# A walk that is short of its goal is expected to gain only this share of the price for each CX.
_CAUTION = 0.6
_POLISH = Stopping(evaluations=1500, tolerance=2e-5)
# A count of the front is left out if its work would not pay for this many steps of BFGS.
_FEWEST_STEPS = 3


class Race:
    """Walks that advance a leg at a time, side by side.

    Args:
        terms: Theirs.
        work: What all of them may spend, in the engine's units.
        trials: The same for each CZ of the leader, in trials. Small circuits reach that first.
        spread: Maps a function over a list, on any number of threads.
    """

    def __init__(
        self, terms: Terms, work: float, trials: float, spread: Callable[..., list[Any]]
    ) -> None:
        self.terms, self.work, self._trials, self._map = terms, work, trials, spread
        self.archive = Archive(terms)
        self.walks: list[Walk] = []

    def enter(self, start: Point, seen: Archive, rng: np.random.Generator) -> None:
        """Add a walk from ``start``, with what was ``seen`` on the way to it."""
        self.archive.merge(seen)
        self.walks.append(walk := Walk(start, rng))
        walk.archive.merge(seen)

    def run(self, fewest: int = 0) -> Iterator[None]:
        """Yield after each leg. Meeting the goal with the ``fewest`` CZ possible ends it."""
        racing, left, legs = [walk for walk in self.walks if walk.point.is_exact], 1 - _FRONT, 0
        while left > 0 and racing and not self.terms.clock.has_run_out():
            count = self.archive.leader()
            if count <= fewest and self.archive.loss(count) <= self.terms.goal_loss:
                return
            trials = _LEG * self._trials * max(count, 1)
            self._map(partial(Walk.run, work=_LEG * self.work, max_trials=trials), racing)
            for walk in racing:
                self.archive.merge(walk.archive)
            left, legs = left - _LEG * len(racing), legs + 1
            racing.sort(key=self._standing)
            last = (1 + _LAG / legs) * self._standing(racing[0]) + 1
            racing[1:] = [w for w in racing[1:] if left > _LATE and self._standing(w) <= last]
            yield

    def prune(self) -> None:
        """Polish the leader, then walk down from it to no CZ, so that each count has a circuit."""
        archive, walk, work = self.archive, min(self.walks, key=self._standing), _FRONT * self.work
        top = archive.leader()
        if archive.loss(top) <= self.terms.goal_loss and archive.loss(top - 1) < math.inf:
            archive.add(self._point(top - 1, _POLISH, work / 8))
        walk.jump(self._point(top := archive.leader(), _POLISH, work / 8))
        for count in reversed(range(top)):
            share = work * 2 * (count + 1) / top / (top + 1)
            if self.terms.clock.has_run_out():
                break
            if walk.point.is_exact and _FEWEST_STEPS * walk.point.step_cost < share:
                end = walk.work + share
                while walk.point.cx_count > count and walk.shrink(share):
                    pass
                if archive.loss(count) < walk.archive.loss(count):
                    walk.jump(self._point(count, Stopping(1)))
                walk.cx_limit = count
                walk.run(end - walk.work, _FRONT * self._trials)
            elif archive.loss(count) < math.inf:
                walk.jump(self._point(count, Stopping(1)))
        archive.merge(walk.archive)

    def _point(self, count: int, stopping: Stopping, work: float = math.inf) -> Point:
        return Point.tuned(self.terms, self.archive.circuits(count), stopping, work)

    def _standing(self, walk: Walk) -> float:
        """The CX that the walk's best would need to meet the goal, at a price common to all."""
        count = self.archive.leader()
        price = starting_price(self.archive.loss(count), count, self.terms.num_qubits)
        return walk.archive.projected_cx(_CAUTION * price)
