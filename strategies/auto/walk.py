"""A walk through layouts that trades CX against loss at a price.

A move is taken if it lowers log(loss) + price · CX, give or take a little noise. The price rises
while the circuit is larger than its goal needs and falls while it is smaller. So the walk goes to
the goal and then circles it, swapping the gates that do least for ones that do more.
"""

import itertools
import math

import numpy as np

from pl_vdsp import Circuit, Layout, Problem
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.polish import INITIAL_SCALE, descend
from pl_vdsp._support.types import RealArray

from .moves import Kind, Move
from .point import Archive, Point
from .proposals import SURVEY_LIFE, Proposals

# A trial is brief, and is cut short once it cannot be accepted.
_TRIAL = Stopping(evaluations=300, tolerance=5e-4, patience=10.0)
_BAND = 3.0  # CX either side of the goal within which the pressure is not yet full
_PRICE_RATE = 0.02  # how much a trial at full pressure moves the price
_PRICE_RANGE = 5e-4, 30.0
_NOISE = 0.3  # in units of the price
_KICK = 10.0  # new angles start this many √loss off the identity, which is often a saddle
_MAX_KICK = 1.0
_MAX_PROBES = 80
_RETREAT = 0.8  # growth is given up at this share of a count that is known to meet the goal
# A loss this far below the goal is worth nothing more, so that gates can go for free.
_SPARE_ACCURACY = 0.1
# The work that Python spends on a trial, in the engine's units.
_TRIAL_WORK = 4e5


def starting_price(loss: float, cx_count: int, num_qubits: int) -> float:
    """What one more CZ should take off log(loss): about half of what they have on average."""
    return 0.45 * max(-math.log(loss), 0.5) / max(cx_count, num_qubits)


