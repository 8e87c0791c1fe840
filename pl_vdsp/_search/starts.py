"""Circuits to start from. Annealing refines a circuit, but seldom finds a new kind of structure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count

import networkx
import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.edits.insertions import PATH_DEPTH, SLOTS
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mpd import identity, mpd_layer, product_state
from pl_vdsp._engine.mps import MPS
from pl_vdsp._engine.simulate import undo
from pl_vdsp._search.annealer import Annealer, starting_multiplier
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.periodic import Repeated
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.sequential import Sequential, predicted_gates
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.windows import with_ends_fitted

# An annealer can finish layers that lack only this share of what the next one takes off log(loss).
_LACKING = 0.15
# A sequential circuit may have this many times the goal's loss, since the polish wins that back.
_SEQUENTIAL_SLACK = 3.0
# Its steps may take the work of a tuning, or this share of it where the goal is out of reach.
_SEQUENTIAL_SHARE = 0.3
# Its tolerance is corrected for at most so many more tries, until it is this many CZ from the goal.
_CORRECTIONS, _NEAR = 2, 2.0
# While none has reached the goal, it goes on for up to so many tries, each aimed this much lower.
_MAX_TRIES, _MARGIN = 6, 0.1
# A layer that takes less than this share off the loss has stalled.
_MIN_GAIN = 0.05
# Layers that are to be pruned may have this many times the budget.
_OVERSHOOT = 2
# Pruning may take this share of the work of a tuning.
_PRUNING_SHARE = 0.2
# The work that an MPD layer takes for each CZ that it is put in front of.
_UNDOING_WORK = 1e5
_BRIEF = Stopping(400, tolerance=1e-3)
# Below this loss there are long plateaus, and an MPD layer that stops on one costs a layer more.
_FINE_LOSS, _PATIENT = 1e-2, Stopping(4000, tolerance=3e-5)
_FROM_RANDOM = Stopping(1500, tolerance=3e-3)
# How many layers of a wall are tried for each that is kept.
_TRIES = 2
# A wall's new angles start this far from idle, which is a saddle. With less they stay near it.
_PERTURBATION = 0.7


class Starts:
    """Builds a start for one ``state``, and archives all that it tunes on the way.

    One tuning takes at most ``tuning_work``, and growth ends at ``growing_work``. While it still
    gains, it may take ``overtime`` times that.
    """

    def __init__(
        self,
        space: SearchSpace,
        goal_loss: float,
        state: MPS,
        rng: np.random.Generator,
        *,
        tuning_work: float,
        growing_work: float,
        overtime: float = 1.0,
    ) -> None:
        self._space, self._goal_loss, self._state, self._rng = space, goal_loss, state, rng
        self._tuning_work, self._growing_work = tuning_work, growing_work
        self._overtime = overtime
        self.archive: Archive[Snapshot] = Archive(space.cost)
        self.work = 0.0

    def tuned(self, circuit: Circuit, stopping: Stopping = _BRIEF) -> Point:
        circuit = circuit.promoted() if self._space.objective.is_complex else circuit
        point = Point.tuned(self._space, [circuit], stopping, self._tuning_work)
        self.work += point.work
        self.archive.add(point.snapshot())
        return point

    def product(self) -> Point:
        """No CZ at all."""
        return self.tuned(product_state(self._state))

    def layers(self) -> Point:
        """MPD layers along the chain, tuned together after each new one."""
        return self._grown(self._with_layers(identity(self._state)))

    def pruned(self) -> Point:
        """Layers past the budget, pruned down to it. Those within it may end in a poor optimum."""
        space = self._space
        self._space = space.with_max_size(_OVERSHOOT * space.cost.max_size)
        point = self.layers()
        self._space = space
        return self._pruned_to_budget(replace(point, space=space))

    def sequential(
        self, from_left: int, *, ending: Circuit | None = None, fills_budget: bool = False
    ) -> Point:
        """The qubits disentangled one at a time, so many ``from_left`` and then from the right.

        Where the goal is foretold to take more than the budget, it gives up at the first long
        step, with no CZ at all. One that ``fills_budget`` aims at less accuracy instead. With an
        ``ending``, a disentangler's U†, it prepares what U leaves.
        """
        space, state, room = self._space, self._state, self._space.cost.max_size
        if ending is not None:
            state, room = undo(ending, state), room - ending.cx_count
        tolerance = _SEQUENTIAL_SLACK * self._goal_loss
        max_step_gates = math.inf
        while tolerance < 1 and predicted_gates(state, tolerance) > room:
            if not fills_budget:
                max_step_gates = space.cost.max_size / space.num_qubits
                break
            tolerance *= 1.5

        allowance, points = self._tuning_work * (_SEQUENTIAL_SHARE if fills_budget else 1), []
        for tries in range(1, _MAX_TRIES + 1):
            builder = Sequential(
                space.objective.is_complex,
                self._rng,
                space.clock,
                allowance=allowance,
                max_step_gates=max_step_gates,
            )
            circuit = builder.circuit(state, tolerance, from_left)
            self.work += builder.work
            if circuit is None:
                break
            point = self.tuned(circuit if ending is None else concatenate(circuit, ending))
            rate = starting_multiplier(point.loss, point.size, space.num_qubits)
            surplus = math.log(self._goal_loss / point.loss) / rate
            surplus = max(surplus, point.size - space.cost.max_size)
            points.append((point.size - surplus + abs(surplus) / 2, point))
            # Annealing gains little on these, so one of them must itself reach the goal.
            is_settled = abs(surplus) < _NEAR or tries > _CORRECTIONS or self.work > allowance
            is_reached = self.archive.leader(self._goal_loss).loss <= self._goal_loss
            is_full = max(each.size for _, each in points) > space.cost.max_size - _NEAR
            if (is_settled and (is_reached or is_full)) or space.clock.has_run_out():
                break
            tolerance *= math.exp(min(max(rate * surplus, -3), 3) - _MARGIN * tries)
        return min(points, key=lambda pair: pair[0])[1] if points else self.product()

    def periodic(self, repeated: Repeated) -> Point:
        """A unit cell along the whole chain, with gates of their own for the chain's ends."""
        loss = max(repeated.loss, self._goal_loss)
        circuit, work = with_ends_fitted(
            self._space, repeated.circuit, loss, self._rng, self._tuning_work
        )
        self.work += work
        return self.tuned(circuit, _PATIENT)

    def brick_wall(self, parity: int) -> Point:
        """A wall of general two-qubit gates along the chain, which Trotter steps fit exactly.

        Each depth is tuned from fresh angles. Those of a shallower wall lead to a local minimum.
        """
        n, is_complex = self._space.num_qubits, self._space.objective.is_complex

        def walls(product: Point) -> Iterator[Point]:
            yield product
            # On a product state, one CZ does all that a brick can.
            bonds = list(range(parity, n - 1, 2))
            for layer in count(parity + 1):
                bonds += [
                    bond for bond in range(layer % 2, n - 1, 2) for _ in range(2 + is_complex)
                ]
                if not self._allows(layout := Layout.from_bonds(n, bonds, is_complex)):
                    return
                slots = self._rng.normal(size=(len(layout.slot_wires), layout.angles_per_slot))
                slots[:n] += product.circuits()[0].slots
                yield self.tuned(Circuit.from_slots(layout, slots), _FROM_RANDOM)

        return self._grown(walls(self.product()))

    def wall(self) -> Point:
        """Layers of CZ side by side on any of the graph's edges, each the best of a few tries."""

        def walls(point: Point) -> Iterator[Point]:
            yield point
            latest: list[tuple[int, int]] = []
            while layers := [
                pairs for _ in range(_TRIES) if (pairs := self._matching(point, latest))
            ]:
                found = [(self.tuned(self._in_front(pairs, point)), pairs) for pairs in layers]
                point, latest = min(found, key=lambda pair: pair[0].loss)
                yield point

        return self._grown(walls(self.product()))

    def resumed(self, circuits: Sequence[Circuit]) -> Point:
        """Of the circuits, which rise in size, the first that meets the goal or else the best."""
        if not (suitable := [circuit for circuit in circuits if self._allows(circuit.layout)]):
            if not self._can_be_pruned(circuits[0].layout):
                return self.product()
            return self._pruned_to_budget(self.tuned(circuits[0]))
        for circuit in reversed(suitable):
            if self.work < self._tuning_work:
                self.tuned(circuit, Stopping(1))
        circuits = self.archive.leader(self._goal_loss).circuits()
        if self._space.objective.is_free:
            circuits += with_random_phases(circuits[0], self._rng)
        best = min((self.tuned(circuit) for circuit in circuits), key=lambda point: point.loss)
        if self._space.objective.is_free or not best.circuits()[0].layout.is_chain:
            return best
        return self._grown(chain([best], self._with_layers(best.circuits()[0], best.loss)))

    def _with_layers(self, circuit: Circuit, loss: float = 1.0) -> Iterator[Point]:
        """The circuit with ever more MPD layers in front, all tuned after each."""
        while True:
            pairs, missing = circuit.layout.pairs, self._space.graph.missing_bonds
            layer = mpd_layer(undo(circuit, self._state), self._allows, pairs, missing)
            self.work += _UNDOING_WORK * (len(pairs) + 5 * layer.cx_count)
            yield (point := self.tuned(concatenate(layer, circuit), _stopping_after(loss)))
            if not layer.cx_count:
                return
            [circuit], loss = point.circuits(), point.loss

    def _can_be_pruned(self, layout: Layout) -> bool:
        """Edits need an exact contraction. Without one even a brief tuning takes long."""
        is_exact = self._space.objective.overlaps[0].plan(layout.pairs).network is not None
        return is_exact and layout.depth <= self._space.cost.max_depth

    def _pruned_to_budget(self, point: Point) -> Point:
        """The point within the budget; or else no CZ, if pruning it would take too long."""
        annealer, max_size = Annealer(point, self._goal_loss, self._rng), self._space.cost.max_size
        while annealer.point.size > max_size:
            work = _PRUNING_SHARE * self._tuning_work / (point.size - max_size)
            is_cheap = annealer.point.is_editable and annealer.point.step_cost < work
            if self._space.clock.has_run_out() or not (is_cheap and annealer.drop_a_gate(work)):
                return self.product()
        self.work += annealer.work
        return annealer.point

    def _grown(self, points: Iterator[Point]) -> Point:
        """The first that meets the goal, or the one before if that lacks little of the last gain.

        An annealer prunes well, but is slow to find what a whole layer gains on a plateau.
        """
        before, goal = None, self._goal_loss
        for point in points:
            if point.loss <= goal:
                if before and before.loss / goal < (before.loss / point.loss) ** _LACKING:
                    return before
                break
            is_gaining = before is None or point.loss < (1 - _MIN_GAIN) * before.loss
            allowance = self._growing_work * (self._overtime if is_gaining else 1)
            if self.work > allowance or self._space.clock.has_run_out():
                break
            before = point
        return point

    def _matching(self, point: Point, latest: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Edges that share no wire, drawn by the slope that a gate has there at the very start."""
        space, graph = self._space, networkx.Graph()
        insertions = point.insertions[(point.insertions[:, SLOTS] < space.num_qubits).all(axis=1)]
        insertions = insertions[insertions[:, PATH_DEPTH] < space.cost.max_depth]
        weights = np.ones(len(insertions))
        if point.is_editable and len(space.edges) >= space.num_qubits:
            found = point.probe(0, insertions)
            weights = np.linalg.norm(found.imag, axis=(1, 2)) + 1e-9
            self.work += 3 * space.num_qubits * point.step_cost
        weights *= self._rng.lognormal(0, 0.3, len(insertions))
        for (a, b), weight in zip(np.sort(insertions[:, SLOTS]).tolist(), weights, strict=True):
            if (a, b) not in latest or len(insertions) == 1:
                graph.add_edge(a, b, weight=weight)
        pairs = networkx.max_weight_matching(graph, maxcardinality=True)
        heaviest = sorted(pairs, key=lambda pair: -graph.edges[pair]["weight"])
        while heaviest and space.cost.size(point.num_gates + len(heaviest)) > space.cost.max_size:
            heaviest.pop()
        return sorted((min(pair), max(pair)) for pair in heaviest)

    def _in_front(self, pairs: list[tuple[int, int]], point: Point) -> Circuit:
        """CZ before the first slots, where they do nothing until the new slots turn."""
        [circuit], wires, n = point.circuits(), np.ravel(pairs), self._space.num_qubits
        opening = circuit.slots[:n].copy()
        opening[wires] = self._rng.normal(0, _PERTURBATION, opening[wires].shape)
        layout = replace(circuit.layout, pairs=(*pairs, *circuit.layout.pairs))
        slots = np.concatenate([opening, circuit.slots[wires], circuit.slots[n:]])
        return Circuit.from_slots(layout, slots)

    def _allows(self, layout: Layout) -> bool:
        return self._space.cost.allows(layout)


def _stopping_after(loss: float) -> Stopping:
    return _PATIENT if loss < _FINE_LOSS else _BRIEF


def with_random_phases(circuit: Circuit, rng: np.random.Generator) -> list[Circuit]:
    """Copies whose RZ are turned by more and more. Real amplitudes are a saddle for free phases."""
    circuit = circuit.promoted()
    turns = rng.normal(size=(len(circuit.slots), 1)) * [0, 1]
    return [Circuit.from_slots(circuit.layout, circuit.slots + k * turns) for k in (0.1, 0.4, 1.0)]
