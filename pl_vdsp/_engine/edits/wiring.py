"""Where a CZ can be added, dropped or moved, and the layout that results.

A circuit comes as the wire of each slot. A *gap* is two slots, on the two wires of an allowed
pair, that are open at the same moment: a gate could go right after both.
"""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import IntArray

#: The columns of a gap: its two slots, the slot after each, how many CZ in a row join its wires
#: next (up to 2), and the depth of the longest path through it.
FIRST, SECOND, NEXT, RUN, SPAN = 0, 1, 2, 4, 5
#: In a recipe, no factor.
NONE = -1


@subroutine
def _twin(n: int, slot: int) -> int:
    return n + ((slot - n) ^ 1)


@subroutine
def _links(n: int, wires: IntArray) -> IntArray:
    """For each slot: the one before and after on its wire, and the depth before and after it."""
    links, latest = np.empty((4, len(wires)), np.int64), np.empty(n, np.int64)
    before, after, level, rest = links[0], links[1], links[2], links[3]
    for slot in range(len(wires)):
        before[slot], after[slot], level[slot], rest[slot] = NONE, NONE, 0, 0
        if slot >= n:
            before[slot], after[latest[wires[slot]]] = latest[wires[slot]], slot
            if (slot - n) & 1:
                level[slot] = level[slot - 1] = (
                    max(level[before[slot]], level[before[slot - 1]]) + 1
                )
        latest[wires[slot]] = slot
    for slot in range(len(wires) - 1, n - 1, -1):
        rest[before[slot]] = max(rest[slot], rest[_twin(n, slot)]) + 1
    return links


@kernel
def list_gaps(n: int, wires: IntArray, edges: IntArray) -> IntArray:
    """Every gap, edge by edge. The first slot of each is on its edge's first wire."""
    links = _links(n, wires)
    after, level, rest = links[1], links[2], links[3]
    # The last slot on each wire that each slot has to wait for.
    past, counts = np.empty((len(wires), n), np.int64), np.empty(n, np.int64)
    for slot in range(len(wires)):
        for wire in range(n):
            past[slot, wire] = wire
            if slot >= n:
                past[slot, wire] = max(
                    past[links[0, slot], wire], past[links[0, _twin(n, slot)], wire]
                )
        if slot >= n:
            past[slot, wires[slot]], past[slot, wires[_twin(n, slot)]] = slot, _twin(n, slot)
        counts[wires[slot]] = counts[wires[slot]] + 1 if slot >= n else 1
    most = count = 0
    for edge in range(len(edges)):
        most += counts[edges[edge, 0]] * counts[edges[edge, 1]]
    gaps = np.empty((most, 6), np.int64)
    for edge in range(len(edges)):
        s = a = edges[edge, 0]
        while s != NONE:
            t = past[s, edges[edge, 1]]
            while t != NONE and past[t, a] <= s:
                u, v, run = s, t, 0
                while run < 2 and after[u] != NONE and after[v] == _twin(n, after[u]):
                    u, v, run = after[u], after[v], run + 1
                span = max(level[s], level[t]) + max(rest[s], rest[t])
                for column, value in enumerate((s, t, after[s], after[t], run, span)):
                    gaps[count, column] = value
                t, count = after[t], count + 1
            s = after[s]
    return gaps[:count]


@kernel
def rewire(n: int, wires: IntArray, change: int, s: int, t: int) -> tuple[IntArray, IntArray, int]:
    """Add ``change`` CZ at the gap (s, t), or drop as many after it.

    With no change, swap the two CZ that the slot s lies between. Its rotation moves to before
    them both if t is 1, and else to after them, so that this is exact where it is diagonal.

    Returns:
        The new wires; a recipe for each new slot; and the depth, or −1 if this cannot be done.
        A recipe is three factors, left to right. Each is an old slot or, numbered on from those,
        a one-qubit gate for the first wire, one for the second, and their inverses.
    """
    size, links = len(wires), _links(n, wires)
    before, after = links[0], links[1]
    # Each slot as (wire, recipe), and then each CZ's two slots with its turn: early, new or late.
    slots, gates = np.empty((size + 4, 4), np.int64), np.empty(((size - n) // 2 + 2, 3), np.int64)
    for slot in range(size + 4):
        slots[slot, 0] = wires[slot] if slot < size else wires[t if (slot - size) & 1 else s]
        slots[slot, 1], slots[slot, 2], slots[slot, 3] = NONE, NONE, slot if slot < size else NONE
    for gate in range(len(gates)):
        gates[gate, 0], gates[gate, 1] = n + 2 * gate, n + 2 * gate + 1
        gates[gate, 2] = (
            2 if gate < len(gates) - 2 else 1 if gate < len(gates) - 2 + change else NONE
        )
    if change == 0:
        middle, last, is_early = s, after[s], t == 1
        first, second = (middle - n) // 2, (last - n) // 2
        s, t = before[middle], before[_twin(n, last)]
        slots[s if is_early else last, 1 if is_early else 3], slots[middle, 3] = middle, NONE
        slots[last, 1] = NONE if is_early else last
        gates[first, (middle - n) & 1], gates[second, (last - n) & 1] = last, middle
        gates[second, 2] = 1
    for side in range(2 if change else 0):
        slot = last = t if side else s
        slots[slot, 2] = size + side + (2 if change > 0 else 0)
        if change > 0:
            slots[size + 2 * change - 2 + side, 2] = size + side
        for _ in range(-change):
            last = slots[slot, 1] = after[last]
            gates[(last - n) // 2, 2] = NONE

    # All that the gap waits for comes first.
    for gate in range(len(gates) - 3, -1, -1):
        for slot in range(n + 2 * gate, n + 2 * gate + 2):
            is_needed = after[slot] != NONE and gates[(after[slot] - n) // 2, 2] == 0
            if slot == s or slot == t or is_needed:
                gates[gate, 2] = 0
    is_possible = change != 0 or gates[(after[s] - n) // 2, 2] != 0
    new_wires, recipes = (
        np.empty(size + 2 * change, np.int64),
        np.empty((size + 2 * change, 3), np.int64),
    )
    for slot in range(n):
        new_wires[slot] = slot
    count = n
    for turn in range(3):
        for gate in range(len(gates)):
            if gates[gate, 2] == turn:
                a, b = gates[gate, 0], gates[gate, 1]
                new_wires[count], new_wires[count + 1] = (
                    (a, b) if slots[a, 0] < slots[b, 0] else (b, a)
                )
                count += 2
    for place in range(len(new_wires)):
        for factor in range(3):
            recipes[place, factor] = slots[new_wires[place], 1 + factor]
        new_wires[place] = slots[new_wires[place], 0]
    levels, depth = _links(n, new_wires)[2], 0
    for level in levels:
        depth = max(depth, level)
    return new_wires, recipes, depth if is_possible else -1
