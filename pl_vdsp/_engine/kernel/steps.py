"""Spell out a plan as the steps of the kernel, by following which bit holds which index."""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import IntArray

#: What a plan does: run a CZ, or its left or right half, and open or close a wire.
#: ROTATE and MULTIPLY are what the last two become, where SEND does not serve.
GATE, SEND, RECEIVE, MULTIPLY, ROTATE, OPEN, CLOSE = range(7)
COLUMNS = 7
#: The columns of a chain's sites: the bits of the bonds to the left, and where the tensors start
#: among the constants. The ket's start is −1 for ``|0⟩``. A last row closes the chain.
BRA_BITS, KET_BITS, BRA_AT, KET_AT = range(4)

_BRA, _KET = -1, -2
# Keeps a tensor and its adjoint out of the same sets of the cache.
_STAGGER = 272


@subroutine
def _bits_of(owners: IntArray, count: int, owner: int) -> int:
    mask = 0
    for bit in range(count):
        mask |= (owners[bit] == owner) << bit
    return mask


@subroutine
def _replace(owners: IntArray, count: int, mask: int, bottom: int, top: int) -> int:
    """Drop the bits of ``mask``, and add bits of the bra's bond below and of the ket's above."""
    kept = 0
    for bit in range(count):
        owners[kept] = owners[bit]
        kept += 1 - (mask >> bit & 1)
    for bit in range(bottom + kept + top - 1, -1, -1):
        owners[bit] = (
            _BRA if bit < bottom else _KET if bit >= bottom + kept else owners[bit - bottom]
        )
    return bottom + kept + top


@kernel
def list_steps(
    plan: IntArray, n: int, wires: IntArray, sites: IntArray, lane_bits: int
) -> IntArray:
    """Rows of (kind, size, place, a, b, p, q), from rows of (kind, slot) and each slot's wire.

    A step leaves ``size`` entries at ``place`` on the tape. It acts by the slots a and b on the
    bits p and q; or, for MULTIPLY, by the matrix of b rows at a. Row 0 is the first tensor, and
    holds the number of steps, the room for an adjoint, the tape's length and where the bra is.
    With only the last of the ``sites``, no wire is closed and the first ones lie within a vector.
    """
    idle = len(wires)
    steps = np.empty((1 + 2 * len(plan), COLUMNS), np.int64)
    owners, bits = np.empty(64, np.int64), lane_bits
    for bit in range(bits):
        owners[bit] = _BRA
    is_dense, opened = len(sites) == 1, 0
    count = place = 0
    size = largest = end = 1 << bits
    for index in range(len(plan)):
        kind, a, wire, b, q = plan[index, 0], plan[index, 1], wires[plan[index, 1]], idle, 0
        p, other = _bits_of(owners, bits, wire), n + ((a - n) ^ 1)
        if kind == GATE:
            b, q = other, _bits_of(owners, bits, wires[other])
        elif kind == RECEIVE:
            p, q, place = _bits_of(owners, bits, other), p, place + size
            bits = _replace(owners, bits, p, 0, 0)
        elif kind == CLOSE:
            p, place = p | _bits_of(owners, bits, _BRA), place + size
            kind, a, b = MULTIPLY, sites[wire, BRA_AT], 2 << sites[wire, BRA_BITS]
            bits = _replace(owners, bits, p, sites[wire + 1, BRA_BITS], 0)
            q = _bits_of(owners, bits, _BRA)
        elif is_dense and opened < lane_bits:
            kind, owners[opened], p, q = ROTATE, wire, 1 << opened, 1 + (opened == 0)
            opened += 1
        elif kind == OPEN and not is_dense and sites[wire, KET_AT] >= 0:
            p, place = _bits_of(owners, bits, _KET), place + size
            bits = _replace(owners, bits, p, 0, sites[wire + 1, KET_BITS] + 1)
            q, owners[bits - 1], count = _bits_of(owners, bits, _KET), wire, count + 1
            step = MULTIPLY, 1 << bits, place, sites[wire, KET_AT], 1 << sites[wire, KET_BITS], p, q
            for column in range(COLUMNS):
                steps[count, column] = step[column]
            kind, p, q = ROTATE, 1 << (bits - 1), 1
        else:
            for bit in range(bits):
                owners[bit] = a if owners[bit] == wire else owners[bit]
            kind, owners[bits], bits = SEND, wire, bits + 1
        if (kind == GATE or kind == ROTATE) and p > q:
            a, b, p, q = b, a, q, p
        size, count = 1 << bits, count + 1
        largest, end = max(largest, size), max(end, place + size)
        step = kind, size, place, a, b, p, q
        for column in range(COLUMNS):
            steps[count, column] = step[column]
    step = count, 1 << lane_bits, 0, largest + _STAGGER, end, sites[-1, BRA_AT], 0
    for column in range(COLUMNS):
        steps[0, column] = step[column]
    return steps
