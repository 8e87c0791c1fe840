"""The layout that results when CZ are added, dropped or exchanged.

An edit changes two tables, and the new layout is then read off them:

- ``slots`` has a row for each old slot and for four new ones: its wire, and its *recipe*. That is
  the product of three one-qubit gates, LEFT·MIDDLE·RIGHT, which the slot should now hold.
- ``gates`` has a row for each old CZ and for two new ones: its two slots, and its group in time.
"""

import numpy as np

from pl_vdsp._engine.edits.links import NONE, depths_before, neighbours
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.slots import count_gates, gate_before, partner, side_of, slot_after
from pl_vdsp._support.types import IntArray

#: The factors of a recipe. Each is NONE, an old slot, or one of the four below. RIGHT acts first,
#: and is the slot that the new one takes the place of.
LEFT, MIDDLE, RIGHT = range(3)
#: Added to the number of old slots and to a side, 0 or 1: the one-qubit gate that an edit brings
#: for its first or its second wire, and the inverse of that gate.
GIVEN, GIVEN_INVERSE = 0, 2

_WIRE, _GROUP = 3, 2
# The groups of gates: all that the edit has to wait for, the edit's own, and the rest.
_EARLY, _EDITED, _LATE, _LEFT_OUT = range(4)
_MOST_NEW_GATES = 2


@subroutine
def _unedited(n: int, wires: IntArray) -> tuple[IntArray, IntArray]:
    """The tables ``slots`` and ``gates`` for the circuit as it is."""
    old_gates = count_gates(n, len(wires))
    slots = np.empty((len(wires) + 2 * _MOST_NEW_GATES, 4), np.int64)
    for slot in range(len(slots)):
        slots[slot, LEFT] = slots[slot, MIDDLE] = slots[slot, RIGHT] = NONE
        if slot < len(wires):
            slots[slot, RIGHT], slots[slot, _WIRE] = slot, wires[slot]
    gates = np.empty((old_gates + _MOST_NEW_GATES, 3), np.int64)
    for gate in range(len(gates)):
        gates[gate, 0], gates[gate, 1] = slot_after(n, gate, 0), slot_after(n, gate, 0) + 1
        gates[gate, _GROUP] = _LATE if gate < old_gates else _LEFT_OUT
    return slots, gates


@subroutine
def _add(n: int, slots: IntArray, gates: IntArray, count: int, slot: int, side: int) -> None:
    """One wire's part of new CZ after ``slot``. They act in the frame of the given gate."""
    old_gates = len(gates) - _MOST_NEW_GATES
    old_slots = slot_after(n, old_gates, 0)
    slots[slot, MIDDLE] = old_slots + GIVEN_INVERSE + side
    for gate in range(old_gates, old_gates + count):
        gates[gate, _GROUP] = _EDITED
        slots[gates[gate, side], _WIRE] = slots[slot, _WIRE]
    slots[gates[old_gates + count - 1, side], MIDDLE] = old_slots + GIVEN + side


@subroutine
def _drop(
    n: int, slots: IntArray, gates: IntArray, after: IntArray, count: int, slot: int, side: int
) -> None:
    """One wire's part of dropping the CZ after ``slot``. The given gate stands in for them."""
    last = slot
    for _ in range(count):
        last = after[last]
        gates[gate_before(n, last), _GROUP] = _LEFT_OUT
    slots[slot, LEFT], slots[slot, MIDDLE] = last, len(after) + GIVEN + side


@subroutine
def _exchange(
    n: int, slots: IntArray, gates: IntArray, first: int, between: int, last: int, is_early: bool
) -> None:
    """Swap two CZ, whose shared wire has the slots ``first``, ``between`` and ``last``."""
    slots[between, RIGHT] = NONE
    if is_early:
        slots[first, LEFT] = between
    else:
        slots[last, LEFT], slots[last, RIGHT] = last, between
    gates[gate_before(n, between), side_of(n, between)] = last
    gates[gate_before(n, last), side_of(n, last)] = between
    gates[gate_before(n, last), _GROUP] = _EDITED


@subroutine
def _mark_early(n: int, gates: IntArray, after: IntArray, first: int, second: int) -> None:
    """Put the gates that the slots ``first`` and ``second`` wait for in the early group."""
    for slot in range(len(after) - 1, n - 1, -1):
        is_needed = after[slot] != NONE and gates[gate_before(n, after[slot]), _GROUP] == _EARLY
        if slot == first or slot == second or is_needed:
            gates[gate_before(n, slot), _GROUP] = _EARLY


@subroutine
def _read_off(n: int, slots: IntArray, gates: IntArray, size: int) -> tuple[IntArray, IntArray]:
    """The wires and the recipes of the ``size`` new slots, with each CZ's lower wire first."""
    order, count = np.empty(size, np.int64), n
    for slot in range(n):
        order[slot] = slot
    for group in range(_LEFT_OUT):
        for gate in range(len(gates)):
            if gates[gate, _GROUP] == group:
                low, high = gates[gate, 0], gates[gate, 1]
                if slots[low, _WIRE] > slots[high, _WIRE]:
                    low, high = high, low
                order[count], order[count + 1] = low, high
                count += 2
    wires, recipes = np.empty(size, np.int64), np.empty((size, 3), np.int64)
    for place in range(size):
        wires[place] = slots[order[place], _WIRE]
        for factor in range(3):
            recipes[place, factor] = slots[order[place], factor]
    return wires, recipes


@kernel
def rewire(
    n: int, wires: IntArray, change: int, first: int, second: int, is_early: bool
) -> tuple[IntArray, IntArray, int]:
    """Add, drop or exchange CZ.

    Args:
        n: The number of wires.
        wires: The wire of each slot.
        change: How many CZ to add, or minus how many to drop. With 0, two CZ are exchanged.
        first: The first slot of the insertion point; or the slot between the two CZ to exchange.
        second: Its second slot; or the slot after those two CZ on the wire that they share.
        is_early: In an exchange, whether the rotation between the CZ moves to before them both,
            and not to after them. Either way the exchange is exact if that rotation is diagonal.

    Returns:
        The new wires; a recipe for each new slot; and the depth, or −1 if this cannot be done.
    """
    before, after = neighbours(n, wires)
    slots, gates = _unedited(n, wires)
    is_possible = True
    if change == 0:
        _exchange(n, slots, gates, before[first], first, second, is_early)
        _mark_early(n, gates, after, before[first], before[partner(n, second)])
        # The later CZ cannot come first if it waits for the earlier one by way of other wires.
        is_possible = gates[gate_before(n, first), _GROUP] != _EARLY
    else:
        for side, slot in enumerate((first, second)):
            if change > 0:
                _add(n, slots, gates, change, slot, side)
            else:
                _drop(n, slots, gates, after, -change, slot, side)
        _mark_early(n, gates, after, first, second)
    new_wires, recipes = _read_off(n, slots, gates, len(wires) + 2 * change)
    depth = 0
    for reached in depths_before(n, neighbours(n, new_wires)[0]):
        depth = max(depth, reached)
    return new_wires, recipes, depth if is_possible else -1
