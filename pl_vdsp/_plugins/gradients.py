"""Tie fitted angles to their features, so that torch or autograd can differentiate through the fit.

The circuit sees only angles, so any ``diff_method`` gives their gradient, and this takes it on.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from autograd.extend import defvjp, primitive
from autograd.tracer import isbox

from pl_vdsp._support.types import Array, RealArray

#: From a cost's slopes in the angles to the v for which it changes by Re⟨v|d features⟩.
PullBack = Callable[[RealArray], Array]

FIRST_ORDER_ONLY = (
    "VDSPEmbedding gives only first derivatives in its features. For higher ones, use "
    "qml.AmplitudeEmbedding on a simulator, or detach the features."
)


def linked(features: Any, angles: RealArray, pull_back: PullBack) -> Any:
    """``angles`` as a function of torch or autograd ``features``, in their interface."""
    if qml.math.get_interface(features) == "torch":
        return _torch_link().apply(features, angles, pull_back)
    result = _autograd_link(features, angles, pull_back)
    return result if isbox(result) else qml.numpy.array(result, requires_grad=True)


@primitive  # type: ignore[untyped-decorator]
def _autograd_link(features: Any, angles: RealArray, pull_back: PullBack) -> RealArray:
    return angles


def _autograd_vjp(_: Any, features: Any, angles: RealArray, pull_back: PullBack) -> Any:
    def vjp(slopes: Any) -> Any:
        return _autograd_pull(slopes, features, pull_back)

    return vjp


@primitive  # type: ignore[untyped-decorator]
def _autograd_pull(slopes: Any, features: Any, pull_back: PullBack) -> Array:
    # autograd's complex gradient is the conjugate of torch's.
    return pull_back(np.real(np.asarray(slopes))).conj()


def _refuse(*_: Any) -> Any:
    def vjp(slopes: Any) -> Any:
        raise NotImplementedError(FIRST_ORDER_ONLY)

    return vjp


defvjp(_autograd_link, _autograd_vjp)
defvjp(_autograd_pull, _refuse, _refuse)


@cache
def _torch_link() -> Any:
    """Made on first use, so that only those who have imported torch pay for it."""
    import torch

    class Link(torch.autograd.Function):
        @staticmethod
        def forward(ctx: Any, features: Any, angles: RealArray, pull_back: PullBack) -> Any:
            ctx.save_for_backward(features)
            ctx.pull_back = pull_back
            return torch.tensor(angles, device=features.device)

        @staticmethod
        def backward(ctx: Any, *slopes: Any) -> Any:
            return pull(slopes[0], *ctx.saved_tensors, ctx.pull_back), None, None

    class Pull(torch.autograd.Function):
        """A function of its own, so that differentiating it again is an error and not a zero."""

        @staticmethod
        def forward(ctx: Any, slopes: Any, features: Any, pull_back: PullBack) -> Any:
            return torch.tensor(pull_back(slopes.numpy(force=True))).to(features)

        @staticmethod
        def backward(ctx: Any, *slopes: Any) -> Any:
            raise NotImplementedError(FIRST_ORDER_ONLY)

    pull: Any = Pull.apply
    return Link
