"""Start from layers of CZ side by side, on any of the graph's edges."""

from collections.abc import Iterator
from dataclasses import replace

import networkx
import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Edge
from pl_vdsp._engine.edits.insertions import PATH_DEPTH, SLOTS
from pl_vdsp._search.point import Point
from pl_vdsp._search.start import Builder, Try

# How many layers are tried for each that is kept.
_TRIES = 2
# A layer's new angles start this far from idle, which is a saddle. With less they stay near it.
_PERTURBATION = 0.7


def matchings(builder: Builder) -> Iterator[Try]:
    """Each layer is a matching of the graph, on the edges where a gate has most slope."""

    def walls(point: Point) -> Iterator[Point]:
        yield point
        latest: list[Edge] = []
        while layers := [
            pairs for _ in range(_TRIES) if (pairs := _matching(builder, point, latest))
        ]:
            points = [builder.tuned(_in_front(pairs, point, builder.rng)) for pairs in layers]
            point, latest = min(zip(points, layers, strict=True), key=lambda pair: pair[0].loss)
            yield point

    def one_wall() -> list[Point]:
        return [each.point for each in builder.grown(walls(builder.product()), pauses=False)]

    yield from builder.grown(walls(builder.product()))
    yield from builder.restarts(one_wall)


def _matching(builder: Builder, point: Point, latest: list[Edge]) -> list[Edge]:
    """Edges that share no wire, drawn by the slope that a gate has there at the very start."""
    space, graph = builder.space, networkx.Graph()
    insertions = point.insertions[(point.insertions[:, SLOTS] < space.num_qubits).all(axis=1)]
    insertions = insertions[insertions[:, PATH_DEPTH] < space.cost.max_depth]
    weights = np.ones(len(insertions))
    if point.is_editable and len(space.edges) >= space.num_qubits:
        weights = np.linalg.norm(point.probe(0, insertions).imag, axis=(1, 2)) + 1e-9
        builder.work += 3 * space.num_qubits * point.step_cost
    weights *= builder.rng.lognormal(0, 0.3, len(insertions))
    for (a, b), weight in zip(np.sort(insertions[:, SLOTS]).tolist(), weights, strict=True):
        if (a, b) not in latest or len(insertions) == 1:
            graph.add_edge(a, b, weight=weight)
    pairs = networkx.max_weight_matching(graph, maxcardinality=True)
    heaviest = sorted(pairs, key=lambda pair: -graph.edges[pair]["weight"])
    while heaviest and point.num_gates + len(heaviest) > space.cost.max_gates:
        heaviest.pop()
    return sorted((min(pair), max(pair)) for pair in heaviest)


def _in_front(pairs: list[Edge], point: Point, rng: np.random.Generator) -> Circuit:
    """CZ before the first slots, where they do nothing until the new slots turn."""
    [circuit], wires, n = point.circuits(), np.ravel(pairs), point.space.num_qubits
    opening = circuit.slots[:n].copy()
    opening[wires] = rng.normal(0, _PERTURBATION, opening[wires].shape)
    layout = replace(circuit.layout, pairs=(*pairs, *circuit.layout.pairs))
    slots = np.concatenate([opening, circuit.slots[wires], circuit.slots[n:]])
    return Circuit.from_slots(layout, slots)
