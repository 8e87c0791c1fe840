"""From samples as users hold them to normalised states, with torch's gradients kept."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._batch.pictures import Pictures, warn_if_pixels
from pl_vdsp._encoder.steps import check_first_order
from pl_vdsp._support.types import Array
from pl_vdsp._targets import dense
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.pixels import Pixels


class Samples(NamedTuple):
    """Rows of 2ⁿ amplitudes, checked but not normalised.

    Attributes:
        axes: The input's leading axes: none for one sample, and one for a stack.
        smooth: What the angles are computed from, as a smooth function of the input.
        exact: What a batch would make of the input. It differs only for enlarged 8-bit pictures.
    """

    axes: tuple[int, ...]
    smooth: Tensor
    exact: Array


def read_samples(pixels: Pixels, samples: Any) -> Samples:
    """One sample or a stack, shaped as ``pixels`` says, or as flat rows, or as amplitudes."""
    if isinstance(samples, list | tuple) and samples and all(map(torch.is_tensor, samples)):
        samples = torch.stack(list(samples))
    if isinstance(samples, Tensor):
        check_reverse_mode(samples)
    values, size = as_numbers(samples, "The samples"), 1 << dense.count_qubits(pixels.shape)
    pictures = Pictures.find(pixels, values.shape)
    if pictures is not None:
        axes, exact = pictures.axes, pictures.rows(values)
        smooth = pictures.rows(values, is_smooth=True) if pixels.is_enlarged else exact
    elif values.ndim in (1, 2) and values.shape[-1] == size and values.size:
        axes = values.shape[:-1]
        smooth = exact = np.atleast_2d(values).astype(np.result_type(values, float))
    else:
        channels = " with 3 channels" if pixels.is_colour else ""
        raise ValueError(
            f"This encoder takes samples of shape {pixels.size}{channels}, one or a stack, or "
            f"their {size} amplitudes. Got shape {values.shape}."
        )
    for index in np.flatnonzero(~(np.isfinite(exact).all(axis=1) & exact.any(axis=1))):
        dense.check_amplitudes(
            exact[index], f"Row {index} of the samples" if axes else "The sample"
        )
    if pictures is None:
        warn_if_pixels(pixels, exact)
    if not (isinstance(samples, Tensor) and samples.requires_grad):
        return Samples(axes, torch.from_numpy(smooth), exact)
    linked = _Amplitudes.apply(samples, smooth, pictures)  # type: ignore[no-untyped-call]
    return Samples(axes, linked, exact)


def check_reverse_mode(features: Tensor) -> None:
    """Refuse a tensor whose derivatives or batch axis would be lost on the way through NumPy."""
    is_wrapped = torch._C._functorch.is_functorch_wrapped_tensor(features)
    if is_wrapped or torch.autograd.forward_ad.unpack_dual(features).tangent is not None:
        raise TypeError(
            "The features are under torch.func or forward-mode differentiation, which cannot "
            "pass through a fit or an encoder. Use backward() or torch.autograd.grad, and pass a "
            "whole batch in place of vmap."
        )


def normalised(rows: Tensor, is_complex: bool) -> Tensor:
    """Rows of any scale as states, in the type that a layout which ``is_complex`` or not takes."""
    if rows.is_complex() and not is_complex and bool(rows.imag.any()):
        raise ValueError(
            "This encoder was trained on real data, so its gates cannot prepare complex samples. "
            "Train one on complex samples."
        )
    parts = torch.view_as_real(rows.to(torch.complex128)) if is_complex else rows.real[..., None]
    parts = parts / parts.detach().abs().amax(dim=(1, 2), keepdim=True)
    parts = parts / torch.linalg.vector_norm(parts, dim=(1, 2), keepdim=True)
    return torch.view_as_complex(parts) if is_complex else parts[..., 0]


class _Amplitudes(torch.autograd.Function):
    """Ties the amplitudes that NumPy computed to the samples."""

    @staticmethod
    def forward(ctx: Any, samples: Tensor, rows: Array, pictures: Pictures | None) -> Tensor:
        ctx.save_for_backward(samples)
        ctx.pictures = pictures
        return torch.from_numpy(rows)

    @staticmethod
    def backward(ctx: Any, *pulled: Tensor) -> Any:
        check_first_order()
        [samples], slopes = ctx.saved_tensors, pulled[0].numpy(force=True)
        if ctx.pictures is not None:
            slopes = ctx.pictures.pull_back(as_numbers(samples), slopes)
        return torch.tensor(slopes).reshape(samples.shape).to(samples), None, None
