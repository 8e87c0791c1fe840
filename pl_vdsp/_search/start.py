"""What a start is, and what it is built with.

Annealing refines a circuit, but seldom finds a new kind of structure. That is what starts are for.
"""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace

#: A tuning that is enough to compare circuits, and one that goes on across plateaus.
BRIEF, PATIENT = Stopping(400, tolerance=1e-3), Stopping(4000, tolerance=3e-5)
# A layer that is tuned too briefly costs a whole layer more, so at effort 1 any tuning may take
# this much work, whatever the start's share.
_TUNING_WORK = 1e9
# An annealer can finish a circuit that lacks only this share of what its next layer takes off
# log(loss).
_LACKING = 0.15
# A try takes at most so many restarts, however cheap they are.
_MOST_RESTARTS = 10
# Growth has stalled if a layer takes less than this share off the loss, after this much work.
_MIN_GAIN, _WORK_BEFORE_STALLING = 0.05, 4e9


class Try(NamedTuple):
    """A point to anneal from. Unless it ``is_finished``, the start's next try builds on it."""

    point: Point
    is_finished: bool = True


@dataclass(frozen=True)
class Start:
    """A row of a :class:`GateSearch`'s table: one way to build circuits to anneal from.

    Attributes:
        name: It seeds the start, so no start changes when another is added or left out.
        build: One of the functions in :mod:`pl_vdsp.toolkit.starts`.
        when: Whether the start applies to a problem.
        share: The share of the search's work that one try may take.
    """

    name: str
    build: Callable[["Builder"], Iterable[Try]]
    _: KW_ONLY
    when: Callable[[Problem], bool] = lambda problem: True
    share: float = 0.15


class Builder:
    """Tunes, grows and prunes the circuits of one start, and counts the work.

    Attributes:
        space: Its limits and its clock are set anew before each try.
        gates_to_beat: The fewest with which any start has met the goal, or infinity.
        loss_to_beat: The least that any start has reached within the limits.
        allowance: The work that one try may take.
        archive: All that has been tuned.
        work: All that has been spent, in the engine's units.
    """

    def __init__(
        self, name: str, problem: Problem, space: SearchSpace, goal_loss: float, allowance: float
    ) -> None:
        self.problem, self.space, self.goal_loss = problem, space, goal_loss
        self.allowance, self.work = allowance, 0.0
        self.gates_to_beat = self.loss_to_beat = math.inf
        self.rng = problem.rng(zlib.crc32(name.encode()))
        self.archive: Archive[Snapshot] = Archive(space.cost)

    def allows(self, layout: Layout) -> bool:
        return self.space.cost.allows(layout)

    def tuned(self, circuit: Circuit, stopping: Stopping = BRIEF) -> Point:
        circuit = circuit.promoted() if self.space.objective.is_complex else circuit
        point = Point.tuned(self.space, [circuit], stopping, self.problem.effort * _TUNING_WORK)
        self.work += point.work
        self.archive.add(point.snapshot())
        return point

    def product(self) -> Point:
        """No CZ at all."""
        return self.tuned(product_state(self.problem.mps))

    def grown(self, points: Iterable[Point], *, pauses: bool = True) -> Iterator[Try]:
        """Go through ever larger points, until one meets the goal or they gain no more.

        The last point but one is taken if it lacks little of the last gain. An annealer prunes
        well, but is slow to find what a whole layer gains on a plateau.

        If it ``pauses``, it yields an unfinished try each time that the allowance is spent.
        """
        last, goal, pause = None, self.goal_loss, self.work + self.allowance
        for point in points:
            before, last = last, point
            if before is not None:
                gain = before.loss / point.loss
                if point.loss <= goal and before.loss / goal < gain**_LACKING:
                    last = before
                    break
                has_tried_long = self.work > _WORK_BEFORE_STALLING * max(self.problem.effort, 1)
                if gain < 1 + _MIN_GAIN and has_tried_long:
                    break
            if point.loss <= goal or (self.space.clock.has_run_out() and not pauses):
                break
            if pauses and (self.work > pause or self.space.clock.has_run_out()):
                yield Try(point, is_finished=False)
                pause = self.work + self.allowance
        if last is not None:
            yield Try(last)

    def restarts(self, build: Callable[[], Iterable[Point]]) -> Iterator[Try]:
        """For a start that ends in very different optima: each try is the best of several."""

        def rank(point: Point) -> tuple[float, int]:
            return max(point.loss, self.goal_loss) + point.penalty, point.num_gates

        while True:
            last_work, points = self.work + self.allowance, list[Point]()
            for _ in range(_MOST_RESTARTS):
                if not points or (self.work < last_work and not self.space.clock.has_run_out()):
                    points += build()
            if not points:
                return
            yield Try(min(points, key=rank))

    def pruned(self, point: Point) -> Iterator[Try]:
        """The point within the limits, unless pruning it would take more than the allowance."""
        annealer = Annealer(replace(point, space=self.space), self.goal_loss, self.rng)
        cost = self.space.cost
        too_deep = sum(level > cost.max_depth for level in point.circuits()[0].layout.levels)
        work = self.allowance / max(point.num_gates - cost.max_gates, too_deep, 1)
        is_cheap = point.step_cost < work or (point.num_gates <= cost.max_gates and not too_deep)
        is_pruned = is_cheap and annealer.prune(cost.max_gates, work)
        self.work += annealer.work
        self.archive.merge(annealer.archive)
        if is_pruned:
            yield Try(annealer.point)
