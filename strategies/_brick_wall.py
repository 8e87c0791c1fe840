"""The paper's brick wall: its first angles, and a loss of what it leaves as a function of them.

A disentangler U is held as U†, the way that it runs in the finished circuit. So each CZ of U has a
rotation on either wire before it. The rotations that would end U change no Schmidt value, and are
not trained.
"""

import math

import numpy as np
import torch

from pl_vdsp import Circuit, Layout
from pl_vdsp.toolkit import MPS, Disentangler, Spectrum, brick_wall

from ._bfgs import Objective
from ._losses import Loss
from ._types import RealArray

# The spread of the first angles, in radians.
_SPREAD = 0.3


def with_angles(wall: Circuit, angles: RealArray) -> Circuit:
    """U† with these angles after its CZ."""
    opening = np.zeros((wall.num_qubits, angles.shape[1]))
    return Circuit.from_slots(wall.layout, np.concatenate([opening, angles]))


def objective(wall: Circuit, loss: Loss, state: MPS, width: int) -> Objective:
    """From angles to the ``loss`` of at least ``width`` Schmidt values a bond, and its gradient.

    torch differentiates the loss in the Schmidt values, and the engine carries that to the angles.
    """

    # A caller may compile inside a model's evaluation, where autograd is off.
    @torch.inference_mode(False)
    @torch.enable_grad()
    def loss_and_gradient(angles: RealArray) -> tuple[float, RealArray]:
        spectrum = Spectrum(with_angles(wall, angles), state, width)
        values = torch.tensor(spectrum.values, requires_grad=True)
        value = loss(values.clone())
        if not (isinstance(value, torch.Tensor) and value.numel() == 1 and value.requires_grad):
            raise ValueError(
                f"The loss must be a torch scalar computed from the Schmidt values, got {value!r}."
            )
        [slopes] = torch.autograd.grad(value, values, materialize_grads=True)
        gradient = spectrum.pull_back(slopes.numpy())[state.num_qubits :]
        if not math.isfinite(value.item() + gradient.sum()):
            raise ValueError(
                f"The loss is {value.item()}, and it or its gradient is not finite. Schmidt "
                "values can be 0, so add a small constant inside any logarithm or root."
            )
        return value.item(), gradient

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
