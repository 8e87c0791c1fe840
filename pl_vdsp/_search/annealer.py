"""Simulated annealing over layouts.

The energy of a layout is log(loss) + μ · size, where μ is a Lagrange multiplier. A move is accepted
by the Metropolis rule, at a temperature that is a fixed share of μ. The multiplier rises while the
circuit is larger than its goal needs, and falls while it is smaller. So the annealer comes to the
goal and stays near it, replacing the gates that do least by ones that do more.

So that it comes there soon, a gate's price is μ · exp(surplus), where the surplus says how far the
circuit is past its goal.

Where the cost has a penalty, such as a device's noise, there is no multiplier within the budget.
The energy is the loss plus the penalty, and the temperature is a share of a typical gate's.
"""

import math

import numpy as np

from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.moves import TRIAL_WORK, Kind, attempt
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.proposals import SURVEY_LIFE, Proposals
from pl_vdsp._search.space import SearchSpace

# The temperature, in units of the multiplier.
_TEMPERATURE = 0.2
# A circuit this far from the size that its goal needs has a surplus of ±1.
_SIZE_BAND = 3.0
# What one trial at a surplus of ±1 does to the logarithm of the multiplier.
_MULTIPLIER_RATE = 0.035
_MIN_MULTIPLIER, _MAX_MULTIPLIER = 5e-4, 30.0
# A loss below this share of the goal is worth nothing more, so that gates can then go for free.
_SPARE_ACCURACY = 0.1

# A trial is brief, and is cut short once it cannot be accepted.
_TRIAL = Stopping(evaluations=300, tolerance=1e-3, patience=6.0)
_MIN_EVALUATIONS = 10
# A survey probes as many slots as a quarter of its work pays for, within these bounds. A probe
# takes three contractions.
_MIN_PROBES, _MAX_PROBES, _STEPS_A_PROBE = 6, 40, 12
# After this many draws in which no move was left to try, the point is surveyed again.
_MAX_EMPTY_DRAWS = 25
# When a gate has to go, this many drops are compared.
_COMPARED_DROPS = 3


def starting_multiplier(loss: float, size: int, num_qubits: int) -> float:
    """What one more gate should take off log(loss): about half of what they have on average."""
    return 0.45 * max(-math.log(loss), 0.5) / max(size, num_qubits)


