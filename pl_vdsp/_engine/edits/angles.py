"""Carry a circuit's angles, and what BFGS has learnt of them, over an edit."""

import cmath
import math

import numpy as np

from pl_vdsp._engine.edits.links import NONE
from pl_vdsp._engine.edits.wiring import GIVEN_INVERSE, LEFT, MIDDLE, RIGHT
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import Array, IntArray, RealArray


@subroutine
def slot_matrix(theta: float, phi: float, out: Array) -> None:
    """RZ(φ)·RY(θ), up to a phase."""
    cos, sin, turn = math.cos(theta / 2), math.sin(theta / 2), complex(math.cos(phi), math.sin(phi))
    out[0, 0], out[0, 1], out[1, 0], out[1, 1] = cos, -sin, turn * sin, turn * cos


@subroutine
def _factor_matrix(factor: int, slots: RealArray, gates: Array, out: Array) -> None:
    """The gate that a factor of a recipe stands for."""
    is_real = slots.shape[1] == 1
    if factor < len(slots):
        slot_matrix(slots[factor, 0], 0.0 if is_real else slots[factor, 1], out)
        return
    given = factor - len(slots)
    gate = gates[given % 2]
    # Real data has real gates, but for a factor of i.
    phase = 1j if is_real and abs(gate[0, 0].imag) + abs(gate[1, 0].imag) > 0.5 else 1.0
    for i in range(2):
        for j in range(2):
            is_inverse = given >= GIVEN_INVERSE
            out[i, j] = (phase * gate[j, i]).conjugate() if is_inverse else phase * gate[i, j]


@kernel
def reassign(
    slots: RealArray, wires: IntArray, recipes: IntArray, gates: Array
) -> tuple[RealArray, IntArray, RealArray]:
    """The slots for the ``recipes`` of :func:`rewire`, with these two one-qubit ``gates``.

    What a slot cannot hold is a gate diag(1, exp(iα)), which moves back along its wire.

    Returns:
        The slots. Then for each new angle the two old ones that it follows to first order, each as
        its number plus 1 with a sign, or as 0. Last the α that is left before the first slot of
        each wire, where it does nothing to ``|0⟩``.
    """
    per_slot = slots.shape[1]
    new, sources = np.empty((len(wires), per_slot)), np.empty((len(wires) * per_slot, 2), np.int64)
    alphas, m = np.empty(len(wires)), np.empty((2, 2), np.complex128)
    for wire in range(len(wires)):
        alphas[wire] = 0.0
    for place in range(len(wires) - 1, -1, -1):
        wire = wires[place]
        # [[a, b], [c, d]] is the diagonal gate from later slots, times the factors so far.
        a, b, c, d = 1 + 0j, 0j, 0j, complex(math.cos(alphas[wire]), math.sin(alphas[wire]))
        for position in range(3):
            factor = recipes[place, position]
            if position != MIDDLE:
                # A reflection on the left of an RY reverses its angle.
                sign = 1 if per_slot == 2 or (a * d - b * c).real > 0 else -1
                for k in range(per_slot):
                    source = sign * (per_slot * factor + k + 1) if 0 <= factor < len(slots) else 0
                    sources[per_slot * place + k, 1 if position == LEFT else 0] = source
            if factor != NONE:
                _factor_matrix(factor, slots, gates, m)
                a, b = a * m[0, 0] + b * m[1, 0], a * m[0, 1] + b * m[1, 1]
                c, d = c * m[0, 0] + d * m[1, 0], c * m[0, 1] + d * m[1, 1]
        determinant = a * d - b * c
        if per_slot == 1:
            new[place, 0] = 2 * math.atan2(c.real, a.real)
            alphas[wire] = 0.0 if determinant.real > 0 else math.pi
            continue
        # (θ, φ) and (−θ, φ + π) are the same slot. The old angle's side keeps its derivatives.
        old = recipes[place, RIGHT]
        flip = math.pi if old != NONE and math.sin(slots[old, 0]) < 0 else 0.0
        top, bottom = cmath.phase(a), cmath.phase(c) + flip
        new[place, 0] = 2 * math.atan2(abs(c), abs(a)) * math.cos(flip)
        new[place, 1], alphas[wire] = bottom - top, cmath.phase(determinant) - top - bottom
    return new, sources, alphas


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
