"""Train the network on the fidelity of the states that its angles prepare."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._circuit import Layout
from pl_vdsp._encoder.network import WEIGHTS, Tensors, first_angles
from pl_vdsp._engine.rows.overlaps import RowOverlaps

#: The rows in one update.
BATCH_SIZE = 64

# The rate rises over so many updates, and falls to zero over this last share of them all.
_RATE, _WARM_UP, _DECAY = 4e-3, 50, 0.7
_WEIGHT_DECAY = 0.05
# Each row is mixed with up to this much of another. That fills the space between the rows, which
# keeps the network smooth there and stops it from learning a small set by heart.
_MIXING = 0.5
# Keeps a division finite where an overlap vanishes, along with the gradient that is divided.
_NEVER_ZERO = 1e-12


def updates(
    layout: Layout, tensors: Tensors, states: Tensor, count: int, generator: torch.Generator
) -> Iterator[None]:
    """Change the weights among ``tensors`` in place, and yield after each of ``count`` updates.

    The objective is the modulus of the overlap. Real states that no reference gives a sign keep
    their own, or the network would have to jump where it changes from φ to −φ.
    """
    weights = {name: tensors[name].detach().requires_grad_() for name in WEIGHTS}
    trained = {**tensors, **weights}
    matrices, biases = ([w for w in weights.values() if w.ndim == n] for n in (2, 1))
    groups: list[dict[str, Any]] = [{"params": matrices}, {"params": biases, "weight_decay": 0.0}]
    optimiser = torch.optim.AdamW(groups, betas=(0.9, 0.99), weight_decay=_WEIGHT_DECAY, fused=True)
    keeps_sign = not layout.is_complex and not len(tensors["reference"])
    for update in range(count):
        for group in optimiser.param_groups:
            group["lr"] = _RATE * min((update + 1) / _WARM_UP, 1, (1 - update / count) / _DECAY)
        rows = _mixed(states, generator)
        with torch.enable_grad():
            angles = first_angles(trained, rows)
        kernel = RowOverlaps(layout, rows.numpy(), is_single=True)
        overlaps, slopes = kernel.value(angles.detach().double().numpy())
        divisors = overlaps.real if keeps_sign else np.abs(overlaps)
        factors = -divisors / (divisors**2 + _NEVER_ZERO) / BATCH_SIZE
        optimiser.zero_grad()
        angles.backward(torch.from_numpy(slopes * factors[:, None]).float())
        optimiser.step()
        yield


def _mixed(states: Tensor, generator: torch.Generator) -> Tensor:
    """A random batch of normalised states. Most have only a little of another mixed in."""
    first, second = states[torch.randint(len(states), (2, BATCH_SIZE), generator=generator)]
    shares = _MIXING * torch.rand(BATCH_SIZE, 1, generator=generator, dtype=torch.float32) ** 3
    rows = first + shares * second
    normalised: Tensor = rows / torch.linalg.vector_norm(rows, dim=1, keepdim=True)
    return normalised
