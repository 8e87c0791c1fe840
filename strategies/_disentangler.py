"""A disentangler U that grows by the gate with the best gain for each of its CZ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pl_vdsp import Circuit, Problem, toolkit
from pl_vdsp.toolkit import BondGate, Candidate, Goal, Truncation, best_gate

from ._types import Fits, RealArray

_MAX_BOND = 16
# Which loss leads to the best circuit varies from state to state, so runs take these in turn. Each
# is the power of the tail values, and the weight of the second value. That one costs the MPD layer
# nothing, but shrinking it frees the bonds beside it.
_LOSSES = (1.0, 0.3), (0.5, 0.15), (1.0, 0.03), (0.5, 0.05)
# Values are smoothed on this share of the largest tail value, since a kink at zero stalls descent,
# or on this share of √(infidelity goal), below which they do not matter.
_SMOOTHING, _GOAL_SMOOTHING = 0.03, 0.3
# A gate must gain this much for each of its CZ, where the largest tail value counts 1.
_MIN_GAIN = 1e-3
# Each size at which a growing circuit is finished is larger than the last by this share.
_GROWTH = 0.06


class Disentangler:
    """U, and the state that it leaves.

    Attributes:
        searches: How many times a bond's best gate has been looked for, a measure of work.
    """

    def __init__(self, problem: Problem, run: int) -> None:
        self._problem, self._rng = problem, problem.rng(run)
        state = problem.mps.truncated(Truncation(problem.mps.truncation.cutoff, _MAX_BOND))
        self._grown = toolkit.Disentangler(state)
        self._loss = _TailLoss(*_LOSSES[run % len(_LOSSES)])
        self._best: dict[int, list[BondGate]] = {}
        self.searches = 0

    @property
    def inverse(self) -> Circuit:
        """U† as a circuit."""
        return self._grown.inverse

    def finished(self, fits: Fits) -> Candidate:
        """U†M, with M from the state that was not truncated."""
        whole = toolkit.Disentangler(self._problem.mps, self.inverse)
        return whole.finished(fits)._replace(history=self._grown.history)

    def add_gate(self, goal: Goal | None = None) -> bool:
        """Add the best gate that leaves the ``goal`` room for an MPD layer, if any gains enough."""
        state = self._grown.state
        largest = max((values[2:].max(initial=0) for values in state.schmidt_values), default=0)
        if not largest or self._problem.is_out_of_time():
            return False
        if largest < self._loss.scale / 4:
            floor = _GOAL_SMOOTHING * math.sqrt(self._problem.goal.enough) / largest
            self._loss = replace(self._loss, scale=largest, smoothing=max(_SMOOTHING, floor))
            self._best = {}
        for bond in range(self._problem.num_qubits - 1):
            if bond not in self._best:
                self.searches += 1
                self._best[bond] = [
                    best_gate(state, bond, count, self._loss, self._rng) for count in (1, 2)
                ]
        options = [gate for pair in self._best.values() for gate in pair]
        for gate in sorted(options, key=lambda gate: -gate.gain / gate.cx_count):
            if gate.gain > _MIN_GAIN * gate.cx_count and self._has_room(gate, goal):
                self._apply(gate)
                return True
        return False

    def grow(self, goal: Goal, cx_count: int) -> bool:
        """Add gates until U has this many CZ, and say whether any could be added."""
        before = self.inverse.cx_count
        while self.inverse.cx_count < cx_count and self.add_gate(goal):
            pass
        return self.inverse.cx_count > before

    def _has_room(self, gate: BondGate, goal: Goal | None) -> bool:
        pairs = ((gate.bond, gate.bond + 1),) * gate.cx_count + self.inverse.layout.pairs
        return goal is None or (
            len(pairs) + _layer_cx_count(self._problem) <= goal.cx_limit
            and goal.affords(replace(self.inverse.layout, pairs=pairs))
        )

    def _apply(self, gate: BondGate) -> None:
        self._grown = self._grown.then(gate._replace(gain=gate.gain * self._loss.unit))
        # The gate changed its own bond, and one qubit of each neighbour.
        for bond in gate.bond - 1, gate.bond, gate.bond + 1:
            self._best.pop(bond, None)


def sizes(problem: Problem) -> Iterator[int]:
    """CX counts of U at which to finish and measure the circuit, rising without end."""
    size = 0
    while True:
        size += max(2, round(_GROWTH * (size + _layer_cx_count(problem))))
        yield size


def _layer_cx_count(problem: Problem) -> int:
    return 2 * problem.num_qubits - 3


@dataclass(frozen=True)
class _TailLoss:
    """One bond's Σ wᵢ·Λᵢ^power, smoothed, with Λ in units of ``scale`` and w = 0, second, 1, 1…"""

    power: float
    second_weight: float
    scale: float = math.inf
    smoothing: float = _SMOOTHING

    @property
    def unit(self) -> float:
        return float(self.scale**self.power)

    def __call__(self, values: RealArray) -> tuple[RealArray, RealArray]:
        weights = np.ones(values.shape[-1])
        weights[:1], weights[1:2] = 0.0, self.second_weight
        squares = (values / self.scale) ** 2 + self.smoothing**2
        terms = squares ** (self.power / 2)
        slopes = weights * self.power * terms / squares * values / self.scale**2
        return (terms - self.smoothing**self.power) @ weights, slopes
