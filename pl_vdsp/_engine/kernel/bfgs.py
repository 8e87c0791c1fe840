"""Full BFGS on −log F. It is compiled with the loss, since a step takes only microseconds."""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.loss import Network, log_loss, make_room
from pl_vdsp._engine.kernel.native import call
from pl_vdsp._support.types import Array, RealArray

#: A loss below this is rounding error.
EXACT_LOSS = 2e-15

# Progress is judged over a stretch of this many steps.
_STRETCH = 12
# The weak Wolfe conditions, with their textbook constants.
_SUFFICIENT_DECREASE, _CURVATURE = 1e-4, 0.9
# A line search that needs more tries than this has met rounding error.
_MAX_LINE_STEPS = 12
# The loss is periodic, so a longer step, in radians, means nothing.
_MAX_TURN = 1.0


class Stopping(NamedTuple):
    """When to stop.

    Attributes:
        evaluations: The most evaluations of the loss.
        tolerance: Stop when a stretch of steps gains less than this share of the loss.
        rival: A loss to beat.
        patience: Give up on the rival when this many more such stretches would not beat it.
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
def _learn(vectors: RealArray, step: RealArray, change: RealArray, newton: RealArray) -> None:
    """Turn a step and its change of gradient into the update H += s·uᵀ + u·sᵀ.

    ``vectors`` hold s, u, the new gradient g and H·g. ``newton`` was H times the old gradient, and
    becomes the updated H times the new one.
    """
    s, u, gradient, product = vectors[0], vectors[1], vectors[2], vectors[3]
    sy = _dot(step, change)
    inverse = 1 / sy if sy > 0 else 0.0
    # u = (1 + yᵀHy / sy)·s / 2sy − Hy / sy, for the change y.
    scale = (1 + (_dot(change, product) - _dot(change, newton)) * inverse) / 2
    for i in range(len(s)):
        s[i], u[i] = step[i], (scale * step[i] - product[i] + newton[i]) * inverse
    u_gradient, s_gradient = _dot(u, gradient), _dot(s, gradient)
    for i in range(len(s)):
        newton[i] = product[i] + s[i] * u_gradient + u[i] * s_gradient


@kernel
def minimise(
    network: Network, angles: RealArray, inverse: Array, update: int, stopping: Stopping
) -> tuple[float, int]:
    """Improve ``angles`` and the estimate of the ``inverse`` Hessian, both in place.

    That comes as the bytes of a padded square, with the address of the ``update`` for its type.

    Returns:
        The loss, and the number of evaluations spent.
    """
    size, padded = len(angles), len(inverse)
    work, records = make_room(network, size // network.per_slot)
    # The update reads the first three rows, writes the fourth, and works in the last three.
    vectors, recent = np.zeros((11, padded)), np.empty(_STRETCH)
    gradient, newton, trial, new_gradient = vectors[2], vectors[4], vectors[5], vectors[6]
    change, arguments = vectors[7], (inverse, padded, vectors, vectors[8])
    loss, spent, steps = log_loss(network, angles, work, records, gradient), 1, 0

    while True:
        # The pass that applies the last step's update also gives the product for this step's.
        call(update, arguments)
        _learn(vectors, trial, change, newton)
        if spent >= stopping.evaluations or loss <= stopping.enough:
            break
        if steps >= _STRETCH:
            gain = recent[steps % _STRETCH] - loss
            if gain < max(stopping.tolerance * loss, (loss - stopping.rival) / stopping.patience):
                break
        recent[steps % _STRETCH] = loss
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
            trial_loss = log_loss(network, trial, work, records, new_gradient)
            spent += 1
            # Where rounding blurs the loss, the slopes at both ends of the step tell it better.
            foreseen = loss + length * (slope - _dot(new_gradient, newton)) / 2
            if abs(trial_loss - foreseen) < network.blur:
                trial_loss = foreseen
            accepted = trial_loss < loss + _SUFFICIENT_DECREASE * length * slope
            if not accepted:
                # Back off to the least of the parabola, by a factor between 2 and 20.
                parabola = -slope * length / (2 * (trial_loss - loss - slope * length))
                length = longest = length * min(max(parabola, 0.05), 0.5)
            elif length < longest and -_dot(new_gradient, newton) < _CURVATURE * slope:
                length = min(4 * length, longest)
            else:
                break
        if not accepted:
            break
        for i in range(size):
            angles[i], trial[i] = trial[i], trial[i] - angles[i]
            gradient[i], change[i] = new_gradient[i], new_gradient[i] - gradient[i]
        loss = trial_loss
    call(update, arguments)
    return loss, spent
