"""CNOTs on a graph that gather a few terms, spread over many wires, onto one short path.

A wire's *column* says in which terms it differs from the first, and a CNOT adds one column to
another, modulo 2. The columns have a small rank r, so r wires can hold the whole state. All others
are made constant one by one, from the outside in.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx
import numpy as np

from pl_vdsp._circuit.graph import Edge, Graph

# Of two wires, the one that is an edge further from the path goes first unless it takes this many
# more CNOTs.
_DISTANCE_WEIGHT = 1.5
# The ways to the path that are tried, times the square of the wires; and the most of them.
_WORK, _MAX_TRIES = 30_000, 12
# A path that is not found within so many steps is given up.
_MAX_PATH_STEPS = 1000


class Gathering(NamedTuple):
    """The ``cnots``, each as (control, target), after which only the wires of ``path`` vary."""

    cnots: list[Edge]
    path: list[int]


def gathered(columns: Sequence[int], graph: Graph, rng: np.random.Generator) -> Gathering | None:
    """The fewest CNOTs found, for columns as the bits of integers. None if no path is found."""
    varying, tries = np.flatnonzero([bool(column) for column in columns]).tolist(), []
    remoteness = graph.distances[varying].sum(axis=0)
    for _ in range(min(math.ceil(_WORK / graph.num_nodes**2), _MAX_TRIES)):
        scores = remoteness * rng.lognormal(0, 0.1, len(remoteness))
        if path := _central_path(graph, rank(columns), scores.tolist()):
            tries.append(Gathering(_Region(columns, graph, path, rng).cnots_to_clear(), path))
    return min(tries, key=lambda found: len(found.cnots), default=None)


def rank(columns: Iterable[int]) -> int:
    basis = Basis()
    return sum(basis.add(column, wire) for wire, column in enumerate(columns))


class Basis:
    """Gaussian elimination modulo 2. A row is a sum of columns, with their wires as a bit mask."""

    def __init__(self) -> None:
        self._rows: list[tuple[int, int]] = []

    def add(self, column: int, wire: int) -> bool:
        """Say whether the column is independent of those before."""
        rest, wires = self._reduced(column)
        if rest:
            self._rows.append((rest, wires | 1 << wire))
        return bool(rest)

    def summands(self, column: int) -> set[int] | None:
        """Wires whose columns add up to this one, if any do."""
        rest, wires = self._reduced(column)
        return None if rest else {wire for wire in range(wires.bit_length()) if wires >> wire & 1}

    def _reduced(self, column: int) -> tuple[int, int]:
        wires = 0
        for row, row_wires in self._rows:
            if column ^ row < column:
                column, wires = column ^ row, wires ^ row_wires
        return column, wires


def _central_path(graph: Graph, length: int, scores: Sequence[float]) -> list[int]:
    """One through nodes of low score, by a depth-first search. It is empty if none is found."""
    waiting = [[node] for node in sorted(range(graph.num_nodes), key=lambda k: -scores[k])]
    for _ in range(_MAX_PATH_STEPS):
        if not waiting:
            break
        if len(path := waiting.pop()) == length:
            return path
        # Either end may grow.
        longer = [
            [*way, node]
            for way in (path, path[::-1])
            for node in graph.neighbours[way[-1]]
            if node not in path
        ]
        waiting += sorted(longer, key=lambda way: -scores[way[-1]])
    return []


class _Region:
    """A connected part of the graph that holds the path, and every wire that still varies."""

    def __init__(
        self, columns: Sequence[int], graph: Graph, path: list[int], rng: np.random.Generator
    ) -> None:
        self._columns, self._path = list(columns), set(path)
        self._distances = graph.distances[path].min(axis=0)
        # The order of the edges decides among equally good ways.
        whole = networkx.Graph(rng.permutation(graph.edges).tolist())
        needed = sorted({*path, *(wire for wire, column in enumerate(columns) if column)})
        nodes = set(networkx.approximation.steiner_tree(whole, needed, method="mehlhorn"))
        whole.remove_nodes_from([node for node in whole if node not in nodes])
        self._graph = whole

    def cnots_to_clear(self) -> list[Edge]:
        """Make one wire after another constant, and take it out, until only the path is left."""
        cnots: list[Edge] = []
        while len(self._graph) > len(self._path):
            staying = self._path | set(networkx.articulation_points(self._graph))
            outer = [wire for wire in self._graph if wire not in staying]
            if not (options := self._options(outer, may_shift=True)):
                # Every outer wire is independent, and no wire is free to take its column.
                options = self._options(staying, may_shift=False)
            wire = min(
                options, key=lambda k: len(options[k]) - _DISTANCE_WEIGHT * self._distances[k]
            )
            for control, target in options[wire]:
                self._columns[target] ^= self._columns[control]
            cnots += options[wire]
            if wire not in staying:
                self._graph.remove_node(wire)
        return cnots

    def _options(self, wires: Iterable[int], *, may_shift: bool) -> dict[int, list[Edge]]:
        """For each wire that can be made constant, the fewest CNOTs found for that."""
        found = {wire: min(self._ways(wire, may_shift), key=len, default=None) for wire in wires}
        return {wire: cnots for wire, cnots in found.items() if cnots is not None}

    def _ways(self, wire: int, may_shift: bool) -> Iterator[list[Edge]]:
        """Add the nearest wires that sum to its column, or shift it towards a constant wire."""
        wanted, basis, parents = self._columns[wire], Basis(), dict[int, int]()
        if not wanted:
            yield []
            return
        neighbours = self._graph[wire]
        yield from ([(other, wire)] for other in neighbours if self._columns[other] == wanted)
        for parent, other in networkx.bfs_edges(self._graph, wire):
            parents[other] = parent
            if may_shift and not self._columns[other]:
                yield _shift(other, parents)
                may_shift = False
            if basis.add(self._columns[other], other) and (summands := basis.summands(wanted)):
                yield self._sum(summands, parents)
                return

    def _sum(self, summands: set[int], parents: Mapping[int, int]) -> list[Edge]:
        """Add these wires up along a tree, into its root. The wires on the way may change."""
        tree = set(summands)
        for wire in reversed(list(parents)):
            if wire in tree:
                tree.add(parents[wire])
        inwards = [wire for wire in reversed(list(parents)) if wire in tree]
        # A wire on the way that is no summand is first added to its parent, so that it cancels.
        passed = [wire for wire in inwards[::-1] if wire not in summands and self._columns[wire]]
        return [(wire, parents[wire]) for wire in [*passed, *inwards]]


def _shift(constant: int, parents: Mapping[int, int]) -> list[Edge]:
    """Move each column on the way from a tree's root by one wire, towards a ``constant`` one."""
    cnots: list[Edge] = []
    while constant in parents:
        cnots += [(parents[constant], constant), (constant, parents[constant])]
        constant = parents[constant]
    return cnots
