"""Choose the cheapest way to contract ⟨bra|circuit|ket⟩.

The chain is cut into blocks of neighbouring wires, and contracted from left to right. Inside a
block the circuit runs in time, on a dense tensor. A CZ across a cut is Σₛ |s⟩⟨s| ⊗ Zˢ: the left
block *sends* the index s, and the right block *receives* it. So one block of all wires is a dense
simulator, blocks of one wire cost χ·2^d for d CZ across a bond, and the best plan lies between.
"""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import IntArray

#: No block is wider than this, and no tensor has more entries than two to this power.
MAX_WIDTH = 21

# Costs are in units of one entry going through one CZ and back, which takes a nanosecond
# or two. These were fitted to timings, and only steer choices.
_STEP_COST = 60.0
_BLOCK_COST = 1200.0
_PRODUCT_COST = 0.15


@kernel
def leftmost_first(bonds: IntArray) -> IntArray:
    """An equivalent order of the CZ in which, of those that may run, the leftmost runs first.

    Each block then receives as early and sends as late as it can, which keeps it smallest.
    """
    order = np.empty(len(bonds), np.int64)
    for gate in range(len(bonds)):
        place = gate
        while place > 0 and bonds[order[place - 1]] > bonds[gate] + 1:
            order[place] = order[place - 1]
            place -= 1
        order[place] = gate
    return order


@subroutine
def _block_cost(
    bonds: IntArray, start: int, stop: int, received: int, bra: IntArray, ket: IntArray
) -> float:
    states = 2.0 ** (stop - start)
    size = states * bra[start] * ket[stop] * 2.0**received
    largest = max(size, states * bra[start] * bra[stop], states * ket[start] * ket[stop])
    cost = _BLOCK_COST + (stop - start) * (0.6 * size + _STEP_COST)
    cost += _PRODUCT_COST * size * ket[start]
    for bond in bonds:
        if start - 1 <= bond < stop:
            cost += size + _STEP_COST
            size *= 0.5 if bond < start else 2.0 if bond == stop - 1 else 1.0
            largest = max(largest, size)
    return cost + _PRODUCT_COST * size * bra[stop] if largest <= 2.0**MAX_WIDTH else np.inf


@kernel
def cheapest_cuts(bonds: IntArray, bra: IntArray, ket: IntArray) -> tuple[IntArray, float]:
    """Where to cut the chain, by dynamic programming.

    Args:
        bonds: The bond of each CZ, leftmost first.
        bra: The n + 1 bond dimensions of the bra, ends included.
        ket: The same for the ket.

    Returns:
        For each place in the chain, the start of the block that ends there; and the whole cost,
        which is infinite if no plan fits in memory.
    """
    num_qubits = len(bra) - 1
    received = np.empty(num_qubits, np.int64)
    costs, starts = np.empty(num_qubits + 1), np.empty(num_qubits + 1, np.int64)
    for wire in range(num_qubits):
        received[wire], costs[wire + 1], starts[wire + 1] = 0, np.inf, wire
    for bond in bonds:
        received[bond + 1] += 1
    costs[0] = 0.0
    for stop in range(1, num_qubits + 1):
        for start in range(stop - 1, max(stop - MAX_WIDTH, 0) - 1, -1):
            if costs[start] + 2.0 ** (stop - start + received[start]) < costs[stop]:
                cost = costs[start] + _block_cost(bonds, start, stop, received[start], bra, ket)
                if cost < costs[stop]:
                    costs[stop], starts[stop] = cost, start
    return starts, costs[num_qubits]
