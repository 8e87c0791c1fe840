"""Race several starts, refine the winner, and prune it to nothing for the front."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._engine.polish import step_cost

from .._layers import identity, with_mpd_layer
from .point import Archive
from .starts import Starts
from .walk import Walk, starting_price

Recipe = Callable[[Starts], Circuit]

# Work is counted, not timed, so that results repeat. 1e9 is a second or two.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.2e9, 1.4e10
# A costly circuit gets more, up to the same cap, so that it has this many steps of BFGS.
_MIN_STEPS = 15_000
# Shares of the work: the most for one start, one leg of one walk, and the front.
_START, _LEG, _FRONT = 0.22, 0.045, 0.15
# A leg also ends after this many trials for each CZ, and a walk after this many legs in vain.
_TRIALS_PER_CZ, _IDLE_LEGS = 5, 5
# A walk stays in the race if this many more legs like its last would take it into the lead.
_HOPE = 4
# It must also be within this factor of the lead. With this share of the work left, one walk runs.
_MAX_LAG, _LATE = 1.35, 0.4
# A walk that is short of its goal is expected to gain only this share of the price for each CX.
_CAUTION = 0.6
# From this effort the global strategy is a start too. It takes seconds, and needs torch.
_GLOBAL_EFFORT = 3


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from whatever suits the target, then add, drop and exchange single CZ.

    Greedy gates, polished MPD layers, a product state and, from ``effort=3``, the global strategy
    each give a start. Short walks from all of them decide which one gets the rest of the work.
    """

    takes_start = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        yield from problem.start
        first = with_mpd_layer(identity(problem), problem, problem.goal.affords).circuit
        yield first
        yield from _Search(problem).run()


