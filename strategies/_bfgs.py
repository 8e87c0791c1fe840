"""BFGS for a loss that is written in Python, such as a user's own."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from ._types import RealArray

#: From angles to the loss and its gradient.
Objective = Callable[[RealArray], tuple[float, RealArray]]

# Past this many angles, the inverse Hessian is larger than the list of its updates.
_MOST_FOR_A_MATRIX = 1000
# The weak Wolfe conditions, with their textbook constants. They suit a loss with kinks too.
_SUFFICIENT_DECREASE, _CURVATURE = 1e-4, 0.9
_MAX_LINE_STEPS = 10
# Losses are periodic, so a longer step, in radians, means nothing.
_MAX_TURN = 1.0
# A line search begins with at most this many times the step before. Until the curvature is learnt,
# the whole Newton step is far too long, and backing off from it would take most evaluations.
_GROWTH = 1.3
# Training has converged when this many steps gain less than this share of the loss.
_WINDOW, _TOLERANCE = 30, 1e-5


class _InverseHessian:
    """It begins as the identity, which suits a loss of order 1 in angles."""

    def __init__(self, size: int) -> None:
        # BLAS reads and updates only the upper triangle.
        self._matrix = np.eye(size, order="F") if size <= _MOST_FOR_A_MATRIX else None
        self._updates: list[tuple[RealArray, RealArray]] = []

    def times(self, vector: RealArray) -> RealArray:
        if self._matrix is None:
            return sum((s * (u @ vector) + u * (s @ vector) for s, u in self._updates), vector)
        product: RealArray = blas.dsymv(1.0, self._matrix, vector)
        return product

    def learn(self, s: RealArray, y: RealArray) -> None:
        """H += s·uᵀ + u·sᵀ, so that H·y = s for the step s and its change y of the gradient."""
        if (sy := float(s @ y)) <= 0:
            return
        hy = self.times(y)
        u = ((1 + float(y @ hy) / sy) / 2 * s - hy) / sy
        if self._matrix is None:
            self._updates.append((s, u))
        else:
            self._matrix = blas.dsyr2(1.0, s, u, a=self._matrix, overwrite_a=True)


class BFGS:
    """BFGS with the whole inverse Hessian, which it keeps from one call to the next.

    A wall's loss has long, narrow valleys, whose directions L-BFGS must keep learning again: after
    as many evaluations, SciPy's has a third more loss. SciPy's BFGS multiplies whole matrices in
    each step, which makes the evaluations of ``pqc`` take five times as long.

    Attributes:
        angles: The best so far.
        loss: Their loss.
    """

    def __init__(self, angles: RealArray) -> None:
        self.angles, self.loss = angles, math.inf
        self._gradient, self._first_turn = np.zeros(angles.size), _MAX_TURN
        self._inverse = _InverseHessian(angles.size)

    def minimise(
        self, objective: Objective, steps: int, is_out_of_time: Callable[[], bool]
    ) -> float:
        """Take up to this many steps, and return what they took off the loss."""
        self.loss, gradient = objective(self.angles)
        self._gradient, seen = gradient.ravel(), [self.loss]
        while len(seen) <= steps and not is_out_of_time() and self._step(objective):
            seen.append(self.loss)
            if len(seen) > _WINDOW and seen[-_WINDOW] - self.loss <= _TOLERANCE * abs(self.loss):
                break
        return seen[0] - self.loss

    def _step(self, objective: Objective) -> bool:
        """Search along the Newton direction, and say whether the angles have moved."""
        direction = -self._inverse.times(self._gradient)
        slope = float(self._gradient @ direction)
        if not slope < 0:
            return False
        turn = float(np.abs(direction).max())
        longest, length = _MAX_TURN / turn, min(1.0, self._first_turn / turn)
        for tries in range(1, _MAX_LINE_STEPS + 1):
            angles = self.angles + length * direction.reshape(self.angles.shape)
            loss, gradient = objective(angles)
            gradient = gradient.ravel()
            if loss >= self.loss + _SUFFICIENT_DECREASE * length * slope:
                # Back off to the least of the parabola, by a factor between 2 and 10.
                parabola = -slope * length / (2 * (loss - self.loss - slope * length))
                length = longest = length * min(max(parabola, 0.1), 0.5)
                continue
            is_too_short = length < longest and gradient @ direction < _CURVATURE * slope
            if is_too_short and tries < _MAX_LINE_STEPS:
                length = min(4 * length, longest)
                continue
            self._inverse.learn(length * direction, gradient - self._gradient)
            self.angles, self.loss, self._gradient = angles, loss, gradient
            safe_turn = max(length * turn, self._first_turn / 2 if tries == 1 else 0.0)
            self._first_turn = min(_GROWTH * safe_turn, _MAX_TURN)
            return True
        return False
