"""Undo a circuit's last gates on a list of bit strings, as far as they only permute those.

A sparse state's circuit ends with CNOTs between distant wires. An MPS would need a chain of swaps
for each, but on bit strings they cost next to nothing.
"""

from itertools import compress

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder
from pl_vdsp._circuit.circuit import CZ
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array

# Entries of a gate's matrix below this are rounding error.
_ROUNDING = 1e-12


def undo_permutations(circuit: Circuit, terms: Terms) -> tuple[Circuit, Terms]:
    """A circuit with fewer CZ and other terms, which have the same overlap as the given ones.

    A CZ moves to the end through the rotations R that follow it, and there is R·CZ·R†. If that
    permutes basis states, with phases, it is applied to the terms and leaves the circuit. The wires
    of both are then put in an order in which the other CZ are short.
    """
    n, pairs = circuit.num_qubits, circuit.layout.pairs
    after_gates = by_gate(n, circuit.matrices())
    later: list[Array] = [np.eye(2)] * n
    is_kept, blocked = [True] * len(pairs), set[int]()
    for index, (a, b) in reversed(list(enumerate(pairs))):
        if blocked.isdisjoint((a, b)):
            later[a], later[b] = later[a] @ after_gates[index, 0], later[b] @ after_gates[index, 1]
            rotations = np.kron(later[a], later[b])
            gate = rotations @ CZ @ rotations.conj().T  # It is its own inverse.
            if np.count_nonzero(np.abs(gate) > _ROUNDING) == len(gate):
                terms, is_kept[index] = _permuted(terms, (a, b), gate), False
                continue
        blocked.update((a, b))
    order = Graph.from_edges(n, compress(pairs, is_kept)).banded_order()
    return _with_only(circuit.relabelled(np.argsort(order).tolist()), is_kept), terms.on(order)


def _permuted(terms: Terms, pair: tuple[int, int], gate: Array) -> Terms:
    """The terms after a gate that has one entry in each column."""
    (a, b), bits = pair, terms.bits.copy()
    columns = 2 * bits[:, a] + bits[:, b]
    rows = np.abs(gate).argmax(axis=0)[columns]
    bits[:, a], bits[:, b] = divmod(rows, 2)
    return Terms(bits, gate[rows, columns] * terms.amplitudes)


def _with_only(circuit: Circuit, is_kept: list[bool]) -> Circuit:
    """All of its rotations, and these of its CZ."""
    n, pairs, matrices = circuit.num_qubits, circuit.layout.pairs, circuit.matrices()
    gates = CircuitBuilder(n)
    for wire in range(n):
        gates.rotate(wire, matrices[wire])
    for (a, b), after, kept in zip(pairs, by_gate(n, matrices), is_kept, strict=True):
        if kept:
            gates.cz(a, b)
        gates.rotate(a, after[0]).rotate(b, after[1])
    built = gates.build(is_complex=circuit.layout.is_complex)
    return built.with_phase(built.phase + circuit.phase)
