"""The losses that a brick wall can be trained on, as functions of its Schmidt values."""

import math
from collections.abc import Callable

import torch

from pl_vdsp.toolkit import MPS

#: From the Schmidt values, as [bond, value], to a scalar.
Loss = Callable[[torch.Tensor], torch.Tensor]

NAMES = "linear_tail", "tail_entropy", "soft_rank"
# The linear tail is smoothed on this share of the target's largest tail value. A sharper kink at
# zero trains more slowly, and ends no more accurate.
_TAIL_SMOOTHING = 0.1
# Soft ranks are smoothed on this share of √(infidelity so far).
_RANK_SMOOTHING = 0.2


def largest_tail(state: MPS, bond_dimension: int) -> float:
    """The largest Schmidt value that a truncation to this bond dimension would lose."""
    return max((row[bond_dimension:].max(initial=0) for row in state.schmidt_values), default=0.0)


def named_loss(name: str, bond_dimension: int, scale: float, infidelity: float) -> Loss:
    """One of :data:`NAMES`. Tails are in units of ``scale``, to suit BFGS's first step."""

    def linear_tail(values: torch.Tensor) -> torch.Tensor:
        tail = values[:, bond_dimension:] / scale
        return ((tail**2 + _TAIL_SMOOTHING**2).sqrt() - _TAIL_SMOOTHING).sum()

    def tail_entropy(values: torch.Tensor) -> torch.Tensor:
        weights = values[:, bond_dimension:] ** 2
        return -(weights * weights.clamp(min=1e-300).log2()).sum() / scale**2

    def soft_rank(values: torch.Tensor) -> torch.Tensor:
        smoothing = _RANK_SMOOTHING * math.sqrt(infidelity)
        return ((values / smoothing) ** 2).log1p().sum(dim=1).log().sum()

    return {"linear_tail": linear_tail, "tail_entropy": tail_entropy, "soft_rank": soft_rank}[name]
