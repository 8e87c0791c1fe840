"""A quasi-Newton optimiser for torch that forgets nothing."""

import math
from collections.abc import Callable
from typing import Any

import torch

# The first guess at the inverse Hessian, for losses of order 1 in angles.
_INITIAL_SCALE = 2.0
# The weak Wolfe conditions, with their textbook constants. They suit a loss with kinks too.
_SUFFICIENT_DECREASE, _CURVATURE = 1e-4, 0.9
_MAX_LINE_STEPS = 10
# Losses are periodic, so a longer step, in radians, means nothing.
_MAX_TURN = 1.0
# Training has converged when this many steps gain less than this share of the loss.
_WINDOW, _TOLERANCE = 30, 1e-5


class BFGS(torch.optim.Optimizer):
    """BFGS on one tensor of angles, with the whole inverse Hessian.

    A wall's loss has long, narrow valleys, whose directions L-BFGS and Adam must keep learning
    again. A wall has only hundreds of angles, so the matrix costs less than a gradient does.
    """

    def __init__(self, angles: torch.nn.Parameter) -> None:
        super().__init__([angles], {})
        self._angles, self.loss = angles, math.inf
        self._inverse = _INITIAL_SCALE * torch.eye(angles.numel(), dtype=angles.dtype)

    def minimise(
        self, loss: Callable[[], torch.Tensor], steps: int, is_out_of_time: Callable[[], bool]
    ) -> bool:
        """Take up to this many steps, and say whether they gained anything.

        A later call goes on with the curvature that was learnt.
        """

        def closure() -> float:
            self._angles.grad = None
            return _backward(loss(), self._angles)

        self.loss = closure()
        seen = [self.loss]
        while len(seen) <= steps and not is_out_of_time() and self.step(closure) < seen[-1]:
            seen.append(self.loss)
            if len(seen) > _WINDOW and not self._has_gained(seen[-_WINDOW]):
                break
        return self._has_gained(seen[0])

    def _has_gained(self, earlier: float) -> bool:
        return earlier - self.loss > _TOLERANCE * abs(self.loss)

    def step(self, closure: Any = None) -> Any:
        """Search along the Newton direction, and return the loss. With no gain, nothing moves."""
        angles = self._angles.detach().view(-1)
        start, gradient = angles.clone(), self._gradient()
        direction = -self._inverse @ gradient
        slope = float(gradient @ direction)
        if not slope < 0:
            return self.loss
        longest = _MAX_TURN / float(direction.abs().max())
        length = min(1.0, longest)
        for left in reversed(range(_MAX_LINE_STEPS)):
            angles.copy_(start + length * direction)
            loss = closure()
            if loss >= self.loss + _SUFFICIENT_DECREASE * length * slope:
                length = longest = length / 3
            elif left and length < longest and self._gradient() @ direction < _CURVATURE * slope:
                length = min(4 * length, longest)
            else:
                self._learn(length * direction, self._gradient() - gradient)
                self.loss = loss
                return loss
        angles.copy_(start)
        return self.loss

    def _gradient(self) -> torch.Tensor:
        assert self._angles.grad is not None
        return self._angles.grad.reshape(-1)

    def _learn(self, s: torch.Tensor, y: torch.Tensor) -> None:
        """H += s·uᵀ + u·sᵀ, so that H·y = s for the step s and its change y of the gradient."""
        if (sy := float(s @ y)) > 0:
            hy = self._inverse @ y
            u = ((1 + float(y @ hy) / sy) / 2 * s - hy) / sy
            self._inverse.addr_(s, u).addr_(u, s)


def _backward(loss: Any, angles: torch.Tensor) -> float:
    """Fill ``angles.grad``, and explain a loss that cannot be trained on."""
    if not (isinstance(loss, torch.Tensor) and loss.numel() == 1 and loss.requires_grad):
        raise ValueError(
            f"The loss must be a torch scalar computed from the Schmidt values, got {loss!r}."
        )
    loss.backward()
    value = loss.item()
    if angles.grad is None or not math.isfinite(value + angles.grad.sum().item()):
        raise ValueError(
            f"The loss is {value}, and it or its gradient is not finite. Schmidt values can be 0, "
            "so add a small constant inside any logarithm or root."
        )
    return float(value)
