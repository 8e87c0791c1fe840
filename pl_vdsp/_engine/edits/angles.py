"""Carry a circuit's angles, and what BFGS has learnt of them, over an edit."""

import cmath
import math

import numpy as np

from pl_vdsp._engine.edits.wiring import NONE
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import Array, IntArray, RealArray


@subroutine
def slot_matrix(theta: float, phi: float, out: Array) -> None:
    """RZ(φ)·RY(θ), up to a phase."""
    cos, sin, turn = math.cos(theta / 2), math.sin(theta / 2), complex(math.cos(phi), math.sin(phi))
    out[0, 0], out[0, 1], out[1, 0], out[1, 1] = cos, -sin, turn * sin, turn * cos


@kernel
def reassign(
    slots: RealArray, wires: IntArray, recipes: IntArray, gates: Array
) -> tuple[RealArray, IntArray]:
    """The slots for the ``recipes`` of :func:`rewire`, with these two one-qubit ``gates``.

    What a slot cannot hold is a diagonal gate, which moves back along its wire.

    Returns:
        The slots, and for each new angle the two old ones that it follows to first order: each as
        its number plus 1 with a sign, or as 0.
    """
    size, width = slots.shape
    new, sources = np.empty((len(wires), width)), np.empty((len(wires) * width, 2), np.int64)
    owed, m = np.empty(len(wires)), np.empty((2, 2), np.complex128)
    for wire in range(len(wires)):
        owed[wire] = 0.0
    for place in range(len(wires) - 1, -1, -1):
        wire, old = wires[place], recipes[place, 2]
        # The product so far: diag(1, exp(i·owed)) times the factors.
        a, b, c, d = 1 + 0j, 0j, 0j, complex(math.cos(owed[wire]), math.sin(owed[wire]))
        for index in range(3):
            factor = recipes[place, index]
            if index != 1:
                sign = 1 if width == 2 or (a * d - b * c).real > 0 else -1
                for k in range(width):
                    is_old = 0 <= factor < size
                    sources[width * place + k, 1 - index // 2] = (
                        is_old * sign * (width * factor + k + 1)
                    )
            if factor == NONE:
                continue
            if factor < size:
                slot_matrix(slots[factor, 0], slots[factor, -1] * (width - 1), m)
            else:
                gate, is_inverse = gates[(factor - size) & 1], factor >= size + 2
                # Real data has real gates, but for a factor of i.
                phase = (
                    1j if width == 1 and abs(gate[0, 0].imag) + abs(gate[1, 0].imag) > 0.5 else 1.0
                )
                for k in range(4):
                    i, j = k >> 1, k & 1
                    m[i, j] = (phase * gate[j, i]).conjugate() if is_inverse else phase * gate[i, j]
            a, b = a * m[0, 0] + b * m[1, 0], a * m[0, 1] + b * m[1, 1]
            c, d = c * m[0, 0] + d * m[1, 0], c * m[0, 1] + d * m[1, 1]
        if width == 1:
            new[place, 0] = 2 * math.atan2(c.real, a.real)
            owed[wire] = 0.0 if (a * d - b * c).real > 0 else math.pi
            continue
        # (θ, φ) and (−θ, φ + π) are the same slot. The old angle's side keeps its derivatives.
        flip = math.pi if old != NONE and math.sin(slots[old, 0]) < 0 else 0.0
        top, bottom = cmath.phase(a), cmath.phase(c) + flip
        new[place, 0] = 2 * math.atan2(abs(c), abs(a)) * math.cos(flip)
        new[place, 1], owed[wire] = bottom - top, cmath.phase(a * d - b * c) - top - bottom
    return new, sources


@kernel
def carry(inverse: Array, sources: IntArray, fresh: float, out: Array) -> None:
    """Fill the zeros of ``out`` with the ``inverse`` Hessian, and ``fresh`` for each new angle."""
    size = len(sources)
    picks, signs = np.empty((2, size), np.uint64), np.empty((2, size), out.dtype)
    for i in range(size):
        for k in range(2):
            picks[k, i], signs[k, i] = max(abs(sources[i, k]) - 1, 0), np.sign(sources[i, k])
    for i in range(size):
        for k in range(2):
            if sources[i, k]:
                row, into, weight = inverse[picks[k, i]], out[i], signs[k, i]
                for j in range(size):
                    into[j] += weight * (
                        signs[0, j] * row[picks[0, j]] + signs[1, j] * row[picks[1, j]]
                    )
        if not (sources[i, 0] or sources[i, 1]):
            out[i, i] = fresh
