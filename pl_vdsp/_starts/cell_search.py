"""Starts for a long chain whose middle repeats: find one unit cell of a circuit, and repeat it.

A cell has a few dozen angles however long the chain is, so thousands can be tried. The good minima
are rare, and a search over the whole chain would have to find one at every site at once.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.segment import Segment, Sides
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.kernel.loss import UNSETTLED
from pl_vdsp._engine.polish import descend
from pl_vdsp._engine.transfer import CellOverlap
from pl_vdsp._engine.uniform import UniformState, uniform_state
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.moves import TRIAL_WORK
from pl_vdsp._starts import cell_moves
from pl_vdsp._starts.sequential_circuits import predicted_gates
from pl_vdsp._support.clock import Clock

# A shorter chain is mostly its ends.
_MIN_QUBITS = 20
# A cell's bonds may lose this share of the infidelity that the goal allows each site. Where there
# is only a budget, they may lose this weight.
_TRUNCATED_SHARE, _TRUNCATED_WEIGHT = 0.1, 1e-6
# A wall is far from exact in any case, so its cell may lose this weight.
_TRUNCATED_BY_A_WALL = 1e-5
# Each CZ on a bond doubles the cost of a contraction, so a cell has at most so many.
_MAX_GATES_A_BOND = 8
# Sizes that have had no trial yet may still get them until this many times the work is spent.
_OVERTIME = 1.5
# So many cells of the size that meets the goal are repeated. So is the best with one CZ less, if it
# has at most this many times the goal's loss.
_CELLS, _NEAR_MISS = 2, 2.0

# Each move, and the CZ that it adds.
_MOVES: list[tuple[Callable[[Segment, np.random.Generator], Segment], int]] = [
    (cell_moves.perturbed, 0),
    (cell_moves.reordered, 0),
    (cell_moves.reordered, 0),
    (cell_moves.with_a_gate_in_front, 1),
    (cell_moves.with_a_gate, 1),
    (cell_moves.without_a_gate, -1),
]
# A move starts from a cell of about this rank among those of its size. A trial is cut short once
# it cannot reach twice that rank.
_MEAN_RANK = 3
_TRIAL = Stopping(evaluations=1500, tolerance=0.01, patience=10.0)
# A size first gets this many trials for each CZ on a bond.
_FIRST_TRIALS = 12
# More trials seldom gain more than one more CZ on each bond would, which is about this factor.
_WITHIN_REACH = 30.0
# A size within reach may take this share of the work that is left, before the next one is tried.
_SIZE_SHARE = 0.5
# The cells of one CZ have been searched through after so many trials, and each further CZ takes
# this many times as long.
_TRIALS_FOR_ONE_GATE, _TRIALS_FACTOR = 50, 3.0


class Repeated(NamedTuple):
    """A cell along the whole chain, and the loss that it would have if the ends were no worse."""

    circuit: Circuit
    loss: float


def repeated_cells(
    problem: Problem, rng: np.random.Generator, clock: Clock, work: float
) -> tuple[list[Repeated], float]:
    """The best few cells within about this much ``work``, if the chain's middle repeats.

    It also returns the work that was spent.
    """
    n, goal = problem.num_qubits, problem.goal
    if n < _MIN_QUBITS:
        return [], 0.0
    lost = _TRUNCATED_WEIGHT if goal.infidelity is None else _TRUNCATED_SHARE * goal.enough / n
    is_shallow = goal.max_depth is not None and goal.max_depth < 2 * n
    if (state := uniform_state(problem.mps, max(lost, is_shallow * _TRUNCATED_BY_A_WALL))) is None:
        return [], 0.0

    if is_shallow:
        state = state.with_period_two()
    periods = (n - 1) / state.period
    gates = min(goal.cx_limit, predicted_gates(problem.mps, goal.enough) + periods)
    max_size = min(int(gates / periods), _MAX_GATES_A_BOND * state.period)
    max_size = min(max_size, goal.max_depth or max_size)
    goal_loss = goal.enough_loss / periods
    search = CellSearch(state, problem.is_complex, rng, clock, only_walls=is_shallow)
    size = search.run(goal_loss, max_size, work)

    smaller = [fit for fit in search.ranked(size - 1)[:1] if fit.loss < _NEAR_MISS * goal_loss]
    fits = [*search.ranked(size)[:_CELLS], *smaller]
    cells = [Repeated(along_chain(fit.cell, state, n), periods * fit.loss) for fit in fits]
    return cells, search.work


def along_chain(cell: Segment, state: UniformState, num_qubits: int) -> Circuit:
    """The cell repeated along the finite chain, without the CZ that would pass its ends."""
    cells, places = np.divmod(np.arange(num_qubits) - state.first_site, state.period)
    sides, slots = [cell.sides[k] for k in places], [cell.slots_by_wire[k] for k in places]
    gates = Segment.from_wires(sides, slots).gates_within()
    for wire in np.flatnonzero(cells % 2).tolist():
        gates.rotate(wire, state.flip)
    return gates.build(is_complex=cell.is_complex)


class Fit(NamedTuple):
    """A tuned cell, and its −log F for each period."""

    loss: float
    cell: Segment


@dataclass
class _OneSize:
    """The best fit for each order of so many CZ, and the trials that they have had."""

    fits: dict[Sides, Fit] = field(default_factory=dict)
    trials: int = 0


class CellSearch:
    """Keeps the best cells of each size, which is their count of CZ, and tries changes to them.

    Any staircase makes a circuit's depth grow with its length. So under a limit on depth it tries
    ``only_walls``, whose depth is the size of their cell.
    """

    def __init__(
        self,
        state: UniformState,
        is_complex: bool,
        rng: np.random.Generator,
        clock: Clock,
        *,
        only_walls: bool = False,
    ) -> None:
        self._only_walls = only_walls
        self._period, self._rng, self._clock = state.period, rng, clock
        self._overlap = CellOverlap(state, is_complex=is_complex)
        self._sizes: dict[int, _OneSize] = defaultdict(_OneSize)
        self.work = 0.0

    def ranked(self, size: int) -> list[Fit]:
        """The cells of a size, best first."""
        return sorted(self._sizes[size].fits.values(), key=lambda fit: fit.loss)

    def loss_at(self, size: int) -> float:
        return min((fit.loss for fit in self._sizes[size].fits.values()), default=math.inf)

    def run(self, goal_loss: float, max_size: int, work: float) -> int:
        """The least size at which a cell has met the goal, or else the one that came nearest."""
        reach = goal_loss * _WITHIN_REACH ** (1 / self._period)
        size = 0
        while size < max_size and self.loss_at(size) > goal_loss:
            size += 1
            for _ in range(_FIRST_TRIALS * size // self._period):
                if self._can_go_on(_OVERTIME * work):
                    self._try(size)
            if self.loss_at(size) < reach or size == max_size:
                share = _SIZE_SHARE / self._period
                self._improve(size, goal_loss, self.work + share * (work - self.work))

        # The work that is left goes to one CZ less than meets the goal.
        for smaller in reversed(range(1, size)):
            if self.loss_at(smaller + 1) <= goal_loss and self.loss_at(smaller) < reach:
                self._improve(smaller, goal_loss, work)
        return min(range(max_size + 1), key=lambda size: max(self.loss_at(size), goal_loss))

    def _can_go_on(self, last_work: float) -> bool:
        return self.work < last_work and not self._clock.has_run_out()

    def _improve(self, size: int, goal_loss: float, last_work: float) -> None:
        """Go on until this size meets the goal, or has been searched through."""
        most_trials = _TRIALS_FOR_ONE_GATE * _TRIALS_FACTOR ** (size - 1)
        while self.loss_at(size) > goal_loss and self._sizes[size].trials < most_trials:
            if not self._can_go_on(last_work):
                return
            self._try(size)

    def _try(self, size: int) -> None:
        cell, own = self._proposal(size), self._sizes[size]
        if self._only_walls:
            cell = cell_moves.as_wall(cell)
        self.work, own.trials = self.work + TRIAL_WORK, own.trials + 1
        if (contraction := self._overlap.plan_cell(cell, self._rng)) is None:
            return
        rivals = self.ranked(size)[2 * _MEAN_RANK :]
        stopping = _TRIAL._replace(rival=rivals[0].loss if rivals else math.inf)
        found = descend(contraction, cell.slots, stopping, clock=self._clock)
        self.work += found.work
        known = own.fits.get(cell.sides)
        if found.loss < (UNSETTLED if known is None else known.loss):
            own.fits[cell.sides] = Fit(found.loss, cell.with_slots(found.slots))

    def _proposal(self, size: int) -> Segment:
        """A changed cell, or as often as any one move, a new one."""
        moves = [(move, added) for move, added in _MOVES if self._sizes[size - added].fits]
        if (chosen := int(self._rng.integers(len(moves) + 1))) == len(moves):
            per_slot = 1 + self._overlap.is_complex
            return cell_moves.random_cell(self._period, size, per_slot, self._rng)
        move, added = moves[chosen]
        parents = self.ranked(size - added)
        return move(parents[int(self._rng.exponential(_MEAN_RANK)) % len(parents)].cell, self._rng)
