"""Share a budget among annealers, round by round, in favour of those that do best."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pl_vdsp._search.annealer import Annealer, starting_multiplier
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Snapshot
from pl_vdsp._search.space import SearchSpace

# After one round an annealer may lag by this share of the leader's size and still go on, after two
# by half as much, and so on.
_LAG = 0.4
# With this share of the rounds left, only the best goes on.
_FINAL_SHARE = 0.47
# An annealer that is short of its goal is expected to gain only this share of the multiplier from
# each further gate.
_CAUTION = 0.6
# One that nears the goal, and should meet it with this share of the leader's size, also gains.
_AHEAD = 0.9


class Budget(NamedTuple):
    """What all the annealers together may spend.

    Attributes:
        work: In the engine's units.
        trials_a_gate: The same in trials, for each gate of the leader. Small circuits, whose
            trials are cheap, have been searched through before they have spent the work.
        rounds: Into how many equal parts both are divided. Each annealer takes one in a round.
        gaining_charge: A round that saves a gate counts only as this share of itself, so that a
            search which still gains goes on.
    """

    work: float
    trials_a_gate: float
    rounds: int
    gaining_charge: float = 1.0


def _in_turn(function: Callable[[Annealer], object], annealers: list[Annealer]) -> list[object]:
    return [function(annealer) for annealer in annealers]


class Scheduler:
    """Annealers in one search space, and the archive of all that they have found.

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
        self.annealers: list[Annealer] = []

    @property
    def leader(self) -> Snapshot:
        return self.archive.leader(self.goal_loss)

    @property
    def is_goal_met(self) -> bool:
        leader = self.leader
        is_affordable = self.archive.size_of(leader) <= self.space.cost.max_size
        return is_affordable and leader.loss <= self.goal_loss

    def add(self, annealer: Annealer) -> None:
        """Take in an annealer and the circuits in its archive."""
        self.archive.merge(annealer.archive)
        self.annealers.append(annealer)

    def ranked(self) -> list[Annealer]:
        """The annealers, with the most promising first."""
        return sorted(self.annealers, key=self.projected_size)

    def run(self, budget: Budget) -> Iterator[int]:
        """Run until the budget or the time is spent. After each round, yield how many have run.

        Annealers that fall behind wait, and go on again if the others do no better than they did.
        """
        editable = [annealer for annealer in self.annealers if annealer.can_move]
        running, rounds_left, rounds_run = editable, float(budget.rounds), 0
        while rounds_left > 0 and running and not self.space.clock.has_run_out():
            size = self.archive.size_of(self.leader)
            promised = min(map(self.projected_size, running))
            self._run_a_round(running, budget)
            is_closing_in = min(map(self.projected_size, running)) < min(promised, _AHEAD * size)
            has_gained = self.archive.size_of(self.leader) < size or is_closing_in
            rounds_left -= len(running) * (budget.gaining_charge if has_gained else 1)
            rounds_run += 1

            best, *others = sorted(editable, key=self.projected_size)
            running = [best]
            if rounds_left > _FINAL_SHARE * budget.rounds:
                worst_allowed = self.projected_size(best) + _LAG / rounds_run * size + 1
                running += [each for each in others if self.projected_size(each) <= worst_allowed]
            yield rounds_run

    def _run_a_round(self, annealers: list[Annealer], budget: Budget) -> None:
        work = budget.work / budget.rounds
        trials = budget.trials_a_gate * max(self.leader.num_gates, 1) / budget.rounds
        for annealer in annealers:
            annealer.goal_loss = self.goal_loss
        self._map(lambda annealer: annealer.run(work, trials), annealers)
        for annealer in annealers:
            self.archive.merge(annealer.archive)

    def projected_size(self, annealer: Annealer) -> float:
        """The size at which the annealer's best would meet the goal, by a rate common to all.

        On a device it is the loss itself, counted in typical gates.
        """
        own = annealer.archive.leader(self.goal_loss)
        if self.space.cost.noise is not None:
            return own.loss / self.space.cost.noise.typical
        leader, size_of = self.leader, self.archive.size_of
        rate = _CAUTION * starting_multiplier(leader.loss, size_of(leader), self.space.num_qubits)
        return size_of(own) + max(math.log(own.loss / self.goal_loss) / rate, -1.0)
