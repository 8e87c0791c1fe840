"""Hand the engine's analytic gradients to torch."""

from collections.abc import Callable
from typing import Any

import torch

from ._types import RealArray

#: Takes angles to a value, and to the function that takes slopes in that value back to the angles.
Differentiable = Callable[[RealArray], tuple[RealArray, Callable[[RealArray], RealArray]]]


class _Analytic(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, angles: torch.Tensor, function: Differentiable) -> torch.Tensor:
        value, ctx.pull_back = function(angles.detach().numpy().copy())
        return torch.from_numpy(value.copy())

    @staticmethod
    def backward(ctx: Any, *slopes: torch.Tensor) -> tuple[torch.Tensor, None]:
        return torch.from_numpy(ctx.pull_back(slopes[0].numpy())), None


def analytic(function: Differentiable, angles: torch.Tensor) -> torch.Tensor:
    """A NumPy function that brings its own gradient, as a step that torch can differentiate."""
    value: torch.Tensor = _Analytic.apply(angles, function)  # type: ignore[no-untyped-call]
    return value
