"""Ways through a graph, for the chain to follow."""

from itertools import pairwise

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._placement.frontier import cheapest_path, is_narrow

# A long path is NP-hard to find, so the search gives up after about a second of these steps.
_STEPS = 40_000
# Early mistakes are the costly ones, so each start gets only this many steps for each node wanted.
_PATIENCE = 30


def find_path(graph: Graph, length: int) -> list[int] | None:
    """So many different nodes, each joined to the next, or None if none were found.

    On a narrow graph the answer is exact. Otherwise a depth-first search takes the node with the
    fewest ways on first (Warnsdorff's rule), and turns back when too few can still be reached.
    """
    if length > 1 and is_narrow(graph):
        no_costs = np.zeros((graph.num_nodes, graph.num_nodes))
        return cheapest_path(graph, length, no_costs[0], no_costs)
    near = neighbour_masks(graph)
    roots = sorted(graph.nodes, key=lambda node: near[node].bit_count())
    rng, patience = np.random.default_rng(0), _PATIENCE * length
    for _ in range(max(_STEPS // patience, 1)):
        root, ties = roots.pop(0), rng.random(graph.num_nodes).tolist()
        stack = [([root], ~(1 << root))]
        for _ in range(patience):
            path, free = stack.pop()
            if len(path) == length:
                return path
            if has_room(near, path[-1], free, length - len(path)):
                ways = [node for node in graph.neighbours[path[-1]] if free >> node & 1]
                ways.sort(key=lambda node: -(near[node] & free).bit_count() - ties[node])
                stack += [([*path, node], free & ~(1 << node)) for node in ways]
            if not stack:
                break
        if stack:
            roots.append(root)
        elif not roots:
            break
    return None


def neighbour_masks(graph: Graph) -> list[int]:
    """For each node, a number with a bit set for each of its neighbours."""
    return [sum(1 << other for other in others) for others in graph.neighbours]


def has_room(near: list[int], last: int, free: int, wanted: int) -> bool:
    """Whether so many free nodes can be reached from ``last``, counting only one dead end.

    ``near`` holds the :func:`neighbour_masks`, and ``free`` has a bit set for each free node.
    """
    todo, unseen, through, dead_end = near[last] & free, free, 0, False
    while todo and through + dead_end < wanted:
        node, unseen = todo.bit_length() - 1, unseen & ~todo
        is_through = (near[node] & (free | 1 << last)).bit_count() > 1
        through, dead_end = through + is_through, dead_end or not is_through
        todo ^= 1 << node | near[node] & unseen
    return through + dead_end >= wanted


def tour(graph: Graph) -> list[int]:
    """All nodes of a connected graph, in an order that has few and short jumps."""
    distances = graph.distances

    def from_root(root: int) -> list[int]:
        visited, left = [root], set(graph.nodes) - {root}
        while left:
            # Of the nearest, that from which the least is left to reach: side branches come first.
            nodes = np.array(sorted(left))
            nearest = nodes[(steps := distances[visited[-1], nodes]) == steps.min()]
            visited.append(int(nearest[distances[np.ix_(nearest, nodes)].sum(axis=1).argmax()]))
            left.remove(visited[-1])
        return visited

    outermost = np.argsort(-distances.sum(axis=1), kind="stable")[:8].tolist()
    tours = [graph.nodes, *map(from_root, outermost)]
    return min(tours, key=lambda nodes: sum(distances[a, b] for a, b in pairwise(nodes)))
