"""Score and tune two-qubit gates by the Gram-matrix theorem, in the form that ``Cut`` explains.

A gate is a product of factors cos(θ/2)·terms[k, 0] + sin(θ/2)·terms[k, 1], the first rightmost.
"""

import math
from typing import Any

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import Array, RealArray

#: The power of the Schmidt values, the weight of the second, and the size at which they are smooth.
Tail = tuple[float, float, float]

# The first step and the longest, in radians.
_FIRST_TURN, _MAX_TURN = 0.3, 1.0


@subroutine
def _fill_gate(terms: Array, angles: RealArray, turned: int, gate: Array) -> None:
    """The gate, or twice its derivative in the angle ``turned``, which is that angle plus π."""
    for row in range(4):
        for column in range(4):
            gate[row, column] = row == column
    for k in range(len(angles)):
        half = (angles[k] + math.pi * (k == turned)) / 2
        cos, sin, even, odd = math.cos(half), math.sin(half), terms[k, 0], terms[k, 1]
        for column in range(4):
            old = gate[0, column], gate[1, column], gate[2, column], gate[3, column]
            for row in range(4):
                gate[row, column] = 0
                for p in range(4):
                    gate[row, column] += (cos * even[row, p] + sin * odd[row, p]) * old[p]


@subroutine
def _mixture(gate: Array, other: Array, xy: int, pq: int) -> Any:
    """Σ gate[xz, p] · conj(other[yz, q]), the factor of block pq in quarter xy of H."""
    x, y, p, q = xy & 2, 2 * (xy & 1), pq >> 2, pq & 3
    return gate[x, p] * other[y, q].conjugate() + gate[x + 1, p] * other[y + 1, q].conjugate()


@subroutine
def _loss(blocks: Array, terms: Array, angles: RealArray, tail: Tail, gradient: RealArray) -> float:
    """The loss after one gate. ``blocks`` is [pq, l·χ + m]. It fills ``gradient``."""
    area, chi = blocks.shape[1], int(math.sqrt(blocks.shape[1]))
    gates = np.empty((len(angles) + 1, 4, 4), blocks.dtype)
    for k in range(len(gates)):
        _fill_gate(terms, angles, k, gates[k])
    gate, quarter = gates[-1], np.empty(area, blocks.dtype)
    hermitian = np.empty((2 * chi, 2 * chi), blocks.dtype)
    for xy in range(4):
        for lm in range(area):
            quarter[lm] = 0
        for pq in range(16):
            factor = _mixture(gate, gate, xy, pq)
            for lm in range(area):
                quarter[lm] += factor * blocks[pq, lm]
        for lm in range(area):
            hermitian[(xy >> 1) * chi + lm // chi, (xy & 1) * chi + lm % chi] = quarter[lm]
    squares, vectors = np.linalg.eigh(hermitian)

    power, second_weight, smoothing = tail
    loss, slopes = 0.0, np.empty(2 * chi - 1)
    for k in range(len(slopes)):
        smooth = max(squares[k], 0.0) + smoothing * smoothing
        term = smooth ** (power / 2) * (second_weight if k == len(slopes) - 1 else 1.0)
        loss, slopes[k] = loss + term, power / 2 * term / smooth

    # The loss has the slope Σ f′(Λ²)·|v⟩⟨v| in H, which is finite where values coincide.
    for k in range(len(angles)):
        gradient[k] = 0.0
    for xy in range(4):
        for lm in range(area):
            row, column, quarter[lm] = (xy >> 1) * chi + lm // chi, (xy & 1) * chi + lm % chi, 0
            for k in range(len(slopes)):
                quarter[lm] += slopes[k] * vectors[row, k].conjugate() * vectors[column, k]
        for pq in range(16):
            pull = 0 * quarter[0]
            for lm in range(area):
                pull += quarter[lm] * blocks[pq, lm]
            for k in range(len(angles)):
                gradient[k] += (pull * _mixture(gates[k], gate, xy, pq)).real
    return loss


@kernel
def tune_gates(blocks: Array, terms: Array, pool: RealArray, tail: Tail, steps: int) -> RealArray:
    """The loss of each gate, after ``steps`` of BFGS on its row of angles in ``pool``, in place."""
    size = pool.shape[1]
    losses, inverse, work = np.empty(len(pool)), np.empty((size, size)), np.empty((5, size))
    gradient, trial, trial_gradient, s, hy = work[0], work[1], work[2], work[3], work[4]
    for index in range(len(pool)):
        angles = pool[index]
        loss, longest, steepest = _loss(blocks, terms, angles, tail, gradient), _MAX_TURN, 1e-300
        for i in range(size):
            steepest = max(steepest, abs(gradient[i]))
        for i in range(size):
            for j in range(size):
                inverse[i, j] = (i == j) * _FIRST_TURN / steepest
        for _ in range(steps):
            turn = 0.0
            for i in range(size):
                s[i] = 0.0
                for j in range(size):
                    s[i] -= inverse[i, j] * gradient[j]
                turn = max(turn, abs(s[i]))
            for i in range(size):
                s[i] *= min(1.0, longest / (turn + 1e-300))
                trial[i] = angles[i] + s[i]
            trial_loss, sy, yhy = _loss(blocks, terms, trial, tail, trial_gradient), 0.0, 0.0
            # A step that fails still teaches the curvature, so no line search is needed.
            for i in range(size):
                hy[i] = 0.0
                for j in range(size):
                    hy[i] += inverse[i, j] * (trial_gradient[j] - gradient[j])
                sy += s[i] * (trial_gradient[i] - gradient[i])
                yhy += hy[i] * (trial_gradient[i] - gradient[i])
            for i in range(size):
                for j in range(size):
                    if sy > 1e-14 * loss:
                        change = (1 + yhy / sy) * s[i] * s[j] - s[i] * hy[j] - hy[i] * s[j]
                        inverse[i, j] += change / sy
            longest = _MAX_TURN if trial_loss < loss else min(turn, longest) / 2
            if trial_loss < loss:
                loss = trial_loss
                for i in range(size):
                    angles[i], gradient[i] = trial[i], trial_gradient[i]
        losses[index] = loss
    return losses
