"""The cheapest path through a given number of nodes, found exactly on a narrow graph.

This is frontier-based search, as in Knuth's SIMPATH. The nodes are visited in turn. Of the pieces
of path among those visited, all that matters is which unvisited nodes their ends lead to. A
heavy-hex chip has only a few such nodes at any time, and so only a few hundred states.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._support.types import IntArray, RealArray

#: The most unvisited nodes that may border on visited ones. Each one more triples the states.
MAX_FRONTIER = 7
#: In place of a node, this marks an end of the whole path.
END = -1

#: For each piece of the path, where its two ends lead. The pieces and their ends are sorted.
State: TypeAlias = tuple[tuple[int, ...], ...]
_FINISHED: State = ((END, END),)


class _Step(NamedTuple):
    """All the ways to visit one node, with an entry for each way, sorted by ``after``.

    Attributes:
        before: The index of the state that it starts from.
        after: The index of the state that it leads to. The finished path is 0.
        is_used: 1 if the path goes through the node, and otherwise 0.
        onward: The two later nodes that it joins the node to, with END for none.
    """

    node: int
    before: IntArray
    after: IntArray
    is_used: IntArray
    onward: IntArray


def is_narrow(graph: Graph) -> bool:
    """Whether :func:`cheapest_path` is quick on this graph."""
    return _frontier_size(graph, _visiting_order(graph)) <= MAX_FRONTIER


def cheapest_path(
    graph: Graph, length: int, node_costs: RealArray, edge_costs: RealArray
) -> list[int] | None:
    """The path of ``length`` nodes whose nodes and edges cost least, or None if there is none."""
    steps = _steps(graph)
    # The padding is the column that END indexes, so that no edge costs nothing.
    padded = np.pad(edge_costs, ((0, 0), (0, 1)))
    prices = [
        np.where(step.is_used, node_costs[step.node], 0) + padded[step.node, step.onward].sum(1)
        for step in steps
    ]
    # tables[k][state, count] is the least cost with so many of the first k nodes on the path. The
    # last column stays infinite, and is the one that a count of −1 indexes.
    tables = [np.full((2, length + 2), np.inf)]
    tables[0][1, 0] = 0.0
    for step, price in zip(steps, prices, strict=True):
        counts = np.arange(length + 1) - step.is_used[:, None]
        costs = tables[-1][step.before[:, None], counts] + price[:, None]
        least = np.minimum.reduceat(costs, np.flatnonzero(np.diff(step.after, prepend=-1)))
        tables.append(np.pad(least, ((0, 0), (0, 1)), constant_values=np.inf))
    if np.isinf(tables.pop()[0, length]):
        return None

    state, count, nodes, edges = 0, length, [], []
    for step, price, table in reversed(list(zip(steps, prices, tables, strict=True))):
        ways = np.flatnonzero(step.after == state)
        way = ways[np.argmin(table[step.before[ways], count - step.is_used[ways]] + price[ways])]
        state, count = step.before[way], count - step.is_used[way]
        if step.is_used[way]:
            nodes.append(step.node)
            edges += [(step.node, other) for other in step.onward[way] if other != END]
    path = Graph.from_edges(graph.num_nodes, edges)
    first = min(node for node in nodes if len(path.neighbours[node]) < 2)
    return [first, *(child for _, child in path.tree(first))]


@lru_cache(maxsize=4)
def _steps(graph: Graph) -> list[_Step]:
    """The ways from state to state, which do not depend on the costs or on the length."""
    order, steps = _visiting_order(graph), []
    states = {_FINISHED: 0, (): 1}
    for place, node in enumerate(order):
        later = [other for other in graph.neighbours[node] if other not in order[:place]]
        following, rows = {_FINISHED: 0}, []
        for state, before in states.items():
            for after, is_used, onward in _visits(state, node, later):
                index = following.setdefault(after, len(following))
                rows.append((before, index, is_used, *(*onward, END, END)[:2]))
        ways = np.array(sorted(rows, key=lambda row: row[1]))
        steps.append(_Step(node, ways[:, 0], ways[:, 1], ways[:, 2], ways[:, 3:]))
        states = following
    return steps


def _visits(
    state: State, node: int, later: list[int]
) -> Iterator[tuple[State, bool, tuple[int, ...]]]:
    """Each state that may follow, whether the node is then used, and where it leads on to."""
    far_ends = [a if b == node else b for a, b in state if node in (a, b)]
    if not far_ends:
        yield state, False, ()
    if len(far_ends) > 2 or state == _FINISHED:
        return
    others = [piece for piece in state if node not in piece]
    free_ends = 2 - sum(piece[0] == END for piece in state)
    for onward in combinations(later + [END] * free_ends, 2 - len(far_ends)):
        piece = tuple(sorted((*far_ends, *onward)))
        # Two ends that lead to one node would close a ring. A finished path has no other piece.
        if piece[0] != piece[1] or (piece[0] == END and not others):
            yield tuple(sorted([*others, piece])), True, onward


def _visiting_order(graph: Graph) -> list[int]:
    """Makers number their qubits row by row, which is often better than a banded order."""
    orders = list(range(graph.num_nodes)), graph.banded_order()
    return min(orders, key=lambda order: _frontier_size(graph, order))


def _frontier_size(graph: Graph, order: Sequence[int]) -> int:
    visited: set[int] = set()
    bordering: set[int] = set()
    largest = 0
    for node in order:
        visited.add(node)
        bordering = bordering.union(graph.neighbours[node]) - visited
        largest = max(largest, len(bordering))
    return largest
