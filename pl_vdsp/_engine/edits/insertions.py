"""The places at which a CZ can be added or dropped.

An *insertion point* is two slots, on the two wires of an allowed pair, that are open at the same
moment: a gate could go right after both. A list of them is a table with one row for each.
"""

import numpy as np

from pl_vdsp._engine.edits.links import NONE, depths_after, depths_before, neighbours
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.slots import partner
from pl_vdsp._support.types import IntArray

#: The columns of an insertion point: its two slots, and the slot after each on its wire.
FIRST, SECOND, AFTER_FIRST, AFTER_SECOND = range(4)
#: How many CZ in a row join its two wires next, up to 2; and the depth of the longest path that a
#: gate there would lie on, without that gate.
GATES_AHEAD, PATH_DEPTH = 4, 5
#: The same two pairs of columns, as slices.
SLOTS, SLOTS_AFTER = slice(FIRST, SECOND + 1), slice(AFTER_FIRST, AFTER_SECOND + 1)
_COLUMNS = 6


@subroutine
def _light_cones(n: int, wires: IntArray, before: IntArray) -> IntArray:
    """For each slot and each wire, the last slot on that wire which the slot has to wait for."""
    last = np.empty((len(wires), n), np.int64)
    for slot in range(n):
        for wire in range(n):
            last[slot, wire] = wire
    for slot in range(n, len(wires)):
        other = partner(n, slot)
        for wire in range(n):
            last[slot, wire] = max(last[before[slot], wire], last[before[other], wire])
        last[slot, wires[slot]], last[slot, wires[other]] = slot, other
    return last


@subroutine
def _gates_ahead(n: int, after: IntArray, first: int, second: int) -> int:
    count = 0
    while count < 2 and after[first] != NONE and after[second] == partner(n, after[first]):
        first, second, count = after[first], after[second], count + 1
    return count


@kernel
def list_insertions(n: int, wires: IntArray, edges: IntArray) -> IntArray:
    """Every insertion point, edge by edge. The first slot of each is on its edge's first wire."""
    before, after = neighbours(n, wires)
    earlier, later = depths_before(n, before), depths_after(n, before)
    last_needed = _light_cones(n, wires, before)
    slots_on, most = np.empty(n, np.int64), 0
    for slot in range(len(wires)):
        slots_on[wires[slot]] = 1 if slot < n else slots_on[wires[slot]] + 1
    for edge in range(len(edges)):
        most += slots_on[edges[edge, 0]] * slots_on[edges[edge, 1]]

    table, count = np.empty((most, _COLUMNS), np.int64), 0
    for edge in range(len(edges)):
        # Two slots are open together unless one has to wait for a slot after the other.
        first = first_wire = edges[edge, 0]
        while first != NONE:
            second = last_needed[first, edges[edge, 1]]
            while second != NONE and last_needed[second, first_wire] <= first:
                row = table[count]
                row[FIRST], row[AFTER_FIRST] = first, after[first]
                row[SECOND], row[AFTER_SECOND] = second, after[second]
                row[GATES_AHEAD] = _gates_ahead(n, after, first, second)
                row[PATH_DEPTH] = max(earlier[first], earlier[second])
                row[PATH_DEPTH] += max(later[first], later[second])
                second, count = after[second], count + 1
            first = after[first]
    return table[:count]
