"""How the slots of a circuit follow one another. A circuit comes as the wire of each slot."""

import numpy as np

from pl_vdsp._engine.kernel.jit import subroutine
from pl_vdsp._engine.kernel.slots import partner, side_of
from pl_vdsp._support.types import IntArray

#: Stands where there is no slot.
NONE = -1


@subroutine
def neighbours(n: int, wires: IntArray) -> tuple[IntArray, IntArray]:
    """The slot before each slot on its wire, and the slot after it."""
    before, after = np.empty(len(wires), np.int64), np.empty(len(wires), np.int64)
    latest = np.empty(n, np.int64)
    for slot in range(len(wires)):
        before[slot], after[slot] = NONE, NONE
        if slot >= n:
            before[slot] = latest[wires[slot]]
            after[before[slot]] = slot
        latest[wires[slot]] = slot
    return before, after


@subroutine
def depths_before(n: int, before: IntArray) -> IntArray:
    """The number of CZ on the longest path that ends at each slot."""
    depths = np.empty(len(before), np.int64)
    for slot in range(len(before)):
        depths[slot] = 0
        if slot >= n and side_of(n, slot) == 1:
            other = partner(n, slot)
            depths[slot] = depths[other] = max(depths[before[slot]], depths[before[other]]) + 1
    return depths


@subroutine
def depths_after(n: int, before: IntArray) -> IntArray:
    """The number of CZ on the longest path that starts at each slot."""
    depths = np.empty(len(before), np.int64)
    for slot in range(len(before)):
        depths[slot] = 0
    for slot in range(len(before) - 1, n - 1, -1):
        depths[before[slot]] = max(depths[slot], depths[partner(n, slot)]) + 1
    return depths
