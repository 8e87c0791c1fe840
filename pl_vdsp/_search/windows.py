"""Anneal a long chain a few wires at a time, with all other gates frozen.

A trial then costs the same however long the chain is. No window knows what the others can gain, so
each is given the same price for a gate. On a device, each pays the noise of the whole circuit.
"""

import math

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._circuit.segment import Segment
from pl_vdsp._engine.environments import Environments
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.objective import Objective
from pl_vdsp._search.annealer import Annealer, starting_multiplier
from pl_vdsp._search.moves import TRIAL_WORK
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.window_price import WindowNoise, WindowPrice

# The wires of a window. The next one begins so many further on, or one more.
_WIDTH, _STRIDE = 7, 4
#: On fewer qubits it is better to tune every angle in each trial.
MIN_QUBITS = 24
# A window is left after so many trials, so that the price is corrected often.
_TRIALS = 12
# A surplus of ±1 does this to the logarithm of one window's price, and this to the multiplier's.
_PRICE_RATE, _MULTIPLIER_RATE = 0.7, 0.08
# The work that Python spends on cutting a window out and on putting it back.
_WINDOW_WORK = 10 * TRIAL_WORK
_TUNING = Stopping(600, tolerance=1e-4)
# An end of the chain is visited twice. Each time it gets so many restarts, and then trials.
_END_RESTARTS, _END_TRIALS = 6, 100
# A restart puts noise on up to so many wires, with one of these spreads in radians.
_RESTARTED_WIRES, _SPREADS = 4, (0.5, 1.5)


class _WindowedCircuit:
    """A circuit on a line, for one state, whose windows are changed in place.

    Attributes:
        loss: That of the whole circuit, once a window has been changed.
        penalty: What a device's noise adds to that.
        work: All that it has spent, in the engine's units.
    """

    def __init__(self, space: SearchSpace, circuit: Circuit, rng: np.random.Generator) -> None:
        [overlap] = space.objective.overlaps
        self._rng, self._clock, self._cost = rng, space.clock, space.cost
        self._environments = Environments(overlap, Segment.from_circuit(circuit))
        self.loss, self.penalty, self._work_within = math.inf, 0.0, 0.0

    @property
    def whole(self) -> Segment:
        return self._environments.circuit

    @property
    def work(self) -> float:
        return self._work_within + self._environments.work

    def anneal(self, first: int, price: float, work: float, max_trials: int) -> None:
        """Lower the loss plus a ``price`` for each CZ, in the window from the ``first`` wire on."""
        if (point := self._tuned_window(first, price, work)) is None:
            return
        annealer = Annealer(point, EXACT_LOSS, self._rng)
        annealer.run(work, max_trials)
        self._work_within += annealer.work
        self._put_back(first, annealer.archive.leader(EXACT_LOSS), point.space)

    def restart_end(self, first: int, restarts: int, work: float) -> None:
        """Tune the window at an end of the chain again, from new angles on its last few wires."""
        if (point := self._tuned_window(first, 0.0, work)) is None:
            return
        distances = point.wires if first == 0 else _WIDTH + 1 - point.wires
        for _ in range(restarts):
            [circuit], spread = point.circuits(), self._rng.choice(_SPREADS)
            is_near = distances <= self._rng.integers(1, _RESTARTED_WIRES + 1)
            slots = self._rng.normal(circuit.slots, spread * is_near[:, None])
            stopping = _TUNING._replace(rival=point.loss, patience=20.0)
            start = Circuit.from_slots(circuit.layout, slots)
            other = Point.tuned(point.space, [start], stopping, work / restarts)
            self._work_within += other.work
            point = min(point, other, key=lambda each: each.loss)
        self._put_back(first, point.snapshot(), point.space)

    def _tuned_window(self, first: int, price: float, work: float) -> Point | None:
        """None if it is too large to be edited."""
        wires, line = range(first, first + _WIDTH), Graph.line(_WIDTH + 2)
        self._work_within += _WINDOW_WORK
        overlap, padded = self._environments.overlap(wires), self.whole[first : wires.stop].padded()
        if overlap is None or overlap.plan(padded.layout.pairs).network is None:
            return None
        # The CZ that lead out of the window have to stay, so their bonds are no edges.
        graph = Graph(line.num_nodes, line.edges[1:-1])
        cost = self._window_cost(price, wires, padded.cx_count)
        space = SearchSpace(Objective([overlap]), graph, cost, self._clock)
        point = Point.tuned(space, [padded], _TUNING, work)
        self._work_within += point.work
        return point if point.is_editable else None

    def _window_cost(self, price: float, wires: range, num_gates: int) -> Cost:
        cost = self._cost
        if cost.penalty is None and math.isinf(cost.max_depth):
            return Cost(penalty=WindowPrice(price))
        layout = self.whole.circuit().layout
        if cost.penalty is not None:
            max_gates = cost.max_gates - layout.cx_count + num_gates
            return Cost(max_gates=max_gates, penalty=WindowNoise(cost.penalty, layout, wires))
        lateness = self._rng.choice([0, 0.5, 1])
        return Cost(penalty=WindowPrice.within(price, layout, wires, int(cost.max_depth), lateness))

    def _put_back(self, first: int, found: Snapshot, window: SearchSpace) -> None:
        [padded], penalty = found.circuits(), window.cost.penalty
        assert penalty is not None
        self._environments.replace(first, Segment.from_circuit(padded)[1:-1])
        paid = penalty.of(padded.layout.pairs)
        self.loss = max(found.loss - paid, EXACT_LOSS)
        self.penalty = 0.0 if self._cost.penalty is None else paid


