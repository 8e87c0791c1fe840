"""Spell out a plan as the steps of the kernel, by following which bit holds which index.

The kernel works on one flat tensor, and each of its indices is a bit of an entry's number. The
array ``held`` says what each bit holds, lowest bit first:

- a wire, by its number;
- the index that the left half of a CZ has sent, by the number of the slot that follows that half;
- a bit of the bra's bond, which is always lowest, or a bit of the ket's bond.

Tensors lie on a *tape*. A step that can be undone works in place. Any other writes its result
after its input, which the way back needs again.
"""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.slots import partner
from pl_vdsp._support.types import IntArray

#: What a row of a plan does: run a CZ, or its left or its right half, and open or close a wire.
GATE, SEND, RECEIVE, OPEN, CLOSE = range(5)
#: A step is one of the first three, or a product with a constant matrix.
MULTIPLY = 5

#: The columns of every step: what it is, and the size and the place of the tensor that it leaves.
KIND, SIZE, PLACE = 0, 1, 2
#: GATE applies a CZ, if it has one, and then a slot on BIT and another on the higher OTHER_BIT.
#: SEND takes its wire from BIT, or from ``|0⟩`` if that is 0. RECEIVE finds its wire in BIT, and
#: the index that was sent in OTHER_BIT. A bit is given by its value.
SLOT, BIT, OTHER_SLOT, OTHER_BIT, HAS_CZ = 3, 4, 5, 6, 7
#: MULTIPLY: where its matrix starts, its number of rows, and masks of the bits it sums and makes.
MATRIX_AT, MATRIX_ROWS, BITS_IN, BITS_OUT = 8, 9, 10, 11
COLUMNS = 12

#: The columns of a chain's sites: the bits of the bonds to the left, and where the tensors start
#: among the matrices. A last row closes the chain.
BRA_BITS, KET_BITS, BRA_AT, KET_AT = range(4)
#: In place of KET_AT, for a wire that starts in ``|0⟩``.
NO_TENSOR = -1
#: What ``held`` says of a bit of the bra's bond, of the ket's bond, and of one that no step uses.
BRA_BOND, KET_BOND, SPECTATOR = -1, -2, -3

_MOST_BITS = 64


@subroutine
def _mask_of(held: IntArray, bits: int, index: int) -> int:
    """The mask of those among the tensor's ``bits`` that hold this ``index``."""
    mask = 0
    for bit in range(bits):
        if held[bit] == index:
            mask |= 1 << bit
    return mask


@subroutine
def _remove(held: IntArray, bits: int, mask: int) -> int:
    """Remove the bits of ``mask``, move the others down, and return how many are left."""
    kept = 0
    for bit in range(bits):
        if not mask >> bit & 1:
            held[kept] = held[bit]
            kept += 1
    return kept


@subroutine
def _on_two_bits(step: IntArray, slot: int, bit: int, other_slot: int, other_bit: int) -> None:
    if bit > other_bit:
        slot, bit, other_slot, other_bit = other_slot, other_bit, slot, bit
    step[KIND], step[SLOT], step[BIT] = GATE, slot, bit
    step[OTHER_SLOT], step[OTHER_BIT] = other_slot, other_bit


@subroutine
def _send(step: IntArray, held: IntArray, bits: int, slot: int, wire: int) -> int:
    """The wire moves to a new top bit. Its old bit, if it had one, keeps the index that is sent."""
    step[KIND], step[SLOT], step[BIT] = SEND, slot, _mask_of(held, bits, wire)
    for bit in range(bits):
        if held[bit] == wire:
            held[bit] = slot
    held[bits] = wire
    return bits + 1


@subroutine
def _receive(step: IntArray, held: IntArray, bits: int, slot: int, wire: int, sender: int) -> int:
    """The index that the slot ``sender`` sent is summed over."""
    step[KIND], step[SLOT] = RECEIVE, slot
    step[BIT], step[OTHER_BIT] = _mask_of(held, bits, wire), _mask_of(held, bits, sender)
    return _remove(held, bits, step[OTHER_BIT])


