"""The cheapest nodes for a circuit whose gates must all fall on edges, so that none is added."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import rustworkx as rx

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._placement.beam import Assignment, Beam, beam_search, chain_edges
from pl_vdsp._placement.frontier import cheapest_path, is_narrow
from pl_vdsp._placement.paths import find_path, has_room, neighbour_masks
from pl_vdsp._support.types import Array, RealArray

#: How many partial solutions one search keeps in all, which holds it to about a second.
CHAIN_WORK, GRAPH_WORK = 15_000, 40_000
#: A long chain of only the cheapest steps cuts the chip into pieces too small to go on in. So the
#: search is run again, while that helps, with these penalties for an edge, in typical steps.
EDGE_PENALTIES = (0.0, 0.3, 1.0, 10.0)
#: Past this many wires the beam is so narrow that the cheapest path for the mean wire is better.
LONG_CHAIN = 40
#: How many states VF2 may visit, and how many of its embeddings are compared.
VF2_STATES, VF2_EMBEDDINGS = 2_000_000, 2_000


class Costs(NamedTuple):
    """What a circuit's wires and gates cost on each part of a chip. Costs add.

    Attributes:
        gates: ``gates[v, w]`` is how many gates join two wires.
        of_wire: ``of_wire[w, p]`` is for wire w on node p, and is infinite where it may not go.
        of_gate: ``of_gate[p, q]`` is for one gate on an edge.
    """

    chip: Graph
    gates: RealArray
    of_wire: RealArray
    of_gate: RealArray

    def total(self, placement: Sequence[int]) -> float:
        """With wire w on the node ``placement[w]``."""
        gates = (self.gates * self.of_gate[np.ix_(placement, placement)]).sum() / 2
        return float(gates + self.of_wire[range(len(placement)), placement].sum())


def embed_chain(costs: Costs, order: Sequence[int]) -> tuple[list[int] | None, bool]:
    """The node of each wire, on a path that visits them in ``order``, or None if none is found.

    With None, the second value says whether there is certainly no such path. Only gates along the
    chain count.
    """
    problem = _assignment(costs, order, chain_edges(len(order)))
    is_exact, paths = is_narrow(costs.chip), []
    if not is_exact or len(order) <= LONG_CHAIN:
        beam = _best_beam(problem, EDGE_PENALTIES[:1] if is_exact else EDGE_PENALTIES)
        if beam.is_exhaustive:
            return _by_wire(beam, order), True
        paths = beam.best.tolist()
    path = None
    if is_exact:
        gates = problem.weights.diagonal(-1).mean()
        mean_costs = problem.node_costs.mean(axis=0), gates * problem.pair_costs
        path = cheapest_path(costs.chip, len(order), *mean_costs)
    elif not paths:
        path = find_path(costs.chip, len(order))
    if path is not None:
        paths += [path, path[::-1]]
    placements = [np.take(nodes, np.argsort(order)).tolist() for nodes in sorted(paths)]
    return min(placements, key=costs.total, default=None), is_exact


def _best_beam(problem: Assignment, penalties: Sequence[float]) -> Beam:
    length = len(problem.weights)
    width, step = _width(problem.chip, CHAIN_WORK, length - 1), _typical_step(problem)
    masks, best = neighbour_masks(problem.chip), None

    def can_go_on(nodes: list[int], taken: int) -> bool:
        return has_room(masks, nodes[-1], ~taken, length - len(nodes))

    for penalty in penalties:
        is_viable = _without_repeats(problem, can_go_on)
        beam = beam_search(problem, width, edge_penalty=penalty * step, is_viable=is_viable)
        if best is not None and len(best.best) and beam.cost >= best.cost:
            break
        best = beam
        if beam.is_exhaustive:
            break
    assert best is not None
    return best


def embed_graph(costs: Costs, pins: Mapping[int, int]) -> list[int] | None:
    """The node of each wire, with wire w on ``pins[w]``, or None if no such placement is found.

    If the beam was full and died out, VF2 looks for any embedding at all.
    """
    shares_gate, degrees = costs.gates > 0, np.array(list(map(len, costs.chip.neighbours)))
    is_allowed = degrees >= shares_gate.sum(axis=1)[:, None]
    for wire, node in pins.items():
        is_allowed[wire] &= np.arange(len(degrees)) == node
    costs = costs._replace(of_wire=np.where(is_allowed, costs.of_wire, np.inf))

    order = _most_tied_first(costs.gates, pins)
    problem = _assignment(costs, order, shares_gate[np.ix_(order, order)])
    width = _width(costs.chip, GRAPH_WORK, len(order))
    beam = beam_search(problem, width, is_viable=_without_repeats(problem, lambda *_: True))
    if len(beam.best) or beam.is_exhaustive or pins:
        return _by_wire(beam, order)
    return _any_embedding(costs)


def _assignment(costs: Costs, order: Sequence[int], needs_edge: Array) -> Assignment:
    return Assignment(
        chip=costs.chip,
        node_costs=costs.of_wire[list(order)],
        weights=np.where(needs_edge, costs.gates[np.ix_(order, order)], 0.0),
        pair_costs=costs.of_gate,
        needs_edge=needs_edge,
    )


def _by_wire(beam: Beam, order: Sequence[int]) -> list[int] | None:
    """Of equally good solutions, the one with the lowest nodes first."""
    if not len(beam.best):
        return None
    return [node for _, node in sorted(zip(order, min(beam.best.tolist()), strict=True))]


def _width(chip: Graph, work: int, num_steps: int) -> int:
    """Where nodes have more than four neighbours, each partial solution has more extensions."""
    degree = max(4, *map(len, chip.neighbours))
    return max(work * 4 // degree // max(num_steps, 1), 1)


def _typical_step(problem: Assignment) -> float:
    """What one more wire adds to a chain. Where nothing costs anything, any unit is as good."""
    if len(problem.weights) < 2 or not problem.chip.edges:
        return 1.0
    gate = np.median([problem.pair_costs[edge] for edge in problem.chip.edges])
    node = np.median(problem.node_costs[0, problem.chip.nodes])
    return float(gate * problem.weights.diagonal(-1).mean() + node) or 1.0


def _without_repeats(
    problem: Assignment, can_go_on: Callable[[list[int], int], bool]
) -> Callable[[list[int]], bool]:
    """A filter that passes only the first of the partial solutions that have the same future.

    Those have taken the same nodes, and agree on the wires that still await a partner.
    ``can_go_on`` is given the nodes, and a bit for each of them.
    """
    needs_edge, seen = problem.needs_edge, set()
    waiting = [np.flatnonzero(needs_edge[k:, :k].any(axis=0)) for k in range(len(needs_edge))]
    waiting_wires = [wires.tolist() for wires in waiting]
    bits = [1 << node for node in range(problem.chip.num_nodes)]

    def is_viable(nodes: list[int]) -> bool:
        taken = sum(map(bits.__getitem__, nodes))
        future = taken, *(nodes[wire] for wire in waiting_wires[len(nodes)])
        if future in seen:
            return False
        seen.add(future)
        return can_go_on(nodes, taken)

    return is_viable


def _most_tied_first(gates: RealArray, pins: Mapping[int, int]) -> list[int]:
    """Pinned wires, then always the wire most tied to those before, so that dead ends show soon."""
    order = sorted(pins)
    while left := [wire for wire in range(len(gates)) if wire not in order]:
        order.append(max(left, key=lambda w: (np.count_nonzero(gates[w, order]), gates[w].sum())))
    return order


def _any_embedding(costs: Costs) -> list[int] | None:
    usable = np.flatnonzero(np.isfinite(costs.of_wire).any(axis=0)).tolist()
    chip, circuit = rx.PyGraph[int, None](), rx.PyGraph[int, None]()
    chip.add_nodes_from(usable)
    chip.add_edges_from_no_data(list(costs.chip.on(usable).edges))
    circuit.add_nodes_from(range(len(costs.gates)))
    circuit.add_edges_from_no_data([(a, b) for a, b in np.argwhere(np.triu(costs.gates)).tolist()])
    found = rx.vf2_mapping(
        chip, circuit, subgraph=True, induced=False, id_order=False, call_limit=VF2_STATES
    )
    placements = (
        [usable[node] for node in sorted(mapping, key=mapping.__getitem__)]
        for mapping in islice(found, VF2_EMBEDDINGS)
    )
    return min(placements, key=costs.total, default=None)
