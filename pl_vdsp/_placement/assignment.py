"""Choose a node for each wire, and the chain that the engine follows through them.

``weights[i, j]`` says how much wires i and j gain from being close.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._placement.beam import Assignment, beam_search, chain_edges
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


def fold(chip: Graph, order: Sequence[int], weights: RealArray) -> Arrangement | None:
    """Lay the chain ``order`` along a path, folded so that heavy pairs meet. None if none fits."""
    along = weights[np.ix_(order, order)]
    path = _closest(chip, along, _closeness(chip), is_path=True) or find_path(chip, len(order))
    return None if path is None else Arrangement(tuple(order), tuple(path))


def spread(chip: Graph, weights: RealArray) -> tuple[int, ...]:
    """A node for each wire, on any connected part of the chip, with heavy pairs close."""
    order = [int(weights.sum(axis=1).argmax())]
    while len(order) < len(weights):
        ties = weights[order].sum(axis=0)
        ties[order] = -np.inf
        order.append(int(ties.argmax()))
    nodes = _closest(chip, weights[np.ix_(order, order)], _closeness(chip), is_path=False)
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
    order = _closest(graph, _closeness(Graph.line(n)), weights, is_path=True)
    return Arrangement.of(order or find_path(graph, n) or tour(graph), placement)


def _closeness(chip: Graph) -> RealArray:
    """1/d² between any two nodes that are d edges apart."""
    distances = chip.distances
    return np.divide(1, distances**2, out=np.zeros(distances.shape), where=distances > 0)


def _closest(
    chip: Graph, weights: RealArray, gains: RealArray, *, is_path: bool
) -> list[int] | None:
    """Nodes p with a large Σ weights[i, j] gains[pᵢ, pⱼ], each joined to the last or to any."""
    n, degree = len(weights), max(map(len, chip.neighbours))
    node_costs = np.full((n, chip.num_nodes), np.inf)
    node_costs[:, chip.nodes] = 0.0
    problem = Assignment(
        chip=chip,
        node_costs=node_costs,
        weights=weights,
        pair_costs=-gains,
        needs_edge=chain_edges(n) if is_path else np.zeros((n, n), bool),
        is_connected=not is_path,
    )
    extensions = min(degree * (1 if is_path else n / 4), chip.num_nodes)
    width = int(np.clip(_WORK / n / (extensions * n + chip.num_nodes), 1, _MAX_WIDTH))
    best = beam_search(problem, width).best
    return [int(node) for node in best[0]] if len(best) else None
