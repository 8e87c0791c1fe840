"""Choose an order in which to contract ⟨bra|circuit|ket⟩, as rows of (action, slot).

A wire is opened when a gate first needs it, so no work goes to wires that are still a product.
Against a dense bra that is all. Against an MPS each wire is closed after its last gate, and the
chain is cut into blocks. A CZ across a cut is Σₛ |s⟩⟨s| ⊗ Zˢ, whatever its range: one block *sends*
the index s, and a later one *receives* it. Blocks of one wire cost χ·2^d for d CZ across a bond,
one block of all wires is a dense simulator, and the best plan lies between.

Circuits come as the wire of each slot. Costs are in nanoseconds of single precision, roughly.
"""

import numpy as np

from pl_vdsp._circuit import slots as numbering
from pl_vdsp._engine.kernel.jit import as_variable, kernel, subroutine
from pl_vdsp._engine.kernel.slots import count_gates, partner, slot_after
from pl_vdsp._engine.kernel.steps import BRA_BITS, CLOSE, GATE, KET_BITS, OPEN, RECEIVE, SEND
from pl_vdsp._support.types import IntArray

#: No tensor has more entries than two to this power.
MAX_BITS = 22

# Measured costs, forwards and back together: of starting a step, and of each entry in a CZ.
_STEP_COST, _GATE_COST = 45.0, 0.87
# The same for each entry in half a CZ, and for each term of a matrix product.
_HALF_COST, _TERM_COST = 0.55, 0.15
# Blocks of up to this many wires are always tried. Wider ones are not, once one costs the second
# figure times what its wires do when cut. That keeps planning quicker than a few evaluations.
_ALWAYS_TRIED, _HOPELESS = 4, 2.0
_NO_SLOT = -1


@kernel
def dense_plan(n: int, wires: IntArray) -> tuple[IntArray, IntArray, float]:
    """Open last the wire that the fewest gates wait for, and so on backwards.

    Returns:
        The plan, the wire that each bit holds, and the cost.
    """
    gates = count_gates(n, len(wires))
    # Masks of the wires in the past light cone of each gate, and of each wire's latest gate.
    needs, reached = np.empty(gates, np.int64), np.empty(n, np.int64)
    for wire in range(n):
        reached[wire] = 1 << wire
    for gate in range(gates):
        slot = slot_after(n, gate, 0)
        a, b = wires[slot], wires[partner(n, slot)]
        needs[gate] = reached[a] = reached[b] = reached[a] | reached[b]

    order, plan = np.empty(n, np.int64), np.empty((n + gates, 2), np.int64)
    unplaced, row = (1 << n) - 1, n + gates
    cost = 3 * _HALF_COST * 2.0**n  # Meeting the bra takes three passes.
    for bit in range(n - 1, -1, -1):
        fewest = gates + 1
        for wire in range(n):
            waiting = 0
            for gate in range(gates):
                waiting += needs[gate] >> wire & 1
            if unplaced >> wire & 1 and waiting <= fewest:
                fewest, order[bit] = waiting, wire
        unplaced -= 1 << order[bit]
        for gate in range(gates - 1, -1, -1):
            if needs[gate] >> order[bit] & 1:
                needs[gate], row = 0, row - 1
                plan[row, 0], plan[row, 1] = GATE, slot_after(n, gate, 0)
        row -= 1
        plan[row, 0], plan[row, 1] = OPEN, order[bit]
        cost += (fewest + 1) * _STEP_COST + (fewest * _GATE_COST + _HALF_COST) * (2 << bit)
    return plan, order, cost


def plan_in_order(n: int, wires: IntArray, entries: int) -> tuple[IntArray, float]:
    """The plan and its cost where the first tensor holds every wire, in so many ``entries``."""
    gates = np.arange(numbering.count_gates(n, len(wires)))
    plan = np.empty((n + len(gates), 2), np.int64)
    plan[:n, 0], plan[:n, 1] = OPEN, np.arange(n)
    plan[n:, 0], plan[n:, 1] = GATE, numbering.slot_after(n, gates, 0)
    return plan, len(plan) * (_STEP_COST + _GATE_COST * entries) + 3 * _HALF_COST * entries


