"""The cheapest way to put any graph of gates on a chip's edges, with no gate added.

That is NP-hard, so this is a beam search that places one wire after another. While the beam is not
full it is exhaustive. If it was full and died out, VF2 looks for any embedding at all.
"""

import heapq
from collections.abc import Iterator, Mapping
from itertools import islice

import rustworkx as rx

from pl_vdsp.hardware._placement.costs import Costs

#: How many partial layouts one search extends in all, which holds it to about a second.
WORK = 40_000
#: The same for VF2: how many states it may visit, and how many of its embeddings are compared.
VF2_STATES, VF2_EMBEDDINGS = 2_000_000, 2_000


def embed(costs: Costs, pins: Mapping[int, int]) -> list[int] | None:
    """The qubit for each wire, with wire w on ``pins[w]``, or None if no such layout is found."""
    num_wires = len(costs.of_wire)
    partners: list[dict[int, int]] = [{} for _ in range(num_wires)]
    for (a, b), count in costs.gates.items():
        partners[a][b] = partners[b][a] = count
    degree = max(map(len, costs.of_gate.values()), default=0)
    width = max(1, WORK * 4 // max(degree, 4) // num_wires)
    order = _order(partners, pins)
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    was_full = False
    for step, wire in enumerate(order):
        links = [(order.index(w), n) for w, n in partners[wire].items() if w in order[:step]]
        allowed = {
            qubit: cost
            for qubit, cost in costs.of_wire[wire].items()
            if len(costs.of_gate[qubit]) >= len(partners[wire]) and pins.get(wire, qubit) == qubit
        }
        beam = heapq.nsmallest(width, _extensions(beam, links, allowed, costs.of_gate))
        was_full |= len(beam) == width
    if beam:
        return [qubit for _, qubit in sorted(zip(order, beam[0][1], strict=True))]
    return _any_embedding(costs) if was_full and not pins else None


def _order(partners: list[dict[int, int]], pins: Mapping[int, int]) -> list[int]:
    """Pinned wires, then always the wire most tied to those before, so that dead ends show soon."""
    order = sorted(pins)
    while left := [wire for wire in range(len(partners)) if wire not in order]:
        placed = set(order)
        ties = [(len(placed & partners[w].keys()), sum(partners[w].values())) for w in left]
        order.append(left[ties.index(max(ties))])
    return order


def _extensions(
    beam: list[tuple[float, tuple[int, ...]]],
    links: list[tuple[int, int]],
    allowed: dict[int, float],
    of_gate: dict[int, dict[int, float]],
) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Each way to add a wire that shares ``count`` gates with that of each ``(step, count)``."""
    for cost, qubits in beam:
        near = [(of_gate[qubits[step]], count) for step, count in links]
        for qubit in near[0][0] if near else allowed:
            if qubit in allowed and qubit not in qubits and all(qubit in n for n, _ in near):
                gates = sum(count * edges[qubit] for edges, count in near)
                yield cost + allowed[qubit] + gates, (*qubits, qubit)


def _any_embedding(costs: Costs) -> list[int] | None:
    def total(layout: list[int]) -> float:
        gates = sum(n * costs.of_gate[layout[a]][layout[b]] for (a, b), n in costs.gates.items())
        return gates + sum(costs.of_wire[wire][qubit] for wire, qubit in enumerate(layout))

    qubits = list(costs.of_gate)
    chip, circuit = rx.PyGraph[int, None](), rx.PyGraph[int, None]()
    chip.add_nodes_from(qubits)
    chip.add_edges_from_no_data(
        [(qubits.index(a), qubits.index(b)) for a, b in costs.chip.two_qubit]
    )
    circuit.add_nodes_from(range(len(costs.of_wire)))
    circuit.add_edges_from_no_data([(a, b) for a, b in costs.gates])
    found = rx.vf2_mapping(
        chip, circuit, subgraph=True, induced=False, id_order=False, call_limit=VF2_STATES
    )
    layouts = (
        [qubits[node] for node in sorted(mapping, key=mapping.__getitem__)]
        for mapping in islice(found, VF2_EMBEDDINGS)
    )
    return min(layouts, key=total, default=None)
