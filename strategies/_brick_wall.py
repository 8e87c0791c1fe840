"""The paper's brick wall as a torch module, with gradients from the engine."""

import math
from collections.abc import Callable

import numpy as np
import torch

from pl_vdsp import Circuit, Layout
from pl_vdsp.toolkit import MPS, Disentangler, Spectrum, brick_wall

from ._autograd import analytic
from ._bfgs import Objective
from ._losses import Loss
from ._types import RealArray

# The spread of the first angles, in radians.
_SPREAD = 0.3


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

    def objective(self, loss: Loss, state: MPS, width: int) -> Objective:
        """From angles to the ``loss`` of the Schmidt values that they leave, and its gradient."""

        def loss_and_gradient(angles: RealArray) -> tuple[float, RealArray]:
            self.angles.data = torch.from_numpy(angles)
            value = loss(self(state, width))
            if not (isinstance(value, torch.Tensor) and value.numel() == 1 and value.requires_grad):
                raise ValueError(
                    f"The loss must be a torch scalar computed from the Schmidt values, got "
                    f"{value!r}."
                )
            [gradient] = torch.autograd.grad(value, self.angles, materialize_grads=True)
            if not math.isfinite(value.item() + gradient.sum().item()):
                raise ValueError(
                    f"The loss is {value.item()}, and it or its gradient is not finite. Schmidt "
                    "values can be 0, so add a small constant inside any logarithm or root."
                )
            return value.item(), gradient.numpy()

        return loss_and_gradient


def with_more_layers(
    wall: Circuit, layers: int, state: MPS, rng: np.random.Generator, parity: int
) -> Circuit:
    """U† filled up with Gaussian angles, after gates that turn each qubit towards ``|0⟩``.

    There a CZ does least, so training starts from no more entanglement than the state has. A wall
    that has no layer yet begins on the bonds of this ``parity``.
    """
    n = state.num_qubits
    if wall.cx_count == layers * (n - 1):
        return wall
    if wall.cx_count:
        parity = wall.layout.bonds[-1] % 2
    layer = sorted(brick_wall(n, 1), key=lambda bond: bond % 2 != parity)
    layout = Layout.from_bonds(n, reversed((layer * layers)[wall.cx_count :]), state.is_complex)
    more = Circuit(layout, rng.normal(0, _SPREAD, layout.num_angles))
    turned = Disentangler(state, wall).finished(bond_dimension=1).circuit
    return Disentangler(state, turned).then(more).inverse
