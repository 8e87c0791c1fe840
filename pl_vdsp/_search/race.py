"""Walk from several starts, give the work to those that do best, and prune the winner."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.terms import Terms
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point
from pl_vdsp._search.walk import Walk, starting_price

# Shares of all the work: one leg of one walk, the last polish and the front.
_LEG, _POLISHING, _FRONT = 0.05, 0.02, 0.25
# Shares of what the front has left: for going down to half the count, and for staying there.
_DESCENDING, _STAYING = 0.2, 0.65
# After one leg a walk may lag by this share of the leader's CX, after two by half as much, and so
# on. With the second share of the work left, only the best goes on.
_LAG, _LATE = 0.4, 0.35
# A walk that is short of its goal is expected to gain only this share of the price for each CX.
_CAUTION = 0.6
# A leg that saves a CZ counts as this share of its work, so a race that still gains goes on.
_GAINING = 0.3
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
        racing = entered = [walk for walk in self.walks if walk.point.is_exact]
        left, legs = 1 - _FRONT, 0
        while left > 0 and racing and not self.terms.clock.has_run_out():
            count = self.archive.leader()
            if count <= fewest and self.archive.loss(count) <= self.terms.goal_loss:
                return
            trials = _LEG * self._trials * max(count, 1)
            self._map(partial(Walk.run, work=_LEG * self.work, max_trials=trials), racing)
            for walk in racing:
                self.archive.merge(walk.archive)
            charge = _GAINING if self.archive.leader() < count else 1
            left, legs = left - charge * _LEG * len(racing), legs + 1
            racing = sorted(entered, key=self._standing)
            last = self._standing(racing[0]) + _LAG / legs * count + 1
            racing[1:] = [w for w in racing[1:] if left > _LATE and self._standing(w) <= last]
            yield

    def finish(self) -> None:
        """Polish the leader, and the circuit that is one CZ short of meeting the goal."""
        archive, top = self.archive, self.archive.leader()
        is_met = archive.loss(top) <= self.terms.goal_loss and archive.loss(top - 1) < math.inf
        archive.add(self._point(top - is_met, _POLISH, _POLISHING * self.work))

    def fill_front(self, rng: np.random.Generator) -> None:
        """Walk down from the leader to no CZ, so that each count has a circuit.

        Pruning keeps a structure that suited more gates. So the walk stays to rebuild it each time
        that the count has halved.
        """
        archive, work, top = self.archive, _FRONT * self.work, self.archive.leader()
        walk = Walk(self._point(top, Stopping(1)), rng)
        while top > 0 and not self.terms.clock.has_run_out():
            half, to_descend = top // 2, _DESCENDING * work / (top - top // 2)
            for count in range(top - 1, half - 1, -1):
                while walk.point.cx_count > count and self._affords(walk, to_descend):
                    if not walk.shrink(to_descend):
                        break
                if archive.loss(count) < walk.archive.loss(count):
                    walk.jump(self._point(count, Stopping(1)))
            if walk.point.cx_count == half and self._affords(walk, to_descend):
                walk.cx_limit = half
                walk.run(_STAYING * work, _FRONT * self._trials * half)
            archive.merge(walk.archive)
            top, work = half, work * (1 - _DESCENDING - _STAYING)

    def _affords(self, walk: Walk, work: float) -> bool:
        is_cheap = _FEWEST_STEPS * walk.point.step_cost < work
        return is_cheap and walk.point.is_exact and not self.terms.clock.has_run_out()

    def _point(self, count: int, stopping: Stopping, work: float = math.inf) -> Point:
        return Point.tuned(self.terms, self.archive.circuits(count), stopping, work)

    def _standing(self, walk: Walk) -> float:
        """The CX that the walk's best would need to meet the goal, at a price common to all."""
        count = self.archive.leader()
        price = starting_price(self.archive.loss(count), count, self.terms.num_qubits)
        return walk.archive.projected_cx(_CAUTION * price)
