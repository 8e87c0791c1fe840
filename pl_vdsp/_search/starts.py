"""Circuits to start from. A walk refines a circuit, but seldom finds a new kind of structure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import networkx
import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._engine.edits.wiring import SPAN
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mpd import identity, mpd_layer, product_state, wide_mpd_layer
from pl_vdsp._engine.mps import MPS, Truncation, inner
from pl_vdsp._engine.simulate import undo
from pl_vdsp._problem.terms import Terms
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.point import Point
from pl_vdsp._search.walk import Walk

# A truncation within this factor of the goal's loss is close enough for a walk to finish.
_CLOSE = 1.3
# So are layers that lack only this share of what the next one takes off log(loss).
_LACKING = 0.15
# Layers that are to be pruned may have this many times the CZ, and pruning this share of a tuning.
_OVERSHOOT, _PRUNING = 2, 0.2
# The work that an MPD layer takes for each CZ that it is put in front of.
_UNDOING_WORK = 1e5
_BRIEF = Stopping(400, tolerance=1e-3)
# Below this loss there are long plateaus, and an MPD layer that stops on one costs a layer more.
_FINE, _PATIENT = 1e-2, Stopping(4000, tolerance=3e-5)
# How many layers of a wall are tried for each that is kept.
_TRIES = 2
# New gates start this far from idle, which is a saddle. With less they stay trapped near it.
_KICK = 0.7


class Starts:
    """Builds a start for one ``state``, and keeps all that it tunes on the way.

    A tuning takes at most the work ``each``, and growth ends when it has taken ``most``.
    """

    def __init__(
        self, terms: Terms, state: MPS, rng: np.random.Generator, each: float, most: float
    ) -> None:
        self._terms, self._state, self._rng, self._each, self._most = terms, state, rng, each, most
        self.archive, self.work = Archive(terms), 0.0

    def tuned(self, circuit: Circuit, stopping: Stopping = _BRIEF) -> Point:
        circuit = circuit.promoted() if self._terms.overlaps[0].is_complex else circuit
        point = Point.tuned(self._terms, [circuit], stopping, self._each)
        self.work += point.work
        self.archive.add(point)
        return point

    def product(self) -> Point:
        """No CZ at all."""
        return self.tuned(product_state(self._state))

    def layers(self, most: int | None = None) -> Point:
        """MPD layers along the chain, tuned together after each new one, up to the ``most``."""

        def stacks(circuit: Circuit) -> Iterator[Point]:
            stopping = _BRIEF
            while True:
                pairs, missing = circuit.layout.pairs, self._terms.graph.missing_bonds
                layer = mpd_layer(undo(circuit, self._state), self._fits, pairs, missing)
                self.work += _UNDOING_WORK * (len(pairs) + 5 * layer.cx_count)
                yield (point := self.tuned(concatenate(layer, circuit), stopping))
                if not layer.cx_count:
                    return
                [circuit], stopping = point.circuits(), _PATIENT if point.loss < _FINE else _BRIEF

        return self._grown(islice(stacks(identity(self._state)), most))

    def pruned(self) -> Point:
        """Layers past the budget, cut down to it. Those within it may end in a poor optimum."""
        terms = self._terms
        self._terms = replace(terms, cx_limit=_OVERSHOOT * terms.cx_limit)
        point, self._terms = self.layers(), terms
        return self._cut_down(replace(point, terms=terms))

    def wide_layer(self) -> Point:
        """One MPD layer of a larger bond dimension, if such a truncation is close to the goal."""
        for bond_dimension in 4, 8:
            kept = self._state.truncated(Truncation(max_bond=bond_dimension))
            if (
                1 - abs(inner(self._state.tensors, kept.tensors)) ** 2
                < _CLOSE * self._terms.goal_loss
            ):
                layer = wide_mpd_layer(self._state, bond_dimension, self._rng)
                if self._fits(layer.layout) and self._terms.graph.holds(layer.layout):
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
        if not (suitable := [circuit for circuit in circuits if self._fits(circuit.layout)]):
            is_shallow = circuits[0].layout.depth <= self._terms.max_depth
            return self._cut_down(self.tuned(circuits[0])) if is_shallow else self.product()
        for circuit in reversed(suitable):
            if self.work < self._each:
                self.tuned(circuit, Stopping(1))
        circuits = self.archive.circuits(self.archive.leader())
        if self._terms.overlaps[0].is_free:
            circuits += with_phases_kicked(circuits[0], self._rng)
        points = [self.tuned(circuit) for circuit in circuits]
        return min(points, key=lambda point: point.loss)

    def _cut_down(self, point: Point) -> Point:
        """The point within the budget; or else no CZ, if pruning it would take too long."""
        walk, excess = Walk(point, self._rng), point.cx_count - self._terms.cx_limit
        for _ in range(excess):
            share = _PRUNING * self._each / excess
            is_cheap = walk.point.is_exact and walk.point.step_cost < share
            if self._terms.clock.has_run_out() or not (is_cheap and walk.shrink(share)):
                return self.product()
        self.work += walk.work
        return walk.point

    def _grown(self, points: Iterator[Point]) -> Point:
        """The first that meets the goal, or the one before if that lacks little of the last gain.

        A walk prunes well, but is slow to find what a whole layer gains on a plateau.
        """
        before, goal = None, self._terms.goal_loss
        for point in points:
            if point.loss <= goal:
                if before and before.loss / goal < (before.loss / point.loss) ** _LACKING:
                    return before
                break
            if self.work > self._most or self._terms.clock.has_run_out():
                break
            before = point
        return point

    def _matching(self, point: Point, latest: list[tuple[int, int]]) -> list[tuple[int, int]]:
        """Edges that share no wire, drawn by the slope that a gate has there at the very start."""
        terms, graph = self._terms, networkx.Graph()
        gaps = point.gaps[(point.gaps[:, :2] < terms.num_qubits).all(axis=1)]
        gaps = gaps[gaps[:, SPAN] < terms.max_depth]
        weights = np.ones(len(gaps))
        if point.is_exact and len(terms.edges) >= terms.num_qubits:
            found = point.probe(0, gaps)
            weights = np.linalg.norm(found.imag, axis=(1, 2)) + 1e-9
            self.work += 3 * terms.num_qubits * point.step_cost
        weights *= self._rng.lognormal(0, 0.3, len(gaps))
        for (a, b), weight in zip(np.sort(gaps[:, :2]).tolist(), weights, strict=True):
            if (a, b) not in latest or len(gaps) == 1:
                graph.add_edge(a, b, weight=weight)
        pairs = networkx.max_weight_matching(graph, maxcardinality=True)
        heaviest = sorted(pairs, key=lambda pair: -graph.edges[pair]["weight"])
        return sorted((min(p), max(p)) for p in heaviest[: max(terms.cx_limit - point.cx_count, 0)])

    def _in_front(self, pairs: list[tuple[int, int]], point: Point) -> Circuit:
        """CZ before the first slots, where they do nothing until the new slots turn."""
        [circuit], wires, n = point.circuits(), np.ravel(pairs), self._terms.num_qubits
        opening = circuit.slots[:n].copy()
        opening[wires] = self._rng.normal(0, _KICK, opening[wires].shape)
        layout = replace(circuit.layout, pairs=(*pairs, *circuit.layout.pairs))
        slots = np.concatenate([opening, circuit.slots[wires], circuit.slots[n:]])
        return Circuit.from_slots(layout, slots)

    def _fits(self, layout: Layout) -> bool:
        return layout.cx_count <= self._terms.cx_limit and layout.depth <= self._terms.max_depth


def with_phases_kicked(circuit: Circuit, rng: np.random.Generator) -> list[Circuit]:
    """Copies whose RZ are turned by more and more. Real amplitudes are a saddle for free phases."""
    circuit = circuit.promoted()
    turns = rng.normal(size=(len(circuit.slots), 1)) * [0, 1]
    return [Circuit.from_slots(circuit.layout, circuit.slots + k * turns) for k in (0.1, 0.4, 1.0)]
