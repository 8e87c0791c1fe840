"""Tie what NumPy computed to its input, so that torch or autograd can differentiate through it.

That is a fit's angles to the features, or a circuit's state to its angles.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from autograd.extend import defvjp, primitive
from autograd.tracer import isbox

from pl_vdsp._support.types import Array

#: From the g for which a cost changes by Re⟨g|d output⟩, to the same for the input.
PullBack = Callable[[Array], Array]

FIRST_ORDER_ONLY = (
    "VDSPEmbedding gives only first derivatives in its features, and as_state_prep in the angles. "
    "For higher ones, use qml.AmplitudeEmbedding on a simulator, or detach the features."
)


def linked(source: Any, output: Array, pull_back: PullBack) -> Any:
    """``output`` as a function of a torch or autograd ``source``, in its interface."""
    if qml.math.get_interface(source) == "torch":
        return _torch_link().apply(source, output, pull_back)
    result = _autograd_link(source, output, pull_back)
    return result if isbox(result) else qml.numpy.array(result, requires_grad=True)


@primitive  # type: ignore[untyped-decorator]
def _autograd_link(source: Any, output: Array, pull_back: PullBack) -> Array:
    return output


def _autograd_vjp(_: Any, source: Any, output: Array, pull_back: PullBack) -> Any:
    def vjp(slopes: Any) -> Any:
        return _autograd_pull(slopes, source, pull_back, np.iscomplexobj(output))

    return vjp


@primitive  # type: ignore[untyped-decorator]
def _autograd_pull(slopes: Any, source: Any, pull_back: PullBack, is_complex: bool) -> Array:
    # autograd's complex gradient is the conjugate of torch's.
    slopes = np.asarray(slopes)
    return pull_back(slopes.conj() if is_complex else slopes.real).conj()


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
        def forward(ctx: Any, source: Any, output: Array, pull_back: PullBack) -> Any:
            ctx.save_for_backward(source)
            ctx.pull_back = pull_back
            return torch.tensor(output, device=source.device)

        @staticmethod
        def backward(ctx: Any, *slopes: Any) -> Any:
            return pull(slopes[0], *ctx.saved_tensors, ctx.pull_back), None, None

    class Pull(torch.autograd.Function):
        """A function of its own, so that differentiating it again is an error and not a zero."""

        @staticmethod
        def forward(ctx: Any, slopes: Any, source: Any, pull_back: PullBack) -> Any:
            return torch.tensor(pull_back(slopes.numpy(force=True))).to(source)

        @staticmethod
        def backward(ctx: Any, *slopes: Any) -> Any:
            raise NotImplementedError(FIRST_ORDER_ONLY)

    pull: Any = Pull.apply
    return Link
