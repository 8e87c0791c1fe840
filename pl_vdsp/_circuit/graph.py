"""Which pairs of wires may take a CZ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

from pl_vdsp._circuit.layout import Layout
from pl_vdsp._support.types import RealArray

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Edge = tuple[int, int]


@dataclass(frozen=True)
class Graph:
    """Nodes 0 to n − 1, and the ``edges`` between them, each rising and all sorted."""

    num_nodes: int
    edges: tuple[Edge, ...]

    @classmethod
    def from_edges(cls, num_nodes: int, edges: Iterable[Sequence[int]]) -> "Graph":
        return cls(num_nodes, tuple(sorted({(int(min(e)), int(max(e))) for e in edges})))

    @classmethod
    def line(cls, num_nodes: int) -> "Graph":
        return cls(num_nodes, tuple(pairwise(range(num_nodes))))

    @staticmethod
    @lru_cache(maxsize=4)
    def complete(num_nodes: int) -> "Graph":
        """All pairs. It is kept, since 1,000 nodes have half a million."""
        return Graph(num_nodes, tuple(combinations(range(num_nodes), 2)))

    @cached_property
    def neighbours(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in range(self.num_nodes)]
        for a, b in self.edges:
            found[a].append(b)
            found[b].append(a)
        return found

    @cached_property
    def nodes(self) -> list[int]:
        """Those that have an edge, or the only one. A chip's numbers may have gaps."""
        return [node for node, others in enumerate(self.neighbours) if others] or [0]

    @cached_property
    def distances(self) -> RealArray:
        """The fewest edges between any two nodes."""
        from scipy.sparse import csgraph

        if self.is_complete:
            return 1 - np.eye(self.num_nodes)
        return np.asarray(csgraph.shortest_path(self._adjacency(), directed=False))

    def banded_order(self) -> list[int]:
        """An order of the nodes in which the edges are short. Those of a path join neighbours."""
        from scipy.sparse import csgraph

        return [int(node) for node in csgraph.reverse_cuthill_mckee(self._adjacency())]

    def _adjacency(self) -> "csr_array":
        from scipy.sparse import csr_array

        ends = tuple(np.array(self.edges, np.int32).reshape(-1, 2).T)
        return csr_array((np.ones(len(self.edges)), ends), shape=(self.num_nodes, self.num_nodes))

    def way(self, first: int, last: int) -> list[int]:
        """The nodes of a shortest path between two that are connected."""
        nodes = [first]
        while nodes[-1] != last:
            nodes.append(min(self.neighbours[nodes[-1]], key=self.distances[last].__getitem__))
        return nodes

    @property
    def is_line(self) -> bool:
        return self == Graph.line(self.num_nodes)

    @property
    def is_nearly_a_line(self) -> bool:
        """Whether it has every bond and few other edges, as a path through a heavy-hex chip has."""
        return not self.missing_bonds and len(self.edges) < 1.1 * self.num_nodes - 1

    @property
    def is_complete(self) -> bool:
        return 2 * len(self.edges) == self.num_nodes * (self.num_nodes - 1)

    @property
    def missing_bonds(self) -> list[int]:
        """Each k for which k and k + 1 are not joined."""
        return [k for k in range(self.num_nodes - 1) if k + 1 not in self.neighbours[k]]

    def holds(self, layout: Layout) -> bool:
        return all(b in self.neighbours[a] for a, b in layout.pairs)

    def on(self, nodes: Sequence[int]) -> "Graph":
        """The part of this graph on these ``nodes``, numbered by their places."""
        if self.is_complete and max(nodes, default=0) < self.num_nodes:
            return Graph.complete(len(nodes))
        places = {node: place for place, node in enumerate(nodes)}
        inside = (edge for edge in self.edges if edge[0] in places and edge[1] in places)
        return Graph.from_edges(len(nodes), ((places[a], places[b]) for a, b in inside))

    def tree(self, root: int) -> list[Edge]:
        """Edges (parent, child) that reach all they can from ``root``, nearest first."""
        queue, reached, edges = [root], {root}, []
        for node in queue:
            for other in self.neighbours[node]:
                if other not in reached:
                    reached.add(other)
                    queue.append(other)
                    edges.append((node, other))
        return edges
