"""Circuits to start from. A walk refines a circuit, but seldom finds a new kind of structure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pl_vdsp import Circuit, Layout, Problem
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.mpd import identity, product_state, wide_mpd_layer, with_mpd_layer
from pl_vdsp._engine.mps import Truncation, inner
from pl_vdsp._engine.polish import descend, step_cost

from .._greedy_run import Habit, Run, layer_cx_count
from .point import Archive

# A start may pass the budget by this factor, if its work would pay for this many steps of BFGS
# for each CZ that must be pruned back.
_OVERSHOOT, _STEPS_A_DROP = 1.15, 100
# A start within this factor of the goal's loss is close enough for a walk to finish.
_CLOSE, _WITHIN_REACH = 1.3, 10.0
# The work that finding the best gates of one bond takes, in the engine's units.
_SEARCH_WORK = 5e6
# A layer that is tuned too briefly costs a whole layer more, so each may take this much work at
# effort 1. However low the effort, layers go on towards the goal until the second figure is spent.
_LAYER_WORK, _SURE_WORK = 1e9, 2e9
# Steps of BFGS for a new layer, for a greedy circuit, and for a circuit that was tuned before.
_LAYER_STEPS, _GREEDY_STEPS, _FINISHING_STEPS = 400, 120, 100
# The greedy start ends after this many sizes that did not pay for their gates.
_PATIENCE = 5


class Starts:
    """Builds one start, within about this much ``work``, and keeps all that it tunes on the way."""

    def __init__(self, problem: Problem, work: float) -> None:
        goal = replace(problem.goal, max_cx=None, cx_limit=int(_OVERSHOOT * problem.goal.cx_limit))
        self._problem, self._allowed, self._goal = problem, work, goal
        self._goal_loss = goal.enough_loss
        self._layer_work = problem.effort * _LAYER_WORK
        self.archive, self.work = Archive(), 0.0

    def product(self) -> Circuit:
        """No CZ at all, for the walk to grow gate by gate."""
        return self._tuned(product_state(self._problem.mps), _FINISHING_STEPS)[1]

    def layers(self, base: Circuit | None = None) -> Circuit:
        """MPD layers, tuned together after each new one, in front of ``base``."""
        circuit, close = base or identity(self._problem.mps), None
        while True:
            stacked = with_mpd_layer(circuit, self._problem.mps, self._fits)
            is_full = stacked.cx_count == circuit.cx_count
            loss, circuit = self._tuned(stacked, _LAYER_STEPS, at_least=self._layer_work)
            if close is None and loss < _CLOSE * self._goal_loss:
                close = circuit
            # Going on to the goal itself leaves a circuit in the archive that is sure to meet it.
            is_spent = self.work > max(2 * self._allowed, 4 * self._layer_work, _SURE_WORK)
            if is_full or is_spent or loss <= self._goal_loss or self._problem.is_out_of_time():
                return close or circuit

    def wide_layer(self) -> Circuit:
        """One MPD layer of a larger bond dimension, if such a truncation is close to the goal."""
        state = self._problem.mps
        for bond_dimension in 4, 8:
            kept = inner(
                state.tensors, state.truncated(Truncation(max_bond=bond_dimension)).tensors
            )
            if 1 - abs(kept) ** 2 < _CLOSE * self._goal_loss:
                layer = wide_mpd_layer(state, bond_dimension, self._problem.rng())
                if self._fits(layer.layout):
                    return self._tuned(layer, _LAYER_STEPS, at_least=self._layer_work)[1]
                break
        return self.product()

    def greedy(self, run: int) -> Circuit:
        """The greedy circuit where its gates stop paying, with layers if that falls short."""
        found = self._greedy_sizes(run)
        seen = [next(found)]
        best = 0
        for loss, circuit in found:
            seen.append((loss, circuit))
            best = _elbow(seen)
            if loss < _CLOSE * self._goal_loss:
                return circuit
            if len(seen) > best + _PATIENCE:
                break
        return self._topped_up(*seen[best])

    def disentangled(self) -> Circuit:
        """The global strategy's circuit, grown until it is close to the goal."""
        from ..global_ import Global

        budget = replace(self._goal, infidelity=_CLOSE * self._goal.enough)
        found = Global().search(replace(self._problem, goal=budget, effort=0.3))
        tuned = (self._tuned(each.circuit, _FINISHING_STEPS) for each in found)
        return min(tuned, key=lambda pair: pair[0])[1]

    def resumed(self, front: Sequence[Circuit]) -> Circuit:
        """The point of an earlier front that suits the goal, with layers if it is far short."""
        for circuit in front:
            if self._fits(circuit.layout):
                promoted = circuit.promoted() if self._problem.is_complex else circuit
                self._tuned(promoted, _FINISHING_STEPS // 3)
        if not self.archive.front():
            return self.product()
        count = self.archive.leader(self._goal_loss, self._problem.goal.cx_limit)
        return self._topped_up(self.archive.loss(count), self.archive.circuit(count))

    def _topped_up(self, loss: float, circuit: Circuit) -> Circuit:
        is_near = loss < _WITHIN_REACH * self._goal_loss
        has_room = circuit.cx_count + self._problem.num_qubits < self._problem.goal.cx_limit
        return self.layers(circuit) if has_room and not is_near else circuit

    def _greedy_sizes(self, run: int) -> Iterator[tuple[float, Circuit]]:
        grower, size = Run(replace(self._problem, goal=self._goal), Habit(1, 0.3), run), 0
        while True:
            size += max(2, round(0.06 * (size + layer_cx_count(self._problem))))
            yield self._tuned(grower.u.finished(self._fits).circuit, _GREEDY_STEPS)
            gates = len(grower.u.history)
            has_grown = self.work < self._allowed and grower.grow(size)
            self.work += _SEARCH_WORK * (len(grower.u.history) - gates)
            if not has_grown:
                return

    def _fits(self, layout: Layout) -> bool:
        excess = layout.cx_count - self._problem.goal.cx_limit
        if excess <= 0 or not self._goal.affords(layout):
            return self._goal.affords(layout)
        cost = self._problem.overlap.plan(layout.bonds).cost
        return excess * _STEPS_A_DROP * cost < self._allowed

    def _tuned(
        self, circuit: Circuit, evaluations: int, at_least: float = 0.0
    ) -> tuple[float, Circuit]:
        contraction = self._problem.overlap.plan(circuit.layout.bonds)
        affordable = max(self._allowed / 3, at_least) / step_cost(contraction, circuit.slots.size)
        stopping = Stopping(int(min(max(affordable, 10), evaluations)), tolerance=1e-3)
        fit = descend(contraction, circuit.slots, stopping, clock=self._problem.clock)
        self.work += fit.work
        found = max(fit.loss, EXACT_LOSS), Circuit.from_slots(circuit.layout, fit.slots)
        self.archive.add(*found)
        return found


def _elbow(seen: list[tuple[float, Circuit]]) -> int:
    """The size past which gates gain less than half of what they have on average."""
    gains = [math.log(seen[0][0] / loss) for loss, _ in seen]
    extra = [circuit.cx_count - seen[0][1].cx_count for _, circuit in seen]
    price = 0.5 * max(gains) / max(extra[gains.index(max(gains))], 1)
    return max(range(len(seen)), key=lambda index: gains[index] - price * extra[index])