@subroutine
def _take_from_ket(step: IntArray, held: IntArray, bits: int, wire: int, sites: IntArray) -> int:
    """The ket's tensor turns its left bond into its right bond and, on top of that, the wire."""
    step[KIND], step[MATRIX_AT] = MULTIPLY, sites[wire, KET_AT]
    step[MATRIX_ROWS], step[BITS_IN] = 1 << sites[wire, KET_BITS], _mask_of(held, bits, KET_BOND)
    kept = _remove(held, bits, step[BITS_IN])
    top: int = kept + sites[wire + 1, KET_BITS]
    for bit in range(kept, top):
        held[bit] = KET_BOND
    held[top] = wire
    step[BITS_OUT] = (2 << top) - (1 << kept)
    return top + 1


@subroutine
def _close(step: IntArray, held: IntArray, bits: int, wire: int, sites: IntArray) -> int:
    """The bra's tensor turns its left bond and the wire into its right bond."""
    step[KIND], step[MATRIX_AT] = MULTIPLY, sites[wire, BRA_AT]
    step[MATRIX_ROWS] = 2 << sites[wire, BRA_BITS]
    step[BITS_IN] = _mask_of(held, bits, wire) | _mask_of(held, bits, BRA_BOND)
    kept = _remove(held, bits, step[BITS_IN])
    bond_bits: int = sites[wire + 1, BRA_BITS]
    for bit in range(kept - 1, -1, -1):
        held[bond_bits + bit] = held[bit]
    for bit in range(bond_bits):
        held[bit] = BRA_BOND
    step[BITS_OUT] = (1 << bond_bits) - 1
    return bond_bits + kept


@kernel
def list_steps(
    plan: IntArray, n: int, wires: IntArray, sites: IntArray, held_at_first: IntArray
) -> tuple[IntArray, int, int]:
    """The steps for a ``plan``, whose rows are (action, slot).

    Args:
        plan: From plan.py.
        n: The number of wires.
        wires: The wire of each slot.
        sites: Those of a chain, or no rows where the bra is dense and no wire is closed.
        held_at_first: What each bit of the first tensor holds.

    Returns:
        The steps, after a row 0 that gives the size of the first tensor; the size of the largest
        tensor; and the length of the tape.
    """
    steps = np.zeros((1 + 2 * len(plan), COLUMNS), np.int64)
    held, bits = np.empty(_MOST_BITS, np.int64), len(held_at_first)
    for bit in range(bits):
        held[bit] = held_at_first[bit]
    steps[0, SIZE] = 1 << bits
    idle_slot, count = len(wires), 0
    for row in range(len(plan)):
        action, slot = plan[row, 0], plan[row, 1]
        wire = wires[slot]
        if action == OPEN and len(sites) and sites[wire, KET_AT] != NO_TENSOR:
            count += 1
            bits = _take_from_ket(steps[count], held, bits, wire, sites)
            steps[count, SIZE] = 1 << bits
        count += 1
        step, wire_bit = steps[count], _mask_of(held, bits, wire)
        if action == GATE:
            other = partner(n, slot)
            _on_two_bits(step, slot, wire_bit, other, _mask_of(held, bits, wires[other]))
            step[HAS_CZ] = True
        elif action == OPEN and wire_bit:
            # The tensor holds the wire already. A gate needs two bits, so any other one idles.
            _on_two_bits(step, slot, wire_bit, idle_slot, 2 if wire_bit == 1 else 1)
        elif action == OPEN or action == SEND:
            bits = _send(step, held, bits, slot, wire)
        elif action == RECEIVE:
            bits = _receive(step, held, bits, slot, wire, partner(n, slot))
        else:
            bits = _close(step, held, bits, wire, sites)
        step[SIZE] = 1 << bits

    largest = tape_length = steps[0, SIZE]
    for row in range(1, count + 1):
        steps[row, PLACE] = steps[row - 1, PLACE]
        if steps[row, KIND] == RECEIVE or steps[row, KIND] == MULTIPLY:
            steps[row, PLACE] += steps[row - 1, SIZE]
        largest = max(largest, steps[row, SIZE])
        tape_length = max(tape_length, steps[row, PLACE] + steps[row, SIZE])
    return steps[: count + 1], largest, tape_length
