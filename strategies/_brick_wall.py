"""The paper's brick wall as a torch module, with gradients from the engine."""

from collections.abc import Callable

import numpy as np
import torch

from pl_vdsp import Circuit
from pl_vdsp.toolkit import MPS, Spectrum

from ._autograd import analytic
from ._types import RealArray


class BrickWall(torch.nn.Module):
    """A disentangler U, from a state to the Schmidt values that U leaves of it.

    It is held as U†, the way that it runs in the finished circuit. So each CZ of U has a rotation
    on either wire before it, and the rotations that would end U, which change no Schmidt value,
    are left out.
    """

    def __init__(self, inverse: Circuit) -> None:
        super().__init__()
        self._layout = inverse.layout
        self.angles = torch.nn.Parameter(
            torch.from_numpy(inverse.slots[inverse.num_qubits :].copy())
        )

    def inverse(self, angles: RealArray | None = None) -> Circuit:
        """U† as a circuit, at the present angles or at these."""
        angles = self.angles.detach().numpy() if angles is None else angles
        return Circuit.from_slots(
            self._layout, np.pad(angles, ((self._layout.num_qubits, 0), (0, 0)))
        )

    def forward(self, state: MPS, width: int = 1) -> torch.Tensor:
        """The Schmidt values, as [bond, value], largest first and padded to at least ``width``."""

        def spectrum(angles: RealArray) -> tuple[RealArray, Callable[[RealArray], RealArray]]:
            found = Spectrum(self.inverse(angles), state, width)
            return found.values, lambda slopes: found.pull_back(slopes)[state.num_qubits :]

        return analytic(spectrum, self.angles)
