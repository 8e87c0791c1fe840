"""Circuits to start from. Annealing refines a circuit, but seldom finds a new kind of structure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import networkx
import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.edits.insertions import PATH_DEPTH, SLOTS
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mpd import identity, mpd_layer, product_state, wide_mpd_layer
from pl_vdsp._engine.mps import MPS, Truncation, inner
from pl_vdsp._engine.simulate import undo
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point, Snapshot
from pl_vdsp._search.space import SearchSpace

# A truncation within this factor of the goal's loss is close enough for an annealer to finish.
_CLOSE = 1.3
# So are layers that lack only this share of what the next one takes off log(loss).
_LACKING = 0.15
# Layers that are to be pruned may have this many times the budget.
_OVERSHOOT = 2
# Pruning may take this share of the work of a tuning.
_PRUNING_SHARE = 0.2
# The work that an MPD layer takes for each CZ that it is put in front of.
_UNDOING_WORK = 1e5
_BRIEF = Stopping(400, tolerance=1e-3)
# Below this loss there are long plateaus, and an MPD layer that stops on one costs a layer more.
_FINE_LOSS, _PATIENT = 1e-2, Stopping(4000, tolerance=3e-5)
# How many layers of a wall are tried for each that is kept.
_TRIES = 2
# A wall's new angles start this far from idle, which is a saddle. With less they stay near it.
_PERTURBATION = 0.7


class Starts:
    """Builds a start for one ``state``, and archives all that it tunes on the way.

    One tuning takes at most ``tuning_work``, and growth ends when it has taken ``growing_work``.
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
    ) -> None:
        self._space, self._goal_loss, self._state, self._rng = space, goal_loss, state, rng
        self._tuning_work, self._growing_work = tuning_work, growing_work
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

    def layers(self, most: int | None = None) -> Point:
        """MPD layers along the chain, tuned together after each new one, up to the ``most``."""

        def stacks(circuit: Circuit) -> Iterator[Point]:
            stopping = _BRIEF
            while True:
                pairs, missing = circuit.layout.pairs, self._space.graph.missing_bonds
                layer = mpd_layer(undo(circuit, self._state), self._allows, pairs, missing)
                self.work += _UNDOING_WORK * (len(pairs) + 5 * layer.cx_count)
                yield (point := self.tuned(concatenate(layer, circuit), stopping))
                if not layer.cx_count:
                    return
                [circuit] = point.circuits()
                stopping = _PATIENT if point.loss < _FINE_LOSS else _BRIEF

        return self._grown(islice(stacks(identity(self._state)), most))

    def pruned(self) -> Point:
        """Layers past the budget, pruned down to it. Those within it may end in a poor optimum."""
        space = self._space
        self._space = space.with_max_size(_OVERSHOOT * space.cost.max_size)
        point = self.layers()
        self._space = space
        return self._pruned_to_budget(replace(point, space=space))

    def wide_layer(self) -> Point:
        """One MPD layer of a larger bond dimension, if such a truncation is close to the goal."""
        for bond_dimension in 4, 8:
            kept = self._state.truncated(Truncation(max_bond=bond_dimension))
            lost = 1 - abs(inner(self._state.tensors, kept.tensors)) ** 2
            if lost < _CLOSE * self._goal_loss:
                layer = wide_mpd_layer(self._state, bond_dimension, self._rng)
                if self._allows(layer.layout) and self._space.graph.holds(layer.layout):
                    return self.tuned(layer)
                break
        return self.product()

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
            is_shallow = circuits[0].layout.depth <= self._space.cost.max_depth
            return self._pruned_to_budget(self.tuned(circuits[0])) if is_shallow else self.product()
        for circuit in reversed(suitable):
            if self.work < self._tuning_work:
                self.tuned(circuit, Stopping(1))
        circuits = self.archive.leader(self._goal_loss).circuits()
        if self._space.objective.is_free:
            circuits += with_random_phases(circuits[0], self._rng)
        points = [self.tuned(circuit) for circuit in circuits]
        return min(points, key=lambda point: point.loss)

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
            if self.work > self._growing_work or self._space.clock.has_run_out():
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


def with_random_phases(circuit: Circuit, rng: np.random.Generator) -> list[Circuit]:
    """Copies whose RZ are turned by more and more. Real amplitudes are a saddle for free phases."""
    circuit = circuit.promoted()
    turns = rng.normal(size=(len(circuit.slots), 1)) * [0, 1]
    return [Circuit.from_slots(circuit.layout, circuit.slots + k * turns) for k in (0.1, 0.4, 1.0)]
