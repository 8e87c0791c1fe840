"""Full BFGS on −log F. It is compiled with the loss, since a step takes only microseconds."""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.contract import Network
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.loss import log_loss
from pl_vdsp._support.types import Array, RealArray

#: A loss below this is rounding error.
EXACT_LOSS = 2e-15
#: Progress is judged over this many steps.
WINDOW = 12

# The weak Wolfe conditions, with their textbook constants.
_SUFFICIENT_DECREASE, _CURVATURE = 1e-4, 0.9
_MAX_LINE_STEPS = 12
# The loss is periodic, so a longer step, in radians, means nothing.
_MAX_TURN = 1.0


class Stopping(NamedTuple):
    """When to stop.

    Attributes:
        evaluations: The most evaluations of the loss.
        tolerance: Stop when a window of steps gains less than this share of the loss.
        rival: A loss to beat.
        patience: Give up on the rival when this many more such windows would not beat it.
        enough: Stop at this loss.
    """

    evaluations: int
    tolerance: float = 1e-4
    rival: float = math.inf
    patience: float = 4.0
    enough: float = EXACT_LOSS


@subroutine
def _dot(u: RealArray, v: RealArray) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@subroutine
def _update(
    inverse: RealArray, s: RealArray, y: RealArray, gradient: RealArray, newton: RealArray
) -> None:
    """Teach ``inverse`` the step s and the change y that led to ``gradient``.

    ``newton`` holds inverse @ gradient, before and after. ``y`` is used up.
    """
    sy, before, y_gradient = _dot(s, y), _dot(y, newton), 0.0
    for i in range(len(s)):
        product = _dot(inverse[i], gradient)
        y_gradient += y[i] * product
        y[i], newton[i] = product - newton[i], product
    if sy <= 0:
        return
    # H += s·uᵀ + u·sᵀ, with u = (1 + yᵀHy / sy)·s / 2sy − Hy / sy.
    u, scale = y, (1 + (y_gradient - before) / sy) / 2
    for i in range(len(s)):
        u[i] = (scale * s[i] - y[i]) / sy
    u_gradient, s_gradient = _dot(u, gradient), _dot(s, gradient)
    for i in range(len(s)):
        row, s_i, u_i = inverse[i], s[i], u[i]
        for j in range(len(s)):
            row[j] += s_i * u[j] + u_i * s[j]
        newton[i] += s_i * u_gradient + u_i * s_gradient


@kernel
def minimise(
    network: Network, angles: RealArray, inverse: RealArray, work: Array, stopping: Stopping
) -> tuple[float, int]:
    """Improve ``angles`` and the estimate of the ``inverse`` Hessian, both in place.

    Returns:
        The loss, and the number of evaluations spent.
    """
    size = len(angles)
    vectors, recent = np.empty((5, size)), np.empty(WINDOW)
    gradient, newton, trial, trial_gradient = vectors[0], vectors[1], vectors[2], vectors[3]
    loss, spent, steps = log_loss(network, angles, work, gradient), 1, 0
    for i in range(size):
        newton[i] = _dot(inverse[i], gradient)

    while spent < stopping.evaluations and loss > stopping.enough:
        if steps >= WINDOW:
            gain = recent[steps % WINDOW] - loss
            if gain < max(stopping.tolerance * loss, (loss - stopping.rival) / stopping.patience):
                break
        recent[steps % WINDOW] = loss
        steps += 1

        slope, turn = -_dot(gradient, newton), 0.0
        if not slope < 0:
            break
        for i in range(size):
            turn = max(turn, abs(newton[i]))
        longest = _MAX_TURN / turn
        length, accepted, trial_loss = min(1.0, longest), False, loss
        for _ in range(_MAX_LINE_STEPS):
            for i in range(size):
                trial[i] = angles[i] - length * newton[i]
            trial_loss = log_loss(network, trial, work, trial_gradient)
            spent += 1
            accepted = trial_loss < loss + _SUFFICIENT_DECREASE * length * slope
            if not accepted:
                parabola = -slope * length / (2 * (trial_loss - loss - slope * length))
                length = longest = length * min(max(parabola, 0.05), 0.5)
            elif length < longest and -_dot(trial_gradient, newton) < _CURVATURE * slope:
                length = min(4 * length, longest)
            else:
                break
        if not accepted:
            break

        step, change = trial, vectors[4]
        for i in range(size):
            angles[i], step[i] = trial[i], trial[i] - angles[i]
            gradient[i], change[i] = trial_gradient[i], trial_gradient[i] - gradient[i]
        loss = trial_loss
        _update(inverse, step, change, gradient, newton)
    return loss, spent
