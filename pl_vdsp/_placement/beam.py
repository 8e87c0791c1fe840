"""The one search for the nodes of wires: a beam search that places one wire after another.

Every such choice here is a quadratic assignment, which is NP-hard. While the beam is not full the
search is exhaustive, which covers few wires and small chips.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._support.types import Array, IntArray, RealArray

# Costs that agree to this many decimals are tied, so that rounding errors decide nothing.
_DECIMALS = 9


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """Distinct nodes p with the least Σᵢ node_costs[i, pᵢ] + Σᵢ>ⱼ weights[i, j] pair_costs[pᵢ, pⱼ].

    The wires are numbered in the order in which they are placed.

    Attributes:
        node_costs: Infinite where a wire may not go.
        needs_edge: True at [i, j], for j < i, where the two wires' nodes must be joined.
        is_connected: Whether each wire's node must be joined to that of some earlier wire.
    """

    chip: Graph
    node_costs: RealArray
    weights: RealArray
    pair_costs: RealArray
    needs_edge: Array
    is_connected: bool = False


class Beam(NamedTuple):
    """The outcome of a search.

    Attributes:
        best: A row of nodes for each of the solutions that tie for the least cost. It may be empty.
        cost: Theirs, or infinity.
        is_exhaustive: Whether nothing was dropped for want of room in the beam.
    """

    best: IntArray
    cost: float
    is_exhaustive: bool


def beam_search(
    problem: Assignment,
    width: int,
    *,
    edge_penalty: float = 0.0,
    is_viable: Callable[[list[int]], bool] | None = None,
) -> Beam:
    """Keep the ``width`` cheapest partial solutions at each step.

    Args:
        problem: What to solve.
        width: The size of the beam.
        edge_penalty: While partial solutions are ranked, this is added for each edge that touches
            one, and so is lost to the wires still to come.
        is_viable: Asked of the partial solutions, cheapest first. False drops one.
    """
    joined, is_allowed = problem.chip.distances == 1, np.isfinite(problem.node_costs)
    num_wires, is_exhaustive = len(is_allowed), True
    # A row for each partial solution: its nodes, its cost, and which nodes it has taken.
    nodes = np.flatnonzero(is_allowed[0])
    placed, costs = nodes[:, None], problem.node_costs[0, nodes]
    taken, beside = np.eye(len(joined), dtype=bool)[nodes], joined[nodes]
    touched_edges = joined[nodes].sum(axis=1)

    for wire in range(1, num_wires):
        is_open = is_allowed[wire] & ~taken
        if problem.is_connected:
            is_open &= beside
        for earlier in np.flatnonzero(problem.needs_edge[wire, :wire]):
            is_open &= joined[placed[:, earlier]]
        rows, nodes = np.nonzero(is_open)

        partners = np.flatnonzero(problem.weights[wire, :wire])
        pair_costs = problem.pair_costs[nodes[:, None], placed[:, partners][rows]]
        costs = costs[rows] + problem.node_costs[wire, nodes]
        costs += pair_costs @ problem.weights[wire, partners]
        scores, is_last = costs, wire == num_wires - 1
        if edge_penalty and not is_last:
            touched_edges = touched_edges[rows] + (joined[nodes] & ~taken[rows]).sum(axis=1)
            scores = costs + edge_penalty * touched_edges

        kept = np.argsort(scores.round(_DECIMALS), kind="stable")
        if is_viable is not None and not is_last:
            viable = (k for k in kept if is_viable([*placed[rows[k]].tolist(), int(nodes[k])]))
            kept = np.fromiter(islice(viable, width + 1), int)
        is_exhaustive &= is_last or len(kept) <= width
        kept = kept[:width]

        rows, nodes, costs = rows[kept], nodes[kept], costs[kept]
        placed, taken = np.column_stack([placed[rows], nodes]), taken[rows]
        taken[np.arange(len(nodes)), nodes] = True
        if problem.is_connected:
            beside = beside[rows] | joined[nodes]
        if edge_penalty and not is_last:
            touched_edges = touched_edges[kept]

    costs = costs.round(_DECIMALS)
    least = float(costs.min(initial=np.inf))
    return Beam(placed[costs == least], least, is_exhaustive)


def chain_edges(num_wires: int) -> Array:
    """The ``needs_edge`` of wires that must lie along a path."""
    return np.eye(num_wires, k=-1, dtype=bool)