class Annealer:
    """A search from one start. It depends on nothing but its arguments and the work it is given.

    Attributes:
        point: Where it is now.
        archive: The best that it has seen at each size.
        goal_loss: The loss that is good enough.
        max_gates: The gates that it aims for, unless it meets the goal with less.
        work: All that it has spent, in the engine's units.
    """

    def __init__(self, start: Point, goal_loss: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self.archive: Archive[Snapshot] = Archive(start.space.cost)
        self.goal_loss, self.max_gates = goal_loss, start.space.cost.max_gates
        self.work, self._trials = 0.0, 0
        self.multiplier = starting_multiplier(start.loss, start.num_gates, start.space.num_qubits)
        self.move_to(start)

    @property
    def _space(self) -> SearchSpace:
        return self.point.space

    @property
    def can_move(self) -> bool:
        return self.point.is_editable

    def move_to(self, point: Point) -> None:
        """Go on from another point."""
        self.point, self._proposals = point, Proposals(self._rng)
        self._next_id = int(point.slot_ids.max()) + 1
        self.archive.add(point.snapshot())

    def run(self, work: float, max_trials: float = math.inf) -> None:
        """Try moves until the work, the trials or the time are spent."""
        last_work, last_trial = self.work + work, self._trials + max_trials
        clock, empty_draws = self._space.clock, 0
        while self.work < last_work and self._trials < last_trial and not clock.has_run_out():
            surplus = self._surplus(self.point.loss, self.point.num_gates)
            thermal = _TEMPERATURE * self._rng.exponential()
            kind = self._proposals.draw_kind(surplus)
            threshold = self._threshold(kind, min(surplus, 1.0), thermal)
            trial = self._try(kind, threshold, work, survey_work=work)
            if trial is None:
                empty_draws += 1
                if empty_draws % _MAX_EMPTY_DRAWS == 0:
                    self._proposals.expire()
                    # Charged as a trial, so that a point with no move at all ends the loop.
                    self.work, self._trials = self.work + TRIAL_WORK, self._trials + 1
                continue
            self._adapt_multiplier(_MULTIPLIER_RATE * min(surplus, 1.0))
            if self._change(trial) < threshold:
                self._accept(trial)

    def prune(self, max_gates: float, work: float) -> bool:
        """Drop gates, whatever it costs, down to ``max_gates`` and to the limit on depth.

        Each drop takes about this much ``work``. It says whether it got there.
        """
        while self.point.num_gates > max_gates or self.point.depth > self._space.cost.max_depth:
            if self._space.clock.has_run_out() or not self.point.is_editable:
                return False
            if not self._drop_a_gate(work):
                return False
        return True

    def _drop_a_gate(self, work: float) -> bool:
        """The best of a few tries. Say whether any gate could go."""
        last_work, best = self.work + work, None
        for tries in range(1, 10 * _COMPARED_DROPS):
            threshold = math.inf if best is None else self._change(best)
            # One survey serves for several drops, so it may take the work of as many.
            trial = self._try(Kind.DROP_ONE, threshold, work, survey_work=2 * SURVEY_LIFE * work)
            if trial is not None and (best is None or trial.loss < best.loss):
                best = trial
            if best is None:
                self._proposals.expire()
            elif tries >= _COMPARED_DROPS or self.work >= last_work:
                self._accept(best)
                return True
        return False

    def _surplus(self, loss: float, size: int) -> float:
        """From −1, where the circuit is well short of its goal, to 3, where it is far past it."""
        spare_size = 0.0
        if self._space.cost.penalty is None:
            spare_size = math.log(self.goal_loss / loss) / self.multiplier
        spare_size = max(spare_size, size - self.max_gates)
        return min(max(spare_size / _SIZE_BAND, -1.0), 3.0)

    def _threshold(self, kind: Kind, surplus: float, thermal: float) -> float:
        """The largest rise of log(loss) at which a move of this kind is accepted.

        This is the Metropolis rule with its random number drawn first, as ``thermal``, so that a
        trial can stop as soon as it is sure to be rejected.
        """
        cost, point = self._space.cost, self.point
        if cost.penalty is not None and surplus <= 0:
            return thermal * cost.penalty.typical / self._useful_loss(point)
        return self.multiplier * (thermal - kind * math.exp(surplus))

    def _adapt_multiplier(self, log_change: float) -> None:
        multiplier = self.multiplier * math.exp(log_change)
        self.multiplier = min(max(multiplier, _MIN_MULTIPLIER), _MAX_MULTIPLIER)

    def _useful_loss(self, point: Point) -> float:
        return max(point.loss, _SPARE_ACCURACY * self.goal_loss) + point.penalty

    def _change(self, trial: Point) -> float:
        """What a trial does to log(loss)."""
        return math.log(self._useful_loss(trial) / self._useful_loss(self.point))

    def _accept(self, trial: Point) -> None:
        self.point = trial
        self.work += trial.warm_start_work
        self._proposals.advance()

    def _try(self, kind: Kind, threshold: float, work: float, survey_work: float) -> Point | None:
        """Make the next move of a kind, if there is one, and tune it in half of the ``work``."""
        point = self.point
        probes = min(max(survey_work / point.step_cost / _STEPS_A_PROBE, _MIN_PROBES), _MAX_PROBES)
        self.work += self._proposals.refresh(point, int(probes))
        if (found := self._proposals.take(point, kind, threshold)) is None:
            return None
        move, edit = found
        if math.isinf(penalty := self._space.penalty_of(edit.wires)):
            self._proposals.record(move, math.inf)
            return None

        enough = _SPARE_ACCURACY * self.goal_loss
        if kind < 0:
            # A drop that costs nothing needs no more tuning: the trials after it will do that.
            enough = max(enough, point.loss)
        evaluations = min(max(work / point.step_cost / 2, _MIN_EVALUATIONS), _TRIAL.evaluations)
        acceptable = self._useful_loss(point) * math.exp(min(threshold, 100))
        stopping = _TRIAL._replace(
            evaluations=int(evaluations),
            rival=acceptable - penalty,
            enough=enough,
        )
        trial, spent = attempt(point, edit, stopping, self._next_id, self._rng)
        self.work, self._trials = self.work + spent, self._trials + 1
        self._next_id += 2 * Kind.ADD_TWO
        self._proposals.record(move, math.inf if trial is None else self._change(trial))
        if trial is not None:
            self.archive.add(trial.snapshot())
        return trial
