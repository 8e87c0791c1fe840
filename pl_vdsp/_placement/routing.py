"""Bring a circuit onto the edges of a graph, leaving every wire on its node."""

from collections.abc import Sequence
from itertools import pairwise

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.builder import HADAMARD, CircuitBuilder
from pl_vdsp._circuit.graph import Graph


def routed(circuit: Circuit, graph: Graph) -> Circuit:
    """The same state. A CZ across k other wires becomes 4k of them."""
    if graph.holds(circuit.layout):
        return circuit
    n, matrices = circuit.num_qubits, circuit.matrices()
    gates = CircuitBuilder(n)
    for wire in range(n):
        gates.rotate(wire, matrices[wire])
    for index, (a, b) in enumerate(circuit.layout.pairs):
        *path, last = graph.way(a, b)
        # The parity of the whole path, and then that of all but a, leave that of a alone.
        for wires in filter(None, (path, path[1:])):
            _parity_cz(gates, wires, last)
        gates.rotate(a, matrices[n + 2 * index]).rotate(b, matrices[n + 2 * index + 1])
    built = gates.build(is_complex=circuit.layout.is_complex)
    return built.with_phase(built.phase + circuit.phase)


def _parity_cz(gates: CircuitBuilder, wires: Sequence[int], last: int) -> None:
    """A CZ between ``last`` and the parity of the ``wires`` that lead up to it."""
    ladder = list(pairwise(wires))
    for a, b in ladder:
        gates.rotate(b, HADAMARD).cz(a, b).rotate(b, HADAMARD)
    gates.cz(wires[-1], last)
    for a, b in reversed(ladder):
        gates.rotate(b, HADAMARD).cz(a, b).rotate(b, HADAMARD)
