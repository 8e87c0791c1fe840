"""The steps that refine the network's angles, and their derivatives.

They climb 2·log(1 + F) with momentum and one fixed preconditioner. Their number is fixed and there
is no line search, so the result is a smooth function of the state. Near F = 1 that objective is
log F up to a constant, but its curvature stays bounded where F is small.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.rows.overlaps import RowOverlaps
from pl_vdsp._engine.simulate import layout_vectors, overlap_slopes
from pl_vdsp._support.types import Array, RealArray

# A gradient is taken this share of the way along the momentum. Nesterov's method has 1. With this
# share, a step 2.5 times as long is stable. With none the stiff directions would settle slowly.
_LOOK_AHEAD = 0.1
# The change of the angles, in radians, over which second derivatives are taken as differences.
_DIFFERENCE = 1e-7


def refined(
    layout: Layout,
    states: Tensor,
    angles: Tensor,
    preconditioner: Tensor,
    steps: int,
    *,
    is_single: bool = False,
) -> Tensor:
    """The ``angles`` after so many ``steps`` towards normalised ``states``, all in float64.

    The kernel can run in single precision where no derivative will be taken.
    """
    if not steps:
        return angles
    overlaps = RowOverlaps(layout, states.numpy(force=True), is_single)
    velocity = torch.zeros_like(angles)
    for step in range(steps):
        momentum = step / (step + 2)
        ahead = angles.add(velocity, alpha=_LOOK_AHEAD * momentum)
        slopes = _Slopes.apply(ahead, states, overlaps)  # type: ignore[no-untyped-call]
        velocity = torch.addmm(velocity, slopes, preconditioner, beta=momentum)
        angles = angles + velocity
    return angles


def prepared_states(layout: Layout, angles: Tensor) -> Tensor:
    """The amplitudes for each row of ``angles``, which lack the global phase."""
    states: Tensor = _States.apply(angles, layout)  # type: ignore[no-untyped-call]
    return states


def check_first_order() -> None:
    """Refuse a backward pass that is itself to be differentiated, which would lose terms."""
    if torch.is_grad_enabled():
        raise NotImplementedError(
            "An Encoder gives only first derivatives, so create_graph=True cannot pass through it. "
            "Detach its angles, or use qml.AmplitudeEmbedding on a simulator."
        )


def _objective_slopes(overlaps: RowOverlaps, angles: RealArray) -> tuple[RealArray, Array]:
    """The objective's gradient in the angles, and the w for which that in the state is w·φ."""
    values, slopes = overlaps.value(angles)
    factors = 2 / (1 + np.abs(values) ** 2)
    return slopes * factors[:, None], 2 * factors * values.conj()


class _Slopes(torch.autograd.Function):
    """The objective's gradient in the angles.

    Second derivatives commute. So what a direction v pulls back, to the angles and to the state,
    is how the objective's gradients in those change when the angles move along v.
    """

    @staticmethod
    def forward(ctx: Any, angles: Tensor, states: Tensor, overlaps: RowOverlaps) -> Tensor:
        ctx.overlaps, ctx.angles = overlaps, angles.numpy(force=True)
        ctx.slopes, ctx.weights = _objective_slopes(overlaps, ctx.angles)
        return torch.from_numpy(ctx.slopes)

    @staticmethod
    def backward(ctx: Any, *pulled: Tensor) -> Any:
        check_first_order()
        directions = pulled[0].numpy(force=True)
        rates = np.abs(directions).max(axis=1, keepdims=True) / _DIFFERENCE
        moved = ctx.angles + directions / np.where(rates > 0, rates, 1.0)
        slopes, weights = _objective_slopes(ctx.overlaps, moved)
        in_angles = torch.from_numpy(rates * (slopes - ctx.slopes))
        if not ctx.needs_input_grad[1]:
            return in_angles, None, None
        terms = [(rates[:, 0] * weights, moved), (-rates[:, 0] * ctx.weights, ctx.angles)]
        return in_angles, torch.from_numpy(ctx.overlaps.weighted_states(terms)), None


class _States(torch.autograd.Function):
    """The states that a layout prepares. They are real if it is."""

    @staticmethod
    def forward(ctx: Any, angles: Tensor, layout: Layout) -> Tensor:
        ctx.layout, ctx.angles = layout, np.pad(angles.numpy(force=True), ((0, 0), (0, 1)))
        states = layout_vectors(layout, ctx.angles)
        return torch.from_numpy(states if layout.is_complex else states.real)

    @staticmethod
    def backward(ctx: Any, *pulled: Tensor) -> Any:
        check_first_order()
        cases = zip(ctx.angles, pulled[0].numpy(force=True), strict=True)
        slopes = [overlap_slopes(Circuit(ctx.layout, angles), bra)[:-1] for angles, bra in cases]
        return torch.from_numpy(np.array(slopes)), None
