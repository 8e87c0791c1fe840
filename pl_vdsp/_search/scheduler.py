"""Share a budget among starts and annealers: a little for each, and more for those that promise."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._search.annealer import Annealer, starting_multiplier
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.depth import DepthAnnealer
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.start import Builder, Try
from pl_vdsp._search.windows import WindowAnnealer

# An annealer that is short of its goal is expected to gain only this share of the multiplier from
# each further gate.
_CAUTION = 0.6
# Annealing seldom takes more than this factor off a start, so none is grown or annealed that is so
# much larger than the best.
_MAX_EXCESS = 1.4
# An annealer goes on while it would catch up with the best within so many rounds at its latest
# pace, or within this share of the size in the first round, half of that in the second, and so on.
_LOOK_AHEAD, _LAG = 3.0, 0.05
# A start gets another try only if its best is within this share of the size of the best of all,
# or within the second share if it has not yet shown what it can do.
_NEAR, _NEAR_IF_UNFINISHED = 0.1, 0.25
# Each try of a start may take this many times the work of the one before.
_ALLOWANCE_GROWTH = 2.0
# The search has stalled after so many rounds in which the best has gained less than so many gates.
_PATIENCE, _MIN_GAIN = 3, 0.5
# From then on a round counts as this many.
_STALLED_CHARGE = 1.5
# However much the starts take, annealing keeps this share of the rounds.
_ANNEALING_SHARE = 0.5
# Until a start is finished, building may take this much work on top of the budget.
_SURE_WORK = 3e10
# Under a time limit, one try may take this share of the time that is left.
_TIME_SHARE = 0.5


class Budget(NamedTuple):
    """What all the starts and annealers together may spend.

    Attributes:
        work: In the engine's units.
        trials_a_gate: The same in trials, for each gate. Small circuits, whose
            trials are cheap, have been searched through before they have spent the work.
        rounds: Into how many equal parts both are divided. Each annealer takes one in a round.
        gaining_charge: A round that gains counts only as this share of itself, so that a search
            which still gains goes on.
    """

    work: float
    trials_a_gate: float
    rounds: int
    gaining_charge: float = 1.0


@dataclass(eq=False)
class _Entrant:
    """An annealer, the ``name`` of its start, and the size that it gained in its last round."""

    name: str
    annealer: Annealer
    gain: float = math.inf
    rounds: int = 0


@dataclass(eq=False)
class _Source:
    """A start that is being built, and the entrants that came from its tries.

    Its last try ``is_finished`` or not, and it ``was_finished`` if any of them was.
    """

    name: str
    builder: Builder
    tries: Iterator[Try]
    entrants: list[_Entrant] = field(default_factory=list)
    is_finished: bool = False
    was_finished: bool = False


def annealer_for(point: Point, goal_loss: float, rng: np.random.Generator) -> Annealer:
    """The kind that suits the point's cost and its length."""
    if point.space.cost.is_depth_first:
        return DepthAnnealer(point, goal_loss, rng)
    return (WindowAnnealer if WindowAnnealer.suits(point) else Annealer)(point, goal_loss, rng)


def _in_turn(function: Callable[[Any], object], items: list[Any]) -> list[object]:
    return [function(item) for item in items]


