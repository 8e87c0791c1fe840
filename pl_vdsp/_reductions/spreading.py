"""Copy a bit to many wires in few layers of CNOTs: every wire that holds it passes it on."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._support.types import RealArray

# So many of the most central nodes are tried as the source.
_SOURCES = 4


def spreading_layers(graph: Graph) -> list[list[Edge]]:
    """Layers of edges (holder, receiver) that reach all of a connected graph from one node.

    The holders double with each layer on a complete graph. On others it takes about their radius.

    >>> [len(layer) for layer in spreading_layers(Graph.line(6))]
    [1, 2, 2]
    """
    reach = graph.distances.max(axis=1)
    sources = np.argsort(reach, kind="stable")[: 1 if graph.is_complete else _SOURCES]
    return min((_from(graph, source) for source in sources.tolist()), key=len)


def _from(graph: Graph, source: int) -> list[list[Edge]]:
    """Each layer is a largest matching, in which the receivers with most left to do come first."""
    holders, layers = [source], []
    while len(holders) < graph.num_nodes:
        waiting = sorted(set(range(graph.num_nodes)) - set(holders))
        is_edge = graph.distances[np.ix_(holders, waiting)] == 1
        weights = is_edge * 2.0 ** _layers_after(graph, holders)[waiting]
        pairs = zip(*linear_sum_assignment(weights, maximize=True), strict=True)
        layers.append([(holders[a], waiting[b]) for a, b in pairs if is_edge[a, b]])
        holders += [receiver for _, receiver in layers[-1]]
    return layers


def _layers_after(graph: Graph, holders: list[int]) -> RealArray:
    """For each node, the layers that it needs to serve its branch of a tree of shortest paths."""
    needed, branches = np.zeros(graph.num_nodes), [list[float]() for _ in graph.neighbours]
    distances = graph.distances[holders].min(axis=0)
    for node in np.argsort(-distances, kind="stable").tolist():
        longest_first = sorted(branches[node], reverse=True)
        needed[node] = max((k + each for k, each in enumerate(longest_first, 1)), default=0)
        parents = [each for each in graph.neighbours[node] if distances[each] < distances[node]]
        if parents:
            branches[min(parents, key=lambda each: len(branches[each]))].append(needed[node])
    # Only their order matters, and powers of large counts would lose it to rounding.
    relative: RealArray = np.clip(needed - needed[distances == 1].max(), -40, 0)
    return relative
