"""The network that takes a state to a first guess at its angles."""

import math
from collections.abc import Mapping

import torch
from torch import Tensor
from torch.nn.functional import gelu, linear

#: The tensors that training changes, and those that are set once from the data.
WEIGHTS = "weight_1", "bias_1", "weight_2", "bias_2", "weight_3", "bias_3"
CONSTANTS = "reference", "mean", "components"

# On images, a network half as large is nearly as accurate, but leaves the steps less smooth.
_COMPONENTS, _MIN_WIDTH, _MAX_WIDTH, _UNITS_AN_ANGLE = 160, 64, 512, 4
# The most rows, and numbers in all, that the principal components are taken from.
_PCA_ROWS, _PCA_VALUES = 2048, 2**24
# A direction in which the rows spread by less than this is scaled as if they spread that much.
_LEAST_SPREAD = 1e-3
# Rows take their phase from the principal state if nineteen in twenty overlap it by the first
# figure. Below the second that phase fades out, since it is not continuous at zero.
_CLEAR_OVERLAP, _FADING_OVERLAP = 0.2, 0.1

Tensors = Mapping[str, Tensor]


def input_constants(states: Tensor, generator: torch.Generator) -> dict[str, Tensor]:
    """The :data:`CONSTANTS` for normalised ``states``, which come in a random order."""
    rows = states[: max(min(_PCA_ROWS, _PCA_VALUES // states.shape[1]), 2)]
    principal = _principal_axes(rows, 1, generator)[1][0]
    is_clear = (rows @ principal.conj()).abs().quantile(0.05) > _CLEAR_OVERLAP
    reference = _real_parts(principal) if is_clear else torch.zeros(0)
    aligned = _aligned(rows, reference)
    mean = aligned.mean(dim=0)
    spreads, axes = _principal_axes(aligned - mean, _COMPONENTS, generator)
    spreads = spreads.clamp(min=_LEAST_SPREAD)
    # Halfway to whitening, and with a mean square of 1.
    components = axes / (spreads[:, None] * spreads.mean()).sqrt()
    return {"reference": reference, "mean": mean, "components": components}


def initial_weights(inputs: int, angles: int, generator: torch.Generator) -> dict[str, Tensor]:
    """The :data:`WEIGHTS` of a network that gives so many ``angles``, all zero for every state."""
    width = min(max(_UNITS_AN_ANGLE * angles, _MIN_WIDTH), _MAX_WIDTH)

    def uniform(fan_in: int, *shape: int) -> Tensor:
        bound = 1 / math.sqrt(fan_in)
        return torch.empty(shape, dtype=torch.float32).uniform_(-bound, bound, generator=generator)

    return {
        "weight_1": uniform(inputs, width, inputs),
        "bias_1": uniform(inputs, width),
        "weight_2": uniform(width, width, width),
        "bias_2": uniform(width, width),
        "weight_3": torch.zeros(angles, width, dtype=torch.float32),
        "bias_3": torch.zeros(angles, dtype=torch.float32),
    }


def first_angles(tensors: Tensors, states: Tensor) -> Tensor:
    """The angles [row, angle] for normalised states, without the global phase."""
    centred = _aligned(states, tensors["reference"]) - tensors["mean"]
    hidden = linear(centred, tensors["components"])
    hidden = gelu(linear(hidden, tensors["weight_1"], tensors["bias_1"]))
    hidden = gelu(linear(hidden, tensors["weight_2"], tensors["bias_2"]))
    return linear(hidden, tensors["weight_3"], tensors["bias_3"])


def _aligned(states: Tensor, reference: Tensor) -> Tensor:
    """Real numbers for each state, which with a ``reference`` do not depend on its global phase."""
    if len(reference):
        if states.is_complex():
            reference = torch.complex(reference[::2], reference[1::2])
        conjugates = (states.conj() @ reference)[:, None]
        squares = (conjugates * conjugates.conj()).real
        states = states * (conjugates / (squares + _FADING_OVERLAP**2).sqrt())
    return _real_parts(states)


def _real_parts(values: Tensor) -> Tensor:
    return torch.view_as_real(values.resolve_conj()).flatten(-2) if values.is_complex() else values


def _principal_axes(rows: Tensor, count: int, generator: torch.Generator) -> tuple[Tensor, Tensor]:
    """The spread along each of the leading axes, and those as rows.

    ``torch.svd_lowrank`` does the same, but draws from the user's global random numbers.
    """
    size = min(count + 16, *rows.shape)
    basis = torch.randn(len(rows), size, generator=generator, dtype=rows.dtype)
    for _ in range(3):
        basis = torch.linalg.qr(rows @ (rows.mH @ basis)).Q
    _, values, axes = torch.linalg.svd(basis.mH @ rows, full_matrices=False)
    return values[:count] / math.sqrt(len(rows)), axes[:count]
