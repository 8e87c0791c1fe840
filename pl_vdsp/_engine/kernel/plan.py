"""Choose an order in which to contract ⟨bra|circuit|ket⟩, as rows of (kind, slot).

A wire is opened when a gate first needs it, so no work goes to wires that are still a product.
Against a dense bra that is all. Against an MPS each wire is closed after its last gate, and the
chain is cut into blocks. A CZ across a cut is Σₛ |s⟩⟨s| ⊗ Zˢ, whatever its range: one block *sends*
the index s, and a later one *receives* it. Blocks of one wire cost χ·2^d for d CZ across a bond,
one block of all wires is a dense simulator, and the best plan lies between.

Circuits come as the wire of each slot. Costs are in nanoseconds of single precision, roughly.
"""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.steps import BRA_BITS, CLOSE, GATE, KET_BITS, OPEN, RECEIVE, SEND
from pl_vdsp._support.types import IntArray

#: No tensor has more entries than two to this power.
MAX_BITS = 22

# For a step, for an entry in a CZ or in half of one, and for a term of a product, both ways.
_STEP, _GATE, _HALF, _TERM = 45.0, 0.87, 0.55, 0.15
# Wider blocks are not tried once one costs this many times what its wires do when cut.
_HOPELESS = 2.0


@kernel
def dense_plan(n: int, wires: IntArray) -> tuple[IntArray, IntArray, float]:
    """Open last the wire that the fewest gates wait for, and so on backwards.

    Returns:
        The plan, the wire that each bit holds, and the cost.
    """
    gates = (len(wires) - n) // 2
    needs = np.empty(n + gates, np.int64)
    order, plan = np.empty(n, np.int64), np.empty((n + gates, 2), np.int64)
    for wire in range(n):
        needs[gates + wire] = 1 << wire
    for gate in range(gates):
        a, b = gates + wires[n + 2 * gate], gates + wires[n + 2 * gate + 1]
        needs[gate] = needs[a] = needs[b] = needs[a] | needs[b]
    left, cost, row = (1 << n) - 1, 3 * _HALF * 2.0**n, n + gates
    for bit in range(n - 1, -1, -1):
        fewest = gates + 1
        for wire in range(n):
            waiting = 0
            for gate in range(gates):
                waiting += needs[gate] >> wire & 1
            if left >> wire & 1 and waiting <= fewest:
                fewest, order[bit] = waiting, wire
        left -= 1 << order[bit]
        for gate in range(gates - 1, -1, -1):
            if needs[gate] >> order[bit] & 1:
                needs[gate], row = 0, row - 1
                plan[row, 0], plan[row, 1] = GATE, n + 2 * gate
        row -= 1
        plan[row, 0], plan[row, 1] = OPEN, order[bit]
        cost += (fewest + 1) * _STEP + (fewest * _GATE + _HALF) * (2 << bit)
    return plan, order, cost


@subroutine
def _block(
    wires: IntArray,
    sites: IntArray,
    table: IntArray,
    start: int,
    stop: int,
    plan: IntArray,
    row: int,
) -> tuple[float, int]:
    """Plan one block from ``row`` on: finish each wire in turn, and receive as early as can be."""
    n, following, crossing, at, waiting = len(sites) - 1, table[0], table[1], table[2], table[3]
    bits = sites[start, BRA_BITS] + sites[start, KET_BITS] + crossing[start]
    cost, closed, opened, depth = 0.0, start, start, 0
    waiting[0] = start
    while closed < stop:
        wire = waiting[depth]
        for other in range(closed, opened):
            slot = following[at[other]]
            if slot >= 0 and wires[n + ((slot - n) ^ 1)] < start:
                wire = other
        slot = following[at[wire]] if wire < opened else -1
        twin, size = n + ((slot - n) ^ 1), float(1 << bits)
        if wire >= opened:
            kind, slot, at[opened], opened = OPEN, opened, opened, opened + 1
            bits += 1 + sites[opened, KET_BITS] - sites[slot, KET_BITS]
            cost += size * (2 * _HALF + _TERM * ((2 << sites[opened, KET_BITS]) - 2))
        elif slot < 0:
            kind, slot, closed = CLOSE, closed, closed + 1
            waiting[0], bits = closed, bits - 1 + sites[closed, BRA_BITS] - sites[slot, BRA_BITS]
            cost += size * _TERM * (1 << sites[closed, BRA_BITS])
        elif wires[twin] < start:
            kind, at[wire], bits, cost = RECEIVE, slot, bits - 1, cost + size * _HALF
        elif wires[twin] >= stop:
            kind, at[wire], bits, cost = SEND, slot, bits + 1, cost + size * 2 * _HALF
        elif wires[twin] < opened and following[at[wires[twin]]] == twin:
            kind, at[wire], at[wires[twin]], cost = GATE, slot, twin, cost + size * _GATE
            depth -= depth > 0 and waiting[depth - 1] == wires[twin]
        else:
            depth += 1
            waiting[depth] = wires[twin]
            continue
        if bits > MAX_BITS:
            return np.inf, row
        plan[row, 0], plan[row, 1], row, cost = kind, slot, row + 1, cost + _STEP
    return cost, row


@kernel
def chain_plan(wires: IntArray, sites: IntArray, stops: IntArray) -> tuple[IntArray, float]:
    """The plan and its cost, which is infinite if it does not fit in memory.

    ``stops`` holds where the block that starts at each wire ends. If it starts with 0, it is first
    filled with the cheapest cuts, by dynamic programming.
    """
    n = len(sites) - 1
    table, plan = np.empty((4, len(wires) + 1), np.int64), np.empty((n + len(wires), 2), np.int64)
    following, crossing, latest, costs = table[0], table[1], table[2], np.empty(n + 1)
    for wire in range(n):
        latest[wire], crossing[wire], following[wire] = wire, 0, -1
    for slot in range(n, len(wires)):
        following[latest[wires[slot]]], following[slot], latest[wires[slot]] = slot, -1, slot
        for wire in range(wires[slot], wires[n + ((slot - n) ^ 1)]):
            crossing[wire + 1] += 1
    costs[n], row = 0.0, n - n  # Numba would compile _block once more for the literal 0.
    for start in range(n - 1 if stops[0] == 0 else -1, -1, -1):
        costs[start], stops[start] = np.inf, start + 1
        for stop in range(start + 1, min(start + MAX_BITS, n) + 1):
            cost = _block(wires, sites, table, start, stop, plan, row)[0]
            if cost + costs[stop] < costs[start]:
                costs[start], stops[start] = cost + costs[stop], stop
            elif stop > start + 4 and cost > _HOPELESS * max(costs[start] - costs[stop], 0.0):
                break
    total, start = 0.0, row
    while start < n:
        cost, row = _block(wires, sites, table, start, stops[start], plan, row)
        total, start = total + cost, stops[start]
    return plan[:row], total
