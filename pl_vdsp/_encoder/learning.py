"""Train the network on the fidelity of the states that its angles prepare."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from pl_vdsp._circuit import Layout
from pl_vdsp._encoder.network import Tensors, first_angles, initial_weights
from pl_vdsp._encoder.step_size import natural_scales
from pl_vdsp._engine.rows.overlaps import RowOverlaps
from pl_vdsp._support.types import RealArray

#: The rows in one update.
BATCH_SIZE = 64

# The rate rises over so many updates, and falls to zero over this last share of them all.
_RATE, _WARM_UP, _DECAY = 3e-3, 50, 0.7
# Each row is mixed with up to this much of another, and most with far less. That fills the space
# between the rows, which keeps the network smooth there.
_MIXING = 1.0
# Keeps a division finite where an overlap vanishes, along with the gradient that is divided.
_NEVER_ZERO = 1e-12


class Learner:
    """A network in training, which at first gives the angles ``start`` for every state.

    Its last layer learns the change from there, in units that move the state about equally.
    """

    def __init__(
        self, layout: Layout, constants: Tensors, start: RealArray, generator: torch.Generator
    ) -> None:
        self.layout, self._constants = layout, constants
        self._start = torch.tensor(start).float()
        self._scales = natural_scales(layout, start).float()
        self._weights = initial_weights(len(constants["components"]), len(start), generator)

    def tensors(self) -> Tensors:
        """A copy of the network as it is now, whose output is the angles themselves."""
        weights = {name: weight.detach().clone() for name, weight in self._weights.items()}
        weights["weight_3"] = self._scales @ weights["weight_3"]
        weights["bias_3"] = self._start + self._scales @ weights["bias_3"]
        return {**self._constants, **weights}

    def updates(self, states: Tensor, count: int, generator: torch.Generator) -> Iterator[None]:
        """Train on normalised ``states``, and yield after each of ``count`` updates.

        The objective is the modulus of the overlap. Real states that no reference gives a sign keep
        their own, or the network would have to jump where it changes from φ to −φ.
        """
        weights = [weight.requires_grad_() for weight in self._weights.values()]
        optimiser = torch.optim.AdamW(weights, betas=(0.9, 0.99), fused=True)
        tensors = {**self._constants, **self._weights}
        keeps_sign = not self.layout.is_complex and not len(tensors["reference"])
        for update in range(count):
            share = min((update + 1) / _WARM_UP, 1, (1 - update / count) / _DECAY)
            optimiser.param_groups[0]["lr"] = _RATE * share
            draws = torch.rand(BATCH_SIZE, generator=generator, dtype=torch.float32)
            rows = mixed(states, _MIXING * draws**3, generator)
            with torch.enable_grad():
                angles = self._start + first_angles(tensors, rows) @ self._scales
            kernel = RowOverlaps(self.layout, rows.numpy(), is_single=True)
            overlaps, slopes = kernel.value(angles.detach().double().numpy())
            divisors = overlaps.real if keeps_sign else np.abs(overlaps)
            factors = -divisors / (divisors**2 + _NEVER_ZERO) / BATCH_SIZE
            optimiser.zero_grad()
            angles.backward(torch.from_numpy(slopes * factors[:, None]).float())
            optimiser.step()
            yield


def mixed(states: Tensor, shares: Tensor, generator: torch.Generator) -> Tensor:
    """A random state for each of the ``shares``, with that much of another added, normalised."""
    first, second = states[torch.randint(len(states), (2, len(shares)), generator=generator)]
    rows = first + shares[:, None] * second
    normalised: Tensor = rows / torch.linalg.vector_norm(rows, dim=1, keepdim=True)
    return normalised
