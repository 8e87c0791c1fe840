"""How the slots of a circuit on n wires are numbered.

Slot w opens wire w, and the slots n + 2g and n + 2g + 1 follow CZ number g, on its first and its
second wire. The functions on integers also take arrays of them, and the kernels compile them.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from pl_vdsp._support.types import Array, IntArray

Index = TypeVar("Index", int, IntArray)


def count_slots(num_qubits: int, cx_count: int) -> int:
    """How many slots a circuit has."""
    return num_qubits + 2 * cx_count


def count_gates(num_qubits: int, num_slots: int) -> int:
    """How many CZ a circuit has."""
    return (num_slots - num_qubits) // 2


def slot_after(num_qubits: int, gate: Index, side: int) -> Index:
    """The slot that follows CZ number ``gate``, on its first wire (side 0) or its second (1)."""
    return num_qubits + 2 * gate + side


def gate_before(num_qubits: int, slot: Index) -> Index:
    """The number of the CZ that a slot follows. It is negative for a slot that opens a wire."""
    return (slot - num_qubits) // 2


def side_of(num_qubits: int, slot: Index) -> Index:
    """0 for a slot on the first wire of the CZ that it follows, and 1 for one on the second."""
    return (slot - num_qubits) & 1


def partner(num_qubits: int, slot: Index) -> Index:
    """The other slot that follows the same CZ."""
    return num_qubits + ((slot - num_qubits) ^ 1)


def by_gate(num_qubits: int, by_slot: Array) -> Array:
    """A view [gate, side, …] of an array [slot, …], without the slots that open the wires.

    Of the wire of each slot, this makes the two wires of each CZ.
    """
    gates = count_gates(num_qubits, len(by_slot))
    return by_slot[num_qubits:].reshape(gates, 2, *by_slot.shape[1:])


def slot_wires(num_qubits: int, pairs: Sequence[Any] | IntArray) -> IntArray:
    """The wire of each slot, from the two wires of each CZ."""
    return np.concatenate([np.arange(num_qubits), np.array(pairs, np.int64).ravel()])
