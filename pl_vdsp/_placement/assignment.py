"""Choose a node for each wire, and the chain that the engine follows through them.

``weights[i, j]`` says how much wires i and j gain from being close. The best places for them are a
quadratic assignment, which a beam search approximates by placing one wire after another.
"""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._placement.paths import find_path, tour
from pl_vdsp._support.types import RealArray

# The beam is as wide as lets one search go through about this many entries, some 50 ms of them.
_WORK, _MAX_WIDTH = 1e7, 2000


class Arrangement(NamedTuple):
    """The wire and the node at each position of the chain. ``chip.on(nodes)`` is its graph."""

    order: tuple[int, ...]
    nodes: tuple[int, ...]

    @classmethod
    def of(cls, order: Sequence[int], placement: Sequence[int]) -> "Arrangement":
        """From the fields of a result."""
        return cls(tuple(order), tuple(placement[wire] for wire in order))

    @property
    def placement(self) -> tuple[int, ...]:
        """The node of each wire."""
        return tuple(node for _, node in sorted(zip(self.order, self.nodes, strict=True)))


def fold(
    chip: Graph,
    order: Sequence[int],
    weights: RealArray,
    errors: Mapping[Edge, float] | None = None,
) -> Arrangement | None:
    """Lay the chain ``order`` along a path, folded so that heavy pairs meet. None if none is found.

    Edges with larger ``errors`` count as longer.
    """
    bonds = np.eye(len(order), k=1) + np.eye(len(order), k=-1)
    along = weights[np.ix_(order, order)]
    # A bond carries gates whatever its own weight, so it should keep off bad edges too.
    along = along + bonds * (along.sum() / len(order) or 1.0)
    path = _beam(chip, along, _closeness(chip, errors), is_path=True) or find_path(chip, len(order))
    return None if path is None else Arrangement(tuple(order), tuple(path))


def spread(
    chip: Graph, weights: RealArray, errors: Mapping[Edge, float] | None = None
) -> tuple[int, ...]:
    """A node for each wire, on any connected part of the chip, with heavy pairs close."""
    order = [int(weights.sum(axis=1).argmax())]
    while len(order) < len(weights):
        ties = weights[order].sum(axis=0)
        ties[order] = -np.inf
        order.append(int(ties.argmax()))
    nodes = _beam(chip, weights[np.ix_(order, order)], _closeness(chip, errors), is_path=False)
    if nodes is None:
        raise ValueError(f"The chip has no {len(order)} connected nodes.")
    return Arrangement(tuple(order), tuple(nodes)).placement


def thread(chip: Graph, placement: Sequence[int], weights: RealArray) -> Arrangement:
    """A chain through wires that have their nodes: in their own order if that is a path.

    Otherwise it is a path that keeps heavy pairs close, or if none is found has few jumps.
    """
    graph, n = chip.on(placement), len(placement)
    if not graph.missing_bonds:
        return Arrangement.of(range(n), placement)
    order = _beam(graph, _closeness(Graph.line(n)), weights, is_path=True)
    return Arrangement.of(order or find_path(graph, n) or tour(graph), placement)


def _closeness(chip: Graph, errors: Mapping[Edge, float] | None = None) -> RealArray:
    """1/d² between any two nodes, where a typical edge has length 1."""
    distances = chip.distances
    if errors and (typical := median(errors.values())) > 0:
        distances = chip.distances_by([(1 + errors[edge] / typical) / 2 for edge in chip.edges])
    return np.divide(1, distances**2, out=np.zeros(distances.shape), where=distances > 0)


def _beam(chip: Graph, first: RealArray, second: RealArray, *, is_path: bool) -> list[int] | None:
    """Nodes p with a large Σ first[i, j] second[pᵢ, pⱼ], each joined to the last or to any."""
    joined, n = chip.distances == 1, len(first)
    ways = min(joined.sum(axis=1).max() * (1 if is_path else n / 4), chip.num_nodes)
    width = int(np.clip(_WORK / n / (ways * n + chip.num_nodes), 1, _MAX_WIDTH))
    paths, gains = np.array(chip.nodes)[:, None], np.zeros(len(chip.nodes))
    taken, beside = np.eye(chip.num_nodes, dtype=bool)[chip.nodes], joined[chip.nodes]
    for k in range(1, n):
        rows, nodes = np.nonzero(beside & ~taken)
        if not len(rows):
            return None
        gains = gains[rows] + second[nodes[:, None], paths[rows]] @ first[k, :k]
        best = np.argsort(-gains.round(9), kind="stable")[:width]
        rows, nodes, gains = rows[best], nodes[best], gains[best]
        paths, taken = np.column_stack([paths[rows], nodes]), taken[rows]
        taken[np.arange(len(nodes)), nodes] = True
        beside = joined[nodes] if is_path else joined[nodes] | beside[rows]
    return [int(node) for node in paths[0]]