class WindowAnnealer(Annealer):
    """Goes along the chain again and again, and corrects the multiplier after each window."""

    def __init__(self, start: Point, goal_loss: float, rng: np.random.Generator) -> None:
        super().__init__(start, goal_loss, rng)
        self._position = 0

    @staticmethod
    def suits(point: Point) -> bool:
        """Whether the chain is long, and all that counts can be told from within a window."""
        space, contraction = point.space, point.contractions[0]
        is_chain = contraction.network is not None and contraction.cuts is not None
        is_local = space.graph.is_line
        if space.cost.penalty is not None:
            on_bonds = space.graph.is_nearly_a_line and point.circuits()[0].layout.is_chain
            is_local = on_bonds and math.isinf(space.cost.max_depth)
        # A price in proportion to the loss would never bring an exact circuit down to a budget.
        is_affordable = point.num_gates <= space.cost.max_gates
        return space.num_qubits >= MIN_QUBITS and is_chain and is_local and is_affordable

    @property
    def can_move(self) -> bool:
        return self.point.contractions[0].network is not None

    def run(self, work: float, max_trials: float = math.inf) -> None:
        space, trials = self.point.space, 0
        circuit = _WindowedCircuit(space, self.point.circuits()[0], self._rng)
        circuit.loss, circuit.penalty = self.point.loss, self.point.penalty
        while circuit.work < work and trials < max_trials and not space.clock.has_run_out():
            surplus = min(self._surplus(circuit.loss, circuit.whole.cx_count), 1.0)
            price = self.multiplier * max(circuit.loss, self.goal_loss)
            price *= math.exp(_PRICE_RATE * surplus)
            circuit.anneal(self._next_window(), price, work, _TRIALS)
            self._adapt_multiplier(_MULTIPLIER_RATE * surplus)
            loss = circuit.loss + circuit.penalty
            if loss < self.archive.loss_at(circuit.whole.cx_count):
                self.archive.add(Snapshot.of(circuit.whole.circuit(), loss))
            trials += _TRIALS
        self.work += circuit.work
        self.move_to(Point.tuned(space, [circuit.whole.circuit()], Stopping(1)))

    def _next_window(self) -> int:
        """Its first wire. One that would pass an end is moved back, so the ends get their turns."""
        n, overhang = self.point.space.num_qubits, _STRIDE // 2
        positions = n - _WIDTH + 1 + 2 * overhang
        self._position = (self._position + _STRIDE + int(self._rng.integers(2))) % positions
        return min(max(self._position - overhang, 0), n - _WIDTH)


def with_ends_fitted(
    space: SearchSpace, circuit: Circuit, loss: float, rng: np.random.Generator, work: float
) -> tuple[Circuit, float]:
    """For a circuit that would have this ``loss`` but for its ends. Also returns the work spent.

    Each visit to an end takes at most ``work``.
    """
    windowed, ends = _WindowedCircuit(space, circuit, rng), [0, space.num_qubits - _WIDTH]
    # Angles come first. While an end is far from the state, any gate there would seem worth it.
    for restarts in 0, _END_RESTARTS, _END_RESTARTS:
        for first in ends:
            windowed.restart_end(first, restarts, work)
    price = loss * starting_multiplier(loss, circuit.cx_count, space.num_qubits)
    for first in 2 * ends:
        windowed.anneal(first, price, work, _END_TRIALS)
    return windowed.whole.circuit(), windowed.work
