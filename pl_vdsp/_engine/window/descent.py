"""Tune gates on a window by BFGS. It is compiled with the loss, which takes only microseconds."""

import numpy as np

from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.window.loss import Task, loss_and_gradient, make_room
from pl_vdsp._support.types import RealArray

# The first step and the longest, in radians.
_FIRST_TURN, _MAX_TURN = 0.3, 1.0
# What a step without positive curvature does to the inverse Hessian.
_GROWTH = 2.0
# Progress is judged over this many evaluations, and one more for each four angles.
_FEWEST_JUDGED = 4


@subroutine
def _multiply(matrix: RealArray, vector: RealArray, product: RealArray) -> float:
    """Fill the ``product``, and return its inner product with the vector."""
    total = 0.0
    for i in range(len(vector)):
        entry = 0.0
        for j in range(len(vector)):
            entry += matrix[i, j] * vector[j]
        product[i] = entry
        total += entry * vector[i]
    return total


@subroutine
def _learn(inverse: RealArray, step: RealArray, change: RealArray, product: RealArray) -> None:
    """Update the inverse Hessian, so that it takes this ``change`` of gradient to the step."""
    curvature = 0.0
    for i in range(len(step)):
        curvature += step[i] * change[i]
    if curvature > 1e-14:
        scale = (1 + _multiply(inverse, change, product) / curvature) / 2
        for i in range(len(step)):
            product[i] = (scale * step[i] - product[i]) / curvature
        for i in range(len(step)):
            for j in range(len(step)):
                inverse[i, j] += step[i] * product[j] + product[i] * step[j]
    else:
        # A logarithm is concave on the way to its minimum, and there the steps have to grow.
        for i in range(len(step)):
            for j in range(len(step)):
                inverse[i, j] *= _GROWTH


@kernel
def descend(
    task: Task, starts: RealArray, evaluations: int, tolerance: float
) -> tuple[RealArray, int]:
    """Tune each row of angles in ``starts`` in place, until it gains less than ``tolerance``.

    Returns:
        The loss of each row, and the evaluations spent on all, at most ``evaluations`` on each.
    """
    size, spent = starts.shape[1], 0
    both, grams = make_room(task)
    losses, recent = np.empty(len(starts)), np.empty(_FEWEST_JUDGED + size // 4)
    inverse, vectors = np.empty((size, size)), np.empty((5, size))
    gradient, trial, change = vectors[0], vectors[1], vectors[2]
    step, product = vectors[3], vectors[4]
    for row in range(len(starts)):
        angles = starts[row]
        loss, longest = loss_and_gradient(task, angles, both, grams, gradient), _MAX_TURN
        steepest = _FIRST_TURN
        for i in range(size):
            steepest = max(steepest, abs(gradient[i]))
        for i in range(size):
            for j in range(size):
                inverse[i, j] = _FIRST_TURN / steepest if i == j else 0.0
        spent += 1
        for count in range(evaluations - 1):
            if count >= len(recent) and recent[count % len(recent)] - loss < tolerance:
                break
            recent[count % len(recent)] = loss
            _multiply(inverse, gradient, step)
            turn = 1e-300
            for i in range(size):
                turn = max(turn, abs(step[i]))
            for i in range(size):
                step[i] *= -min(1.0, longest / turn)
                trial[i] = angles[i] + step[i]
            trial_loss = loss_and_gradient(task, trial, both, grams, change)
            spent += 1
            for i in range(size):
                change[i] -= gradient[i]
            # A step that fails still teaches the curvature, so no line search is needed.
            _learn(inverse, step, change, product)
            if trial_loss < loss:
                loss, longest = trial_loss, min(3 * longest, _MAX_TURN)
                for i in range(size):
                    angles[i] = trial[i]
                    gradient[i] += change[i]
            else:
                longest = min(turn, longest) / 3
        losses[row] = loss
    return losses, spent
