"""Share the work among walks from different starts, by how well each is doing."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from pl_vdsp import Circuit, Problem
from pl_vdsp._engine.measures import fewest_cx

from .point import Archive
from .starts import Starts
from .walk import Walk, starting_price

Recipe = Callable[[Starts], Circuit]

# Shares of all the work: the most for one start, and one leg of one walk.
_START, _LEG = 0.22, 0.045
# A walk ends after this many legs that gain less than this many CX.
_IDLE_LEGS, _MIN_GAIN = 5, 0.05
# A walk stays in the race if this many more legs like its last would take it into the lead.
_HOPE = 4
# It must also be within this factor of the lead. With this share of the work left, one walk runs.
_MAX_LAG, _LATE = 1.35, 0.4
# A walk that is short of its goal is expected to gain only this share of the price for each CX.
_CAUTION = 0.6
#: A leg also ends after this many trials for each CZ, which small circuits reach first.
TRIALS_PER_CZ = 5


@dataclass
class _Entrant:
    """A walk in the race: what its last legs gained, in CX, and how many in a row were in vain."""

    walk: Walk
    gain: float = math.inf
    idle: int = 0


class Race:
    """Walks that advance a leg at a time, side by side.

    Attributes:
        work: What the whole search may spend, in the engine's units.
        archive: The best circuits of all the walks.
    """

    def __init__(self, problem: Problem, work: float) -> None:
        self._problem, self.work, self.archive = problem, work, Archive()
        self._goal_loss, self._cx_limit = problem.goal.enough_loss, problem.goal.cx_limit
        self._fewest = fewest_cx(problem.mps.schmidt_values, problem.goal.enough)
        self._entrants: list[_Entrant] = []

    def enter(self, recipes: list[Recipe]) -> list[Walk]:
        """Build a start by each recipe, and put a walk from it in the race."""

        def begin(numbered: tuple[int, Recipe]) -> Walk:
            number, recipe = numbered
            starts = Starts(self._problem, _START * self.work)
            walk = Walk(self._problem, recipe(starts), self._problem.rng(number, 0))
            walk.archive.merge(starts.archive)
            walk.work += starts.work
            return walk

        walks = self._problem.map(begin, enumerate(recipes, len(self._entrants)))
        for walk in walks:
            self._entrants.append(_Entrant(walk))
            self.archive.merge(walk.archive)
        return walks

    def run(self, share: float) -> Iterator[Circuit]:
        """Spend up to this share of the work, and yield the leader after each leg."""
        greedy_runs = itertools.count(1)
        while not self._is_unbeatable() and not self._problem.is_out_of_time():
            left = share * self.work - sum(entrant.walk.work for entrant in self._entrants)
            if left > 0 and (racing := self._contenders(is_late=left < _LATE * self.work)):
                self._advance(racing)
                yield self.leader()
            elif left > 2 * _START * self.work:
                self.enter([partial(Starts.greedy, run=next(greedy_runs))])
            else:
                return

    @property
    def leading_count(self) -> int:
        return self.archive.leader(self._goal_loss, self._cx_limit)

    def leader(self) -> Circuit:
        """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
        count, enough = self.leading_count, self._problem.goal.enough
        circuit = self.archive.circuit(count)
        unseen = self._problem.infidelity(circuit) + math.expm1(-self.archive.loss(count))
        self._goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
        return circuit

    def winner(self) -> Walk:
        return min(self._entrants, key=self._standing).walk

    def _is_unbeatable(self) -> bool:
        count = self.leading_count
        return count <= self._fewest and self.archive.loss(count) <= self._goal_loss

    def _standing(self, entrant: _Entrant) -> float:
        """The CX that the entrant's best would need to meet the goal, at a price common to all."""
        count = self.leading_count
        price = _CAUTION * starting_price(self.archive.loss(count), count, self._problem.num_qubits)
        return entrant.walk.archive.projected_cx(self._goal_loss, self._cx_limit, price)

    def _has_arrived(self, walk: Walk) -> bool:
        """Whether the walk has met the goal or the limit, or can get no closer."""
        count = walk.archive.leader(self._goal_loss, self._cx_limit)
        has_met = walk.archive.loss(count) <= self._goal_loss or count >= self._cx_limit - 1
        return has_met or walk.is_stuck

    def _contenders(self, *, is_late: bool) -> list[_Entrant]:
        if fresh := [entrant for entrant in self._entrants if entrant.gain == math.inf]:
            return fresh
        ranked = sorted(self._entrants, key=self._standing)
        lead, hope = self._standing(ranked[0]), 1 if is_late else _HOPE
        hopeful = [
            entrant
            for entrant in ranked
            if entrant.idle < _IDLE_LEGS
            and self._standing(entrant) <= min(lead + 1 + hope * entrant.gain, _MAX_LAG * lead + 2)
        ]
        return hopeful[: 1 if is_late else 2]

    def _advance(self, racing: list[_Entrant]) -> None:
        trials = self._problem.effort * TRIALS_PER_CZ * self.leading_count + 10

        def run_leg(entrant: _Entrant) -> None:
            entrant.walk.goal_loss = self._goal_loss
            entrant.walk.retreat()
            # A walk that has stalled runs hotter, to leave its local optimum.
            entrant.walk.run(_LEG * self.work, trials, heat=1 + entrant.idle)

        before = [self._standing(entrant) for entrant in racing]
        self._problem.map(run_leg, racing)
        for entrant, standing in zip(racing, before, strict=True):
            gain = max(standing - self._standing(entrant), 0.0)
            is_idle = gain < _MIN_GAIN and self._has_arrived(entrant.walk)
            entrant.idle = entrant.idle + 1 if is_idle else 0
            entrant.gain = gain if entrant.gain == math.inf else (gain + entrant.gain) / 2
        for entrant in racing:
            self.archive.merge(entrant.walk.archive)