@subroutine
def _plan_block(
    wires: IntArray,
    sites: IntArray,
    tables: IntArray,
    start: int,
    stop: int,
    plan: IntArray,
    row: int,
) -> tuple[float, int]:
    """Plan the wires from ``start`` to ``stop``: finish each in turn, and receive early.

    It fills the ``plan`` from ``row`` on, and returns the cost and the next row.
    """
    n, following, crossing = len(sites) - 1, tables[0], tables[1]
    # The latest slot done on each wire, and a stack of wires of which each waits for the next.
    done, waiting = tables[2], tables[3]
    bits = sites[start, BRA_BITS] + sites[start, KET_BITS] + crossing[start]
    cost, closed, opened, top = 0.0, start, start, 0
    waiting[0] = start
    while closed < stop:
        wire = waiting[top]
        for other in range(closed, opened):
            slot = following[done[other]]
            if slot != _NO_SLOT and wires[partner(n, slot)] < start:
                wire = other
        slot = following[done[wire]] if wire < opened else _NO_SLOT
        size = float(1 << bits)
        if wire >= opened:
            action, slot = OPEN, opened
            done[slot], opened = slot, opened + 1
            bits += 1 + sites[opened, KET_BITS] - sites[slot, KET_BITS]
            cost += size * (2 * _HALF_COST + _TERM_COST * ((2 << sites[opened, KET_BITS]) - 2))
        elif slot == _NO_SLOT:
            action, slot = CLOSE, closed
            waiting[0] = closed = closed + 1
            bits += sites[closed, BRA_BITS] - sites[slot, BRA_BITS] - 1
            cost += size * _TERM_COST * (1 << sites[closed, BRA_BITS])
        else:
            other_slot = partner(n, slot)
            other = wires[other_slot]
            if other < start:
                action, bits, cost = RECEIVE, bits - 1, cost + size * _HALF_COST
            elif other >= stop:
                action, bits, cost = SEND, bits + 1, cost + size * 2 * _HALF_COST
            elif other < opened and following[done[other]] == other_slot:
                action, done[other], cost = GATE, other_slot, cost + size * _GATE_COST
                if top > 0 and waiting[top - 1] == other:
                    top -= 1
            else:
                top += 1
                waiting[top] = other
                continue
            done[wire] = slot
        if bits > MAX_BITS:
            return np.inf, row
        plan[row, 0], plan[row, 1] = action, slot
        row, cost = row + 1, cost + _STEP_COST
    return cost, row


@kernel
def chain_plan(
    wires: IntArray, sites: IntArray, stops: IntArray, first: int, end: int
) -> tuple[IntArray, float]:
    """The plan against an MPS, and its cost, which is infinite if a tensor would be too large.

    It covers the wires from ``first`` up to ``end``. ``stops`` holds where the block that starts at
    each wire ends. If it is all 0, it is filled with the cheapest cuts, by dynamic programming.
    """
    n = len(sites) - 1
    tables, plan = np.empty((4, len(wires) + 1), np.int64), np.empty((n + len(wires), 2), np.int64)
    # The slot after each slot on its wire, and the number of CZ across the bond left of each wire.
    following, crossing, latest = tables[0], tables[1], tables[2]
    for wire in range(n):
        latest[wire], crossing[wire], following[wire] = wire, 0, _NO_SLOT
    for slot in range(n, len(wires)):
        following[latest[wires[slot]]], following[slot] = slot, _NO_SLOT
        latest[wires[slot]] = slot
        for wire in range(wires[slot], wires[partner(n, slot)]):
            crossing[wire + 1] += 1

    row = as_variable(0)
    if stops[first] == 0:
        cost_from = np.empty(n + 1)
        cost_from[end] = 0.0
        for start in range(end - 1, first - 1, -1):
            cost_from[start], stops[start] = np.inf, start + 1
            for stop in range(start + 1, min(start + MAX_BITS, end) + 1):
                cost = _plan_block(wires, sites, tables, start, stop, plan, row)[0]
                when_cut = max(cost_from[start] - cost_from[stop], 0.0)
                if cost + cost_from[stop] < cost_from[start]:
                    cost_from[start], stops[start] = cost + cost_from[stop], stop
                elif stop > start + _ALWAYS_TRIED and cost > _HOPELESS * when_cut:
                    break
    total, start = 0.0, first
    while start < end:
        cost, row = _plan_block(wires, sites, tables, start, stops[start], plan, row)
        total, start = total + cost, stops[start]
    return plan[:row], total
