"""The loss of a window's bonds after some gates, and its gradient in their angles.

A bond's *soft rank* is Σᵢ log(1 + Λᵢ²/s²) = log det(1 + H/s²), for the Gram matrix H whose
eigenvalues are the Λᵢ². So it takes a Cholesky factor, and no eigenvalue. The loss is the sum of
the logarithms of the soft ranks.

H is the matrix of the Gram-matrix theorem, as gram.py derives it. Here the gates mix its factor,
the window's amplitudes in the Schmidt bases of the two outer bonds, and not its blocks. That serves
several bonds at once.
"""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.jit import as_flag, subroutine
from pl_vdsp._engine.window.gates import apply_gate, undo_gate
from pl_vdsp._engine.window.lapack import Routines, add_product, fill_gram, invert
from pl_vdsp._support.types import IntArray, RealArray


class Task(NamedTuple):
    """Gates on a window.

    Attributes:
        amplitudes: The floats of [bond to the left, the window's qubits, bond to the right].
        left: The dimension of the bond to the left.
        num_bonds: How many bonds lie between the window's qubits.
        bonds: The bond of each gate, counted from the window's first.
        smoothing: s, under which a Schmidt value hardly counts.
    """

    amplitudes: RealArray
    left: int
    num_bonds: int
    bonds: IntArray
    smoothing: float
    lapack: Routines


@subroutine
def make_room(task: Task) -> tuple[RealArray, RealArray]:
    """Room for the amplitudes and their slopes, and for the Gram matrices and theirs."""
    size = len(task.amplitudes)
    return np.empty(2 * size), np.empty(4 * size + 8)


@subroutine
def _trace_out(
    large: RealArray, small: RealArray, size: int, floats: int, is_last: bool, is_adjoint: bool
) -> None:
    """Add to ``small`` the trace of ``large`` over its last or first qubit, or do the adjoint."""
    stride, shift = (2, 1) if is_last else (1, size)
    for bit in range(2):
        for row in range(size):
            start = ((stride * row + shift * bit) * 2 * size + shift * bit) * floats
            for part in range(floats):
                for column in range(row + 1):
                    i = np.uint64(start + stride * column * floats + part)
                    j = np.uint64((row * size + column) * floats + part)
                    if is_adjoint:
                        large[i] += small[j]
                    else:
                        small[j] += large[i]


@subroutine
def _one_side(
    task: Task, both: RealArray, grams: RealArray, rows: int, count: int, of_rows: bool
) -> float:
    """The loss of ``count`` bonds, outwards from the one with this many ``rows``.

    Their Gram matrices are partial traces of the first's. The slopes are added to ``both``.
    """
    lapack, floats, half = task.lapack, task.lapack.floats, len(both) // 2
    columns = half // floats // rows
    size, at, loss = rows if of_rows else columns, 0, 0.0
    fill_gram(lapack, both, rows, columns, of_rows, grams)
    for k in range(count):
        gram, area = grams[at:], size * size * floats
        if k + 1 < count:
            for i in range(area // 4):
                gram[area + i] = 0.0
            _trace_out(gram, gram[area:], size // 2, floats, of_rows, as_flag(False))
        for i in range(size):
            gram[i * (size + 1) * floats] += task.smoothing**2
        soft_rank = invert(lapack, gram, size) - 2 * size * math.log(task.smoothing)
        loss += math.log(soft_rank)
        for i in range(area):
            gram[i] *= 2 / soft_rank
        if k + 1 < count:
            at, size = at + area, size // 2
    for _ in range(count - 1):
        before = at - 4 * size * size * floats
        _trace_out(grams[before:], grams[at:], size, floats, of_rows, as_flag(True))
        at, size = before, 2 * size
    add_product(lapack, both, rows, columns, of_rows, grams, both[half:])
    return loss


@subroutine
def loss_and_gradient(
    task: Task, angles: RealArray, both: RealArray, grams: RealArray, gradient: RealArray
) -> float:
    """The loss after the gates. It fills ``gradient``, and works in what :func:`make_room` gave."""
    size, floats = len(task.amplitudes), task.lapack.floats
    for i in range(size):
        both[i], both[size + i] = task.amplitudes[i], 0.0
    for gate in range(len(task.bonds)):
        after = size // (task.left << (task.bonds[gate] + 2))
        apply_gate(both[:size], after, angles, 2 * floats * gate, floats)

    # Each bond takes the Gram matrix of its smaller side.
    lefts = 0
    while lefts < task.num_bonds and (task.left << (lefts + 1)) ** 2 * floats <= size:
        lefts += 1
    loss = 0.0
    for side in range(2):
        count = task.num_bonds - lefts if side else lefts
        if count:
            loss += _one_side(task, both, grams, task.left << (lefts + side), count, side == 0)

    for gate in range(len(task.bonds) - 1, -1, -1):
        after = size // (task.left << (task.bonds[gate] + 2))
        undo_gate(both, after, angles, 2 * floats * gate, floats, gradient)
    return loss
