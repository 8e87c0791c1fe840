"""One gate of a disentangler on a window's amplitudes, and the way back with its gradient.

A gate is RZ(−φ) if the state is complex and then RY(−θ) on each of two wires, and last a CZ. The
amplitudes are floats [before, both qubits, after], where ``after`` counts the floats that follow.
Indices are unsigned, since a test for negative ones would keep the loops from being vectorised.
"""

import math

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import IntArray, RealArray


@subroutine
def _turn_phases(amplitudes: RealArray, after: int, first: float, second: float) -> None:
    """RZ(−first) ⊗ RZ(−second)."""
    for both in range(4):
        phase = ((1 - (both & 2)) * first + (1 - 2 * (both & 1)) * second) / 2
        cos, sin = math.cos(phase), math.sin(phase)
        for start in range(both * after, len(amplitudes), 4 * after):
            for k in range(after // 2):
                i, j = np.uint64(start + 2 * k), np.uint64(start + 2 * k + 1)
                real, imaginary = amplitudes[i], amplitudes[j]
                amplitudes[i] = cos * real - sin * imaginary
                amplitudes[j] = sin * real + cos * imaginary


@subroutine
def _turn(
    amplitudes: RealArray, after: int, first: float, second: float, signs: tuple[float, float]
) -> None:
    """RY(−first) ⊗ RY(−second), with the amplitude of 11 times one of the signs on either side."""
    c, s = math.cos(first / 2), math.sin(first / 2)
    d, t = math.cos(second / 2), math.sin(second / 2)
    step = np.uint64(after)
    for start in range(0, len(amplitudes), 4 * after):
        for k in range(after):
            i0 = np.uint64(start + k)
            i1, i2, i3 = i0 + step, i0 + step + step, i0 + step + step + step
            x0, x1 = amplitudes[i0], amplitudes[i1]
            x2, x3 = amplitudes[i2], signs[0] * amplitudes[i3]
            y0, y1, y2, y3 = c * x0 + s * x2, c * x1 + s * x3, c * x2 - s * x0, c * x3 - s * x1
            amplitudes[i0], amplitudes[i1] = d * y0 + t * y1, d * y1 - t * y0
            amplitudes[i2], amplitudes[i3] = d * y2 + t * y3, signs[1] * (d * y3 - t * y2)


@subroutine
def apply_gate(amplitudes: RealArray, after: int, angles: RealArray, at: int, floats: int) -> None:
    """The gate whose angles [wire, θ then φ] start ``at`` this index."""
    if floats == 2:
        _turn_phases(amplitudes, after, angles[at + 1], angles[at + 3])
    _turn(amplitudes, after, angles[at], angles[at + floats], (1.0, -1.0))


@subroutine
def undo_gate(
    both: RealArray, after: int, angles: RealArray, at: int, floats: int, gradient: RealArray
) -> None:
    """Take the amplitudes and then the loss's slopes in them, end to end, back through a gate.

    The gate's entries of ``gradient`` are filled on the way.
    """
    _turn(both, after, -angles[at], -angles[at + floats], (-1.0, 1.0))
    half, step = np.uint64(len(both) // 2), np.uint64(after)
    first = second = 0.0
    for start in range(0, len(both) // 2, 4 * after):
        for k in range(after):
            i0 = np.uint64(start + k)
            i1, i2, i3 = i0 + step, i0 + step + step, i0 + step + step + step
            x0, x1, x2, x3 = both[i0], both[i1], both[i2], both[i3]
            y0, y1, y2, y3 = both[half + i0], both[half + i1], both[half + i2], both[half + i3]
            first += y0 * x2 - y2 * x0 + y1 * x3 - y3 * x1
            second += y0 * x1 - y1 * x0 + y2 * x3 - y3 * x2
    gradient[at], gradient[at + floats] = first / 2, second / 2
    if floats == 2:
        first = second = 0.0
        for qubits in range(4):
            total = 0.0
            for start in range(qubits * after, len(both) // 2, 4 * after):
                for k in range(after // 2):
                    i, j = np.uint64(start + 2 * k), np.uint64(start + 2 * k + 1)
                    total += both[half + j] * both[i] - both[half + i] * both[j]
            first += (1 - (qubits & 2)) * total
            second += (1 - 2 * (qubits & 1)) * total
        gradient[at + 1], gradient[at + 3] = first / 2, second / 2
        _turn_phases(both, after, -angles[at + 1], -angles[at + 3])


@kernel
def run_gates(
    amplitudes: RealArray, left: int, bonds: IntArray, angles: RealArray, backwards: bool
) -> None:
    """Apply the gates with ``angles`` [gate, wire, θ then φ] in place, or undo them.

    ``left`` is the dimension of the bond to the left, and ``bonds`` count from the window's first.
    """
    floats, flat = angles.shape[2], angles.reshape(angles.size)
    for step in range(len(bonds)):
        gate = len(bonds) - 1 - step if backwards else step
        after, at = len(amplitudes) // (left << (bonds[gate] + 2)), 2 * floats * gate
        if backwards:
            _turn(amplitudes, after, -flat[at], -flat[at + floats], (-1.0, 1.0))
            if floats == 2:
                _turn_phases(amplitudes, after, -flat[at + 1], -flat[at + 3])
        else:
            apply_gate(amplitudes, after, flat, at, floats)