class Scheduler:
    """Starts and annealers in one search space, and the archive of all that they have found.

    Args:
        space: Theirs.
        goal_loss: The loss that is good enough. It may be changed between rounds.
        map_on_threads: Maps a function over a list, on any number of threads.
    """

    def __init__(
        self,
        space: SearchSpace,
        goal_loss: float,
        map_on_threads: Callable[..., list[Any]] = _in_turn,
    ) -> None:
        self.space, self.goal_loss, self._map = space, goal_loss, map_on_threads
        self.archive: Archive[Snapshot] = Archive(space.cost)
        self._entrants: list[_Entrant] = []
        self._sources: list[_Source] = []
        self._building_work, self._has_a_finished_start = 0.0, False

    @property
    def leader(self) -> Snapshot:
        return self.archive.leader(self.goal_loss)

    @property
    def is_goal_met(self) -> bool:
        leader = self.leader
        return leader.num_gates <= self.space.cost.max_gates and leader.loss <= self.goal_loss

    @property
    def winner(self) -> str | None:
        """The name of the start that the most promising annealer came from."""
        return min(self._entrants, key=self._projected).name if self._entrants else None

    @property
    def step_cost(self) -> float:
        """The work in one step of BFGS, for the most promising annealer."""
        best = min(self._entrants, key=self._projected, default=None)
        return 0.0 if best is None else best.annealer.point.step_cost

    def add_point(self, name: str, point: Point, rng: np.random.Generator) -> None:
        """Take in a point to anneal from."""
        annealer = annealer_for(replace(point, space=self.space), self.goal_loss, rng)
        self.archive.merge(annealer.archive)
        self._entrants.append(_Entrant(name, annealer))

    def add_start(self, name: str, builder: Builder, tries: Iterator[Try]) -> None:
        """Take in a start, and build its first try."""
        self._sources.append(source := _Source(name, builder, tries))
        self._build(source)

    def finish_a_start(self) -> Iterator[None]:
        """Go on with the unfinished starts that promise most, and pause after each try."""
        while self._building_work < _SURE_WORK and not self.space.clock.has_run_out():
            if self._has_a_finished_start or (source := self._most_promising_source()) is None:
                return
            self._build(source)
            yield

    def run(self, budget: Budget) -> Iterator[int]:
        """Run until the budget or the time is spent. After each round, yield how many have run.

        A round anneals all that may still catch up with the best. When that has stalled, it goes to
        another try of a start.
        """
        round_work = budget.work / budget.rounds
        rounds_left = max(
            budget.rounds - self._building_work / round_work, _ANNEALING_SHARE * budget.rounds
        )
        rounds_run = last_gain = 0
        record = self._best_entry()
        while rounds_left > 0 and not self.space.clock.has_run_out():
            running, source = self._promising_entrants(), self._most_promising_source()
            has_stalled = rounds_run - last_gain >= _PATIENCE or not running
            # Within a depth, a wall can always grow on, and would leave annealing no rounds.
            may_wait = self.is_goal_met and math.isfinite(self.space.cost.max_depth)
            if source is not None and (has_stalled or not (source.is_finished or may_wait)):
                spent, last_gain = max(self._build(source) / round_work, 1), rounds_run
            elif running:
                self._anneal(running, budget)
                spent = len(running) * (_STALLED_CHARGE if has_stalled else 1)
            else:
                return
            rounds_run += 1
            if self._least_projected() < self._projected_size(record) - _MIN_GAIN:
                record, last_gain = self._best_entry(), rounds_run
                spent *= budget.gaining_charge
            rounds_left -= spent
            yield rounds_run

    def _build(self, source: _Source) -> float:
        """Build the start's next try, and return the work that it took."""
        builder, space, before = source.builder, self.space, source.builder.work
        if self._has_a_finished_start:
            largest = _MAX_EXCESS * self._gates_needed() + space.num_qubits
            space = space.with_limits(max_gates=min(largest // 1, space.cost.max_gates))
        builder.space = replace(space, clock=space.clock.share(_TIME_SHARE))
        builder.goal_loss, builder.loss_to_beat = self.goal_loss, self.leader.loss
        counts_gates = self.is_goal_met and not space.cost.is_depth_first
        builder.gates_to_beat = self.leader.num_gates if counts_gates else math.inf

        shallow = (each for each in source.tries if each.point.depth <= space.cost.max_depth)
        found = next(shallow, None)
        self.archive.merge(builder.archive)
        if found is None:
            self._sources.remove(source)
        else:
            if source.entrants and not source.is_finished and not source.entrants[-1].rounds:
                self._entrants.remove(source.entrants.pop())
            self.add_point(source.name, found.point, builder.rng.spawn(1)[0])
            source.entrants.append(self._entrants[-1])
            source.is_finished = found.is_finished
            source.was_finished |= found.is_finished
            self._has_a_finished_start |= found.is_finished and self._lag(source) <= _NEAR
            builder.allowance *= _ALLOWANCE_GROWTH
        self._building_work += builder.work - before
        return builder.work - before

    def _anneal(self, entrants: list[_Entrant], budget: Budget) -> None:
        work = budget.work / budget.rounds
        gates = max(each.annealer.point.num_gates for each in entrants)
        trials = budget.trials_a_gate * max(gates, 1) / budget.rounds
        before = [each.annealer.archive.leader(self.goal_loss) for each in entrants]
        for each in entrants:
            each.annealer.goal_loss = self.goal_loss
        self._map(lambda each: each.annealer.run(work, trials), entrants)
        for each in entrants:
            self.archive.merge(each.annealer.archive)
        for each, earlier in zip(entrants, before, strict=True):
            each.gain = self._projected_size(earlier) - self._projected(each)
            each.rounds += 1

    def _lag(self, source: _Source) -> float:
        """How far the start's best is behind the best of all, as a share of the size."""
        lag = min(map(self._projected, source.entrants)) - self._least_projected()
        return lag / max(self._leading_size(), 1)

    def _most_promising_source(self) -> _Source | None:
        """Of the starts that have more tries. Once one is finished, it must be near the best."""

        def is_open(source: _Source) -> bool:
            if not self._has_a_finished_start:
                return not source.is_finished
            return self._lag(source) <= (_NEAR if source.was_finished else _NEAR_IF_UNFINISHED)

        sources = filter(is_open, self._sources)
        return min(sources, key=lambda each: (each.was_finished, self._lag(each)), default=None)

    def _promising_entrants(self) -> list[_Entrant]:
        """The best that can move, and those that may catch up with it."""
        sizes = {each: self._projected(each) for each in self._entrants if each.annealer.can_move}
        least, size = min(sizes.values(), default=0.0), self._leading_size()

        def can_catch_up(each: _Entrant) -> bool:
            lag = sizes[each] - least
            if lag > (_MAX_EXCESS - 1) * size + self.space.num_qubits:
                return False
            return not each.rounds or lag <= _LOOK_AHEAD * each.gain + _LAG * size / each.rounds

        return [each for each in sizes if sizes[each] == least or can_catch_up(each)]

    def _gates_needed(self) -> float:
        """About those that the search will end with, if the limits allow that."""
        leader = self.leader
        if self.space.cost.penalty is not None:
            return leader.num_gates
        return leader.num_gates + max(math.log(leader.loss / self.goal_loss), 0) / self._rate()

    def _rate(self) -> float:
        """What each further gate is expected to take off log(loss)."""
        leader = self.leader
        return _CAUTION * starting_multiplier(leader.loss, leader.num_gates, leader.num_qubits)

    def _leading_size(self) -> float:
        return self.space.cost.size(self.leader)

    def _best_entry(self) -> Snapshot:
        entries = (each.annealer.archive.leader(self.goal_loss) for each in self._entrants)
        return min(entries, key=self._projected_size, default=self.leader)

    def _least_projected(self) -> float:
        return self._projected_size(self._best_entry())

    def _projected(self, entrant: _Entrant) -> float:
        return self._projected_size(entrant.annealer.archive.leader(self.goal_loss))

    def _projected_size(self, entry: Snapshot) -> float:
        """The size at which it would meet the goal, or else match the leader, by a common rate.

        Under a penalty it is the loss itself, counted in typical gates.
        """
        cost, leader = self.space.cost, self.leader
        if cost.penalty is not None:
            return entry.loss / cost.penalty.typical
        lacking = math.log(entry.loss / max(self.goal_loss, leader.loss)) / self._rate()
        return cost.size(entry) + max(lacking, -1.0)
