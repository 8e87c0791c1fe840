"""A walk through layouts that trades CX against loss at a price.

A move is taken if it lowers log(loss) + price · CX, give or take a little heat. The price rises
while the circuit is larger than its goal needs and falls while it is smaller. So the walk goes to
the goal and then circles it, swapping the gates that do least for ones that do more. On a device
the gates pay for themselves instead: their noise is part of the loss.
"""

import math

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.moves import TRIAL_WORK, Kind, attempt
from pl_vdsp._search.point import Point
from pl_vdsp._search.proposals import SURVEY_LIFE, Proposals

# A trial is brief, and is cut short once it cannot be accepted.
_TRIAL = Stopping(evaluations=300, tolerance=1e-3, patience=6.0)
_BAND = 3.0  # CX either side of the goal within which the pressure is not yet full
_PRICE_RATE = 0.035  # how much a trial at full pressure moves the price
_PRICE_RANGE = 5e-4, 30.0
_HEAT = 0.2  # in units of the price
_PROBES = 6, 40  # the fewest and the most in a survey
_DROPS = 3  # how many are compared when one has to be made
# A loss this far below the goal is worth nothing more, so that gates can go for free.
_SPARE_ACCURACY = 0.1


def starting_price(loss: float, cx_count: int, num_qubits: int) -> float:
    """What one more CZ should take off log(loss): about half of what they have on average."""
    return 0.45 * max(-math.log(loss), 0.5) / max(cx_count, num_qubits)


class Walk:
    """A search from one start. It depends on nothing but its arguments and the work it is given.

    Attributes:
        cx_limit: The count that it aims for, unless it meets the goal with fewer.
        work: All that it has spent, in the engine's units.
    """

    def __init__(self, start: Point, rng: np.random.Generator) -> None:
        self._terms, self._rng = start.terms, rng
        self.archive, self.work, self.trials = Archive(start.terms), 0.0, 0
        self.cx_limit = start.terms.cx_limit
        self.jump(start)
        self.price = starting_price(start.loss, start.cx_count, start.terms.num_qubits)

    def jump(self, point: Point) -> None:
        """Go on from another point."""
        self.point, self._proposals = point, Proposals(self._rng)
        self._next_name = int(point.names.max()) + 1
        self.archive.add(point)

    def run(self, work: float, max_trials: float = math.inf) -> None:
        """Try moves until the work, the trials or the time are spent."""
        end, last_trial, misses = self.work + work, self.trials + max_trials, 0
        while self.work < end and self.trials < last_trial and not self._terms.clock.has_run_out():
            pressure, heat = self._pressure(), _HEAT * self._rng.exponential()
            kind, pressure = self._proposals.draw_kind(pressure), min(pressure, 1.0)
            allowance = self.price * (heat - kind * math.exp(pressure))
            if self._terms.noise and pressure <= 0:
                allowance = heat * self._terms.noise.typical / self._useful(self.point)
            if (trial := self._attempt(kind, allowance, work, work)) is None:
                misses += 1
                if misses % len(Kind) ** 2 == 0:
                    self._proposals.expire()
                    self.work, self.trials = self.work + TRIAL_WORK, self.trials + 1
                continue
            lowest, highest = _PRICE_RANGE
            self.price = min(max(self.price * math.exp(_PRICE_RATE * pressure), lowest), highest)
            if self._change(trial) < allowance:
                self._accept(trial)

    def shrink(self, work: float) -> bool:
        """Drop one CZ whatever it costs: the best of a few tries. Say whether any could be made."""
        end, best = self.work + work, None
        for tries in range(1, 10 * _DROPS):
            allowance = math.inf if best is None else self._change(best)
            trial = self._attempt(Kind.DROP_ONE, allowance, work, 2 * SURVEY_LIFE * work)
            if trial is not None and (best is None or trial.loss < best.loss):
                best = trial
            if best is None:
                self._proposals.expire()
            elif tries >= _DROPS or self.work >= end:
                self._accept(best)
                return True
        return False

    def _pressure(self) -> float:
        """From −1, where the circuit is well short of its goal, to 3, where it is far past it."""
        spare = math.log(self._terms.goal_loss / self.point.loss) / self.price
        spare = max(0 if self._terms.noise else spare, self.point.cx_count - self.cx_limit)
        return min(max(spare / _BAND, -1.0), 3.0)

    def _useful(self, point: Point) -> float:
        return max(point.loss, _SPARE_ACCURACY * self._terms.goal_loss) + point.noise

    def _change(self, trial: Point) -> float:
        return math.log(self._useful(trial) / self._useful(self.point))

    def _accept(self, trial: Point) -> None:
        self.point, self.work = trial, self.work + trial.guide_work
        self._proposals.advance()

    def _attempt(self, kind: Kind, allowance: float, work: float, to_survey: float) -> Point | None:
        """Try the next move of a kind, if there is one. Each part takes a share of its work."""
        point, (fewest, most) = self.point, _PROBES
        probes = int(min(max(to_survey / point.step_cost / 12, fewest), most))
        self.work += self._proposals.refresh(point, probes)
        if (found := self._proposals.take(point, kind, allowance)) is None:
            return None
        move, edit = found
        noise = self._terms.noise_of(edit.wires)
        stopping = _TRIAL._replace(
            evaluations=int(min(max(work / point.step_cost / 2, 10), _TRIAL.evaluations)),
            rival=self._useful(point) * math.exp(min(allowance, 100)) - noise,
            # A drop that costs nothing needs no more tuning: the trials after it will do that.
            enough=max(point.loss * (kind < 0), _SPARE_ACCURACY * self._terms.goal_loss),
        )
        trial, spent = attempt(point, edit, stopping, self._next_name, self._rng)
        self.work, self.trials = self.work + spent, self.trials + 1
        self._next_name += 2 * Kind.ADD_TWO
        self._proposals.record(move, math.inf if trial is None else self._change(trial))
        if trial is not None:
            self.archive.add(trial)
        return trial
