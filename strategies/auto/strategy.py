"""Race several starts, refine the winner, and prune it to nothing for the front."""

import math
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._engine.polish import step_cost

from .._layers import identity, with_mpd_layer
from .point import Archive
from .starts import Starts
from .walk import Walk
import os

DEBUG = os.environ.get("DBG")

# Work is counted, not timed, so that results repeat. 1e9 is a second or two.
_WORK_AT_12_QUBITS, _MAX_WORK = 2.2e9, 1.4e10
# A costly circuit gets more, up to the same cap, so that it has this many steps of BFGS.
_MIN_STEPS = 15_000
# Shares of the work: for each start, for each walk in the two heats, the winner, and the front.
_START, _HEAT, _FINAL, _FRONT = 0.25, 0.08, 0.45, 0.15
_FINAL_LEGS = 9
# A leg is also capped at this many trials for each CZ, and this many idle legs end the search.
_TRIALS_PER_CZ, _IDLE_LEGS = 6, 3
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
        with ThreadPoolExecutor(problem.workers) as pool:
            yield from _Search(problem, pool).run()


class _Search:
    def __init__(self, problem: Problem, pool: Executor) -> None:
        self.problem, self.pool = problem, pool
        self.archive = Archive()
        self.goal_loss, self.cx_limit = -math.log1p(-problem.goal.enough), problem.goal.cx_limit
        size = (problem.num_qubits / 12) ** 2 * (2 if problem.is_complex else 1)
        self.work = problem.effort * min(_WORK_AT_12_QUBITS * size, _MAX_WORK)
        self.fewest = fewest_cx(problem.mps.schmidt_values, problem.goal.enough)

    def run(self) -> Iterator[Circuit]:
        walks = self._starts()
        yield self._leader()
        cost = step_cost(walks[0].point.contraction, walks[0].point.slots.size)
        self.work = max(self.work, self.problem.effort * min(_MIN_STEPS * cost, _MAX_WORK))
        while len(walks) > 1:
            self._advance(walks, _HEAT * self.work)
            yield self._leader()
            price = statistics.median(walk.price for walk in walks)
            walks.sort(key=lambda w: w.archive.projected_cx(self.goal_loss, self.cx_limit, price))
            if DEBUG:
                print(
                    [
                        (
                            w.tag,
                            round(w.archive.projected_cx(self.goal_loss, self.cx_limit, price), 1),
                            w.point.cx_count,
                            w.trials,
                        )
                        for w in walks
                    ]
                )
            walks = walks[: (len(walks) + 1) // 2]
        yield from self._refine(walks[0])
        self._prune(walks[0])
        yield from self._front()

    def _starts(self) -> list[Walk]:
        """A walk from each start. The first is from the layers, which always reach the size."""
        problem = self.problem
        recipes: list[Callable[[Starts], Circuit]] = [Starts.layers, Starts.product]
        if max(map(len, problem.mps.weights)) > 2:
            recipes.append(Starts.greedy)
            if problem.effort >= _GLOBAL_EFFORT:
                recipes.append(Starts.disentangled)
        if problem.start:
            recipes.append(lambda starts: starts.resumed(problem.start))
        _ = problem.overlap  # Built once, before the threads ask for it.

        def begin(index: int) -> Walk:
            starts = Starts(problem, _START * self.work)
            walk = Walk(problem, recipes[index](starts), problem.rng(index))
            walk.archive.merge(starts.archive)
            walk.tag = recipes[index].__name__[:1]
            if DEBUG:
                print(
                    walk.tag,
                    walk.point.cx_count,
                    f"{walk.point.loss / self.goal_loss:.3g} {starts.work / self.work:.2f}",
                    end="; ",
                )
            return walk

        walks = list(self.pool.map(begin, range(len(recipes))))
        for walk in walks:
            self.archive.merge(walk.archive)
        return walks

    def _advance(self, walks: list[Walk], work: float) -> None:
        """Run each walk for one leg, side by side, unless no better circuit can exist."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        if count <= self.fewest and self.archive.loss(count) <= self.goal_loss:
            return
        trials = self.problem.effort * _TRIALS_PER_CZ * count + 10
        for walk in walks:
            walk.goal_loss = self.goal_loss
        list(self.pool.map(lambda walk: walk.run(work, trials), walks))
        for walk in walks:
            self.archive.merge(walk.archive)

    def _leader(self) -> Circuit:
        """The best circuit so far. Its true infidelity corrects the goal for any truncation."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        circuit, enough = self.archive.circuit(count), self.problem.goal.enough
        unseen = self.problem.infidelity(circuit) + math.expm1(-self.archive.loss(count))
        self.goal_loss = -math.log1p(-enough + min(max(unseen, 0.0), enough / 2))
        return circuit

    def _refine(self, walk: Walk) -> Iterator[Circuit]:
        best, idle = math.inf, 0
        price = walk.price
        for _ in range(_FINAL_LEGS):
            before = walk.work
            self._advance([walk], _FINAL * self.work / _FINAL_LEGS)
            yield self._leader()
            now = self.archive.projected_cx(self.goal_loss, self.cx_limit, price)
            if DEBUG:
                print(f"{now:.1f}", end=" ")
            is_cheap = walk.work - before < _FINAL * self.work / _FINAL_LEGS
            best, idle = min(best, now), idle + 1 if is_cheap and now > best - 0.1 else 0
            if idle == _IDLE_LEGS:
                return

    def _prune(self, walk: Walk) -> None:
        """Polish the leader, then walk down from it to no CZ, so that each count has a circuit."""
        while walk.point.cx_count > self.cx_limit and not self.problem.is_out_of_time():
            walk.shrink(_FRONT * self.work / walk.point.cx_count)
        self.archive.merge(walk.archive)
        top = self.archive.leader(self.goal_loss, self.cx_limit)
        walk.jump(self.problem.polish(self.archive.circuit(top), effort=0.3))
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