@dataclass
class _Entrant:
    """A walk in the race: what its last leg gained, in CX, and how many in a row gained nothing."""

    walk: Walk
    gain: float = math.inf
    idle: int = 0


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.archive = problem, Archive()
        self.goal_loss, self.cx_limit = -math.log1p(-problem.goal.enough), problem.goal.cx_limit
        size = (problem.num_qubits / 12) ** 2 * (2 if problem.is_complex else 1)
        self.work = problem.effort * min(_WORK_AT_12_QUBITS * size, _MAX_WORK)
        self.fewest = fewest_cx(problem.mps.schmidt_values, problem.goal.enough)
        self.entrants: list[_Entrant] = []

    def run(self) -> Iterator[Circuit]:
        problem = self.problem
        recipes: list[Recipe] = [Starts.layers, Starts.product, partial(Starts.greedy, run=0)]
        if problem.effort >= _GLOBAL_EFFORT:
            recipes.append(Starts.disentangled)
        if problem.start:
            recipes.append(partial(Starts.resumed, front=problem.start))
        self._enter(recipes)
        yield self._leader()
        # The layers always reach the full size, so they tell what a step will cost.
        point = self.entrants[0].walk.point
        cost = step_cost(point.contraction, point.slots.size)
        self.work = max(self.work, problem.effort * min(_MIN_STEPS * cost, _MAX_WORK))

        greedy_runs = itertools.count(1)
        while self._left() > 0 and not self._is_unbeatable() and not problem.is_out_of_time():
            if racing := self._contenders():
                self._advance(racing)
                yield self._leader()
            elif self._left() > 2 * _START * self.work:
                self._enter([partial(Starts.greedy, run=next(greedy_runs))])
            else:
                break
        self._prune(min(self.entrants, key=self._standing).walk)
        yield from self._front()

    def _left(self) -> float:
        return (1 - _FRONT) * self.work - sum(entrant.walk.work for entrant in self.entrants)

    def _is_unbeatable(self) -> bool:
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        return count <= self.fewest and self.archive.loss(count) <= self.goal_loss

    def _enter(self, recipes: list[Recipe]) -> None:
        def begin(numbered: tuple[int, Recipe]) -> Walk:
            starts = Starts(self.problem, _START * self.work)
            walk = Walk(self.problem, numbered[1](starts), self.problem.rng(numbered[0], 0))
            walk.archive.merge(starts.archive)
            walk.work += starts.work
            return walk

        for walk in self.problem.map(begin, enumerate(recipes, len(self.entrants))):
            self.entrants.append(_Entrant(walk))
            self.archive.merge(walk.archive)

    def _standing(self, entrant: _Entrant) -> float:
        """The CX that the entrant's best would need to meet the goal, at a price common to all."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        price = starting_price(self.archive.loss(count), count, self.problem.num_qubits)
        return entrant.walk.archive.projected_cx(self.goal_loss, self.cx_limit, _CAUTION * price)

    def _has_arrived(self, entrant: _Entrant) -> bool:
        """Whether the entrant has met the goal or the limit, or has had ample trials to."""
        walk = entrant.walk
        count = walk.archive.leader(self.goal_loss, self.cx_limit)
        has_met = walk.archive.loss(count) <= self.goal_loss or count >= self.cx_limit - 1
        return has_met or walk.is_stuck

    def _contenders(self) -> list[_Entrant]:
        if fresh := [entrant for entrant in self.entrants if entrant.gain == math.inf]:
            return fresh
        lead = min(map(self._standing, self.entrants))
        is_late = self._left() < _LATE * self.work
        hope = 1 if is_late else _HOPE
        hopeful = [
            entrant
            for entrant in sorted(self.entrants, key=self._standing)
            if entrant.idle < _IDLE_LEGS
            and self._standing(entrant) <= min(lead + 1 + hope * entrant.gain, _MAX_LAG * lead + 2)
        ]
        return hopeful[: 1 if is_late else 2]

    def _advance(self, racing: list[_Entrant]) -> None:
        """Run one leg of each walk, side by side."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        trials = self.problem.effort * _TRIALS_PER_CZ * count + 10
        before = [self._standing(entrant) for entrant in racing]
        for entrant in racing:
            entrant.walk.goal_loss = self.goal_loss
        # A walk that has stalled runs hotter, to leave its local optimum.
        self.problem.map(lambda e: e.walk.run(_LEG * self.work, trials, 1 + e.idle), racing)
        for entrant, standing in zip(racing, before, strict=True):
            gain = max(standing - self._standing(entrant), 0.0)
            entrant.idle = entrant.idle + 1 if gain < 0.05 and self._has_arrived(entrant) else 0
            entrant.gain = gain if entrant.gain == math.inf else (gain + entrant.gain) / 2
        for entrant in racing:
            self.archive.merge(entrant.walk.archive)

    def _leader(self) -> Circuit:
        """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        circuit, enough = self.archive.circuit(count), self.problem.goal.enough
        unseen = self.problem.infidelity(circuit) + math.expm1(-self.archive.loss(count))
        self.goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
        return circuit

    def _prune(self, walk: Walk) -> None:
        """Polish the leader, then walk down from it to no CZ, so that each count has a circuit."""
        while walk.point.cx_count > self.cx_limit and not self.problem.is_out_of_time():
            walk.shrink(_FRONT * self.work / walk.point.cx_count)
        self.archive.merge(walk.archive)
        top = self.archive.leader(self.goal_loss, self.cx_limit)
        walk.jump(self.problem.polish(self.archive.circuit(top), effort=0.15))
        share = _FRONT * self.work / max(top, 1)
        for count in range(top - 1, -1, -1):
            if self.problem.is_out_of_time():
                break
            end = walk.work + share
            while walk.point.cx_count > count:
                walk.shrink(share)
            if self.archive.loss(count) < walk.point.loss:
                walk.jump(self.archive.circuit(count))
            walk.cx_limit = count
            walk.run(end - walk.work, _TRIALS_PER_CZ * self.problem.effort)
        self.archive.merge(walk.archive)

    def _front(self) -> Iterator[Circuit]:
        """The leader, what is above it while the goal is truly missed, and then all below it."""
        counts = self.archive.front(self.cx_limit)
        top = counts.index(self._leader().cx_count)
        for count in counts[top:]:
            yield self.archive.circuit(count)
            if self.problem.is_done(self.archive.circuit(count)):
                break
        for count in counts[: top : self.problem.reference.front_stride(top)]:
            yield self.archive.circuit(count)
            if self.problem.is_out_of_time():
                return