class Walk:
    """A search from one start. It depends on nothing but its arguments and the work it is given.

    Attributes:
        goal_loss: The loss that the walk aims for.
        cx_limit: The count that it aims for, if that comes first.
        work: All that it has spent, in the engine's units.
    """

    def __init__(self, problem: Problem, start: Circuit, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._names = itertools.count()
        self.archive, self.work, self.trials = Archive(), 0.0, 0
        self.goal_loss, self.cx_limit = problem.goal.enough_loss, problem.goal.cx_limit
        self.jump(start)
        self.price = starting_price(self.point.loss, self.point.cx_count, problem.num_qubits)

    @property
    def is_stuck(self) -> bool:
        """Whether gates have become so cheap that the walk would take any that helped."""
        return self.price <= 2 * _PRICE_RANGE[0]

    def jump(self, circuit: Circuit, evaluations: int = 1) -> None:
        """Go on from another circuit."""
        names = [next(self._names) for _ in circuit.slots]
        stopping = Stopping(evaluations)
        self.point = self._fit(circuit.layout.bonds, circuit.slots, names, None, stopping)
        self._proposals = Proposals(self._rng)
        self._least_loss = self.point.loss

    def retreat(self) -> None:
        """If growth has never met the goal, go to a start's circuit that does, to prune that."""
        count = self.archive.leader(self.goal_loss, self.cx_limit)
        is_short = self.archive.loss(count) <= self.goal_loss < self._least_loss
        if is_short and self.point.cx_count > _RETREAT * count:
            self.jump(self.archive.circuit(count), _TRIAL.evaluations // 3)
            self.price = starting_price(self.point.loss, count, self._problem.num_qubits)

    def run(self, work: float, max_trials: float, heat: float = 1.0) -> None:
        """Try moves until the work, the trials or the time are spent. ``heat`` scales the noise."""
        end, last_trial, misses = self.work + work, self.trials + max_trials, 0
        while self.work < end and self.trials < last_trial and not self._problem.is_out_of_time():
            pressure = self._pressure()
            kind = self._proposals.draw_kind(pressure)
            pressure = min(pressure, 1.0)
            noise = heat * _NOISE * self._rng.exponential()
            allowance = self.price * (noise - kind * math.exp(pressure))
            trial = self._attempt(kind, allowance, work, survey_work=work)
            if trial is None:
                misses += 1
                if misses % len(Kind) ** 2 == 0:
                    self._proposals.expire()
                    self.work, self.trials = self.work + _TRIAL_WORK, self.trials + 1
                continue
            lowest, highest = _PRICE_RANGE
            self.price = min(max(self.price * math.exp(_PRICE_RATE * pressure), lowest), highest)
            if self._change(trial) < allowance:
                self._accept(trial)

    def shrink(self, work: float) -> None:
        """Drop one CZ whatever it costs: the best of as many tries as the work allows, up to 3."""
        end = self.work + work
        best: Point | None = None
        for attempt in itertools.count():
            allowance = math.inf if best is None else self._change(best)
            trial = self._attempt(
                Kind.DROP_ONE, allowance, work, survey_work=2 * SURVEY_LIFE * work
            )
            if trial is not None and (best is None or trial.loss < best.loss):
                best = trial
            if best is None:
                self._proposals.expire()
            elif attempt >= 2 or self.work >= end:
                return self._accept(best)
        return None

    def _pressure(self) -> float:
        """From −1, where the circuit is well short of its goal, to 3, where it is far past it."""
        spare_for_goal = math.log(self.goal_loss / self.point.loss) / self.price
        spare = max(spare_for_goal, self.point.cx_count - self.cx_limit)
        return min(max(spare / _BAND, -1.0), 3.0)

    def _useful(self, loss: float) -> float:
        return max(loss, _SPARE_ACCURACY * self.goal_loss)

    def _change(self, trial: Point) -> float:
        return math.log(self._useful(trial.loss) / self._useful(self.point.loss))

    def _accept(self, trial: Point) -> None:
        self.point, self._least_loss = trial, min(self._least_loss, trial.loss)
        self._proposals.advance()
        if trial.inverse is not None:
            self.work += 0.1 * len(trial.inverse) ** 3

    def _attempt(
        self, kind: Kind, allowance: float, work: float, survey_work: float
    ) -> Point | None:
        """Try the next move of a kind, if there is one. Each part takes a share of its work."""
        steps = work / self.point.step_cost
        probes = int(min(max(survey_work / self.point.step_cost / 12, 6), _MAX_PROBES))
        self.work += self._proposals.refresh(self.point, probes)
        while (move := self._proposals.take(self.point, kind, allowance)) is not None:
            rival = self._useful(self.point.loss) * math.exp(min(allowance, 100))
            evaluations = int(min(max(steps / 2, 10), _TRIAL.evaluations))
            # A drop that costs nothing needs no more tuning: the trials after it will do that.
            enough = self._useful(self.point.loss if kind < 0 else 0.0)
            stopping = _TRIAL._replace(evaluations=evaluations, rival=rival, enough=enough)
            trial = self._try(move, stopping)
            self._proposals.record(move, math.inf if trial is None else self._change(trial))
            if trial is not None:
                return trial
        return None

    def _try(self, move: Move, stopping: Stopping) -> Point | None:
        """Make the move and tune the angles, unless that would pass the limit on depth."""
        point = self.point
        draft = point.moves.make(move, self._rng)
        self.work += 4 * point.contraction.cost + _TRIAL_WORK
        bonds, slots = draft.finish()
        if (max_depth := self._problem.goal.max_depth) is not None:
            layout = Layout.from_bonds(self._problem.num_qubits, bonds, is_complex=False)
            if layout.depth > max_depth:
                return None
        self.trials += 1
        origins = draft.origins()
        names = [next(self._names) if slot is None else point.names[slot] for slot in origins]
        is_new = np.array([slot is None for slot in origins])
        kick = min(_KICK * math.sqrt(point.loss), _MAX_KICK)
        slots[is_new] += self._rng.normal(0, kick, slots[is_new].shape)
        inverse = None if point.guide is None else draft.carry(point.guide, INITIAL_SCALE)
        return self._fit(list(bonds), slots, names, inverse, stopping)

    def _fit(
        self,
        bonds: list[int],
        slots: RealArray,
        names: list[int],
        inverse: RealArray | None,
        stopping: Stopping,
    ) -> Point:
        contraction = self._problem.overlap.plan(bonds)
        fit = descend(contraction, slots, stopping, inverse=inverse, clock=self._problem.clock)
        self.work += fit.work
        point = Point(contraction, fit.slots, max(fit.loss, EXACT_LOSS), fit.inverse, names)
        if point.loss < self.archive.loss(point.cx_count):
            self.archive.add(point.loss, point.circuit())
        return point
