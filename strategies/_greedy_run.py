"""A disentangler U that grows gate by gate, and whose earlier gates can be tuned again."""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from pl_vdsp import Layout, Problem
from pl_vdsp.toolkit import BondGate, Candidate, Cut, Disentangler, best_gate

# Gates are scored on this many Schmidt values of the bond to their left.
_SCORING_BOND = 8
# Values are smoothed on this share of the largest tail value, since a kink at zero stalls descent,
# or on this share of √(infidelity goal), below which they do not matter.
_SMOOTHING, _GOAL_SMOOTHING = 0.1, 0.3
# A gate must gain this much for each of its CZ, where the largest tail value counts 1.
_MIN_GAIN = 1e-3
# In a sweep, one CZ is taken for two if it gains this share as much.
_NEARLY = 0.9


class Habit(NamedTuple):
    """How a run picks its gates.

    Attributes:
        power: The power of the Schmidt values in a bond's loss.
        second_weight: The weight of the second value. It costs the MPD layer nothing, but
            shrinking it frees the bonds beside it.
        sweeps: Take the bonds in turn, from both ends to the middle, and not the one that gains
            most. Each gate then clears the way for the next, which its own gain does not show.
    """

    power: float
    second_weight: float
    sweeps: bool = False


class Run:
    """One greedy disentangler, ``u``, as it grows, and the ``finishes`` that it has had."""

    def __init__(self, problem: Problem, habit: Habit, stream: int) -> None:
        self._problem, self._habit, self._rng = problem, habit, problem.rng(stream)
        last, middle = problem.num_qubits - 2, (problem.num_qubits - 1) // 2
        self._sweep = [*range(middle), *range(last, middle - 1, -1)]
        self._turns = itertools.cycle(self._sweep)
        self._scale, self._options = math.inf, dict[int, list[BondGate]]()
        self.u, self.finishes = Disentangler(problem.mps), list[Candidate]()

    def add_gate(self, *, within_goal: bool) -> bool:
        """Add the next gate, if one gains enough and, ``within_goal``, leaves room for M."""
        tails = (values[2:].max(initial=0) for values in self.u.state.schmidt_values)
        largest = max(tails, default=0)
        if not largest or self._problem.is_out_of_time():
            return False
        if largest < self._scale / 4:
            self._scale, self._options = largest, {}
        least = _MIN_GAIN * self._scale**self._habit.power
        for gate in self._in_turn() if self._habit.sweeps else self._by_gain():
            if gate.gain > least * gate.cx_count and (not within_goal or self._has_room(gate)):
                self.u = self.u.then(gate)
                # The gate changed its own bond, and one qubit of each neighbour.
                for bond in gate.bond - 1, gate.bond, gate.bond + 1:
                    self._options.pop(bond, None)
                return True
        return False

    def grow(self, cx_count: int) -> bool:
        """Add gates until U has this many CZ, and say whether it has grown or has them."""
        before = self.u
        while self._cx_count < cx_count and self.add_gate(within_goal=True):
            pass
        return self.u is not before or self._cx_count >= cx_count

    def finish(self, effort: float) -> Candidate:
        """U†M within the goal. With any effort it is polished, and U goes on from there."""
        problem = self._problem
        found = self.u.finished(problem.goal.affords)
        if effort:
            found = found._replace(circuit=problem.polish(found.circuit, effort=effort))
            self.u, self._scale = Disentangler.from_candidate(problem.mps, found), math.inf
        self.finishes.append(found)
        return found

    @property
    def _cx_count(self) -> int:
        return sum(gate.cx_count for gate in self.u.history)

    def _by_gain(self) -> list[BondGate]:
        gates = [gate for bond in self._sweep for gate in self._best_gates(bond)]
        return sorted(gates, key=lambda gate: -gate.gain / gate.cx_count)

    def _in_turn(self) -> Iterator[BondGate]:
        for bond in itertools.islice(self._turns, len(self._sweep)):
            one, two = self._best_gates(bond)
            yield from (one, two) if one.gain > _NEARLY * two.gain else (two, one)

    def _best_gates(self, bond: int) -> list[BondGate]:
        """The bond's best gate of one CZ, and of two."""
        if bond not in self._options:
            floor = _GOAL_SMOOTHING * math.sqrt(self._problem.goal.enough)
            best = partial(
                best_gate,
                Cut.from_mps(self.u.state, bond, _SCORING_BOND),
                power=self._habit.power,
                second_weight=self._habit.second_weight,
                smoothing=max(_SMOOTHING * self._scale, floor),
            )
            self._options[bond] = [best(1, self._rng), best(2, self._rng)]
        return self._options[bond]

    def _has_room(self, gate: BondGate) -> bool:
        n, goal = self._problem.num_qubits, self._problem.goal
        bonds = [gate.bond] * gate.cx_count
        bonds += [past.bond for past in reversed(self.u.history) for _ in range(past.cx_count)]
        layout = Layout.from_bonds(n, bonds, self._problem.is_complex)
        return len(bonds) + layer_cx_count(self._problem) <= goal.cx_limit and goal.affords(layout)


def layer_cx_count(problem: Problem) -> int:
    """The most CZ that an MPD layer takes."""
    return 2 * problem.num_qubits - 3
