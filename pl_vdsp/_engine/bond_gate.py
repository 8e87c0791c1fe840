"""Find the gate of one or two CZ that best disentangles a bond."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.optimize

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.circuit import CZ, rotation_matrices
from pl_vdsp._engine.gram import Cut
from pl_vdsp._engine.mps import MPS, svd
from pl_vdsp._support.types import Array, RealArray

#: From rows of Schmidt values to each row's loss, and to its slopes in those values.
BondLoss = Callable[[RealArray], tuple[RealArray, RealArray]]

# The pool is scored on this many Schmidt values, and its finalists on all of them.
_SCREENING_BOND = 6
_POOL, _REFINEMENT_STEPS = 24, 20


class BondGate(NamedTuple):
    """A gate: for each CZ in turn, the angles [wire, RY then RZ] of the rotations before it."""

    bond: int
    angles: RealArray
    gain: float = 0.0

    @property
    def cx_count(self) -> int:
        return len(self.angles)

    def matrix(self) -> Array:
        return _gates(self.angles[None]).reshape(4, 4)

    def inverse(self, num_qubits: int) -> Circuit:
        """The circuit that undoes the gate."""
        layout = Layout.from_bonds(
            num_qubits, [self.bond] * self.cx_count, self.angles.shape[2] > 1
        )
        slots = self.angles[::-1].reshape(-1, layout.angles_per_slot)
        return Circuit.from_slots(layout, np.pad(slots, ((num_qubits, 0), (0, 0))))


def best_gate(
    state: MPS, bond: int, cx_count: int, loss: BondLoss, rng: np.random.Generator
) -> BondGate:
    """Score a pool of gates by the Gram-matrix theorem, refine the best few, and score those."""
    shape = (_POOL, cx_count, 2, 2 if state.is_complex else 1)
    pool = rng.uniform(-np.pi, np.pi, shape)
    # Two CZ with little between them are near the identity, where small gains are to be had.
    pool[: _POOL // 2, 1:] *= 0.15
    scores = loss(Cut.from_mps(state, bond, _SCREENING_BOND).spectra(_gates(pool)))[0]
    pair = state.weights[bond][:, None, None] * state.pair(bond)
    # A gate of two CZ has more local minima, so it gets two tries.
    finalists = np.array([_refined(pool[k], pair, loss) for k in np.argsort(scores)[:cx_count]])
    cut = Cut.from_mps(state, bond)
    gains = loss(cut.values)[0] - loss(cut.spectra(_gates(finalists)))[0]
    return BondGate(bond, finalists[gains.argmax()], float(gains.max()))


def _rotations(angles: RealArray) -> Array:
    """The inverse of a slot, so that the gate's inverse has the form of a layout."""
    matrices = rotation_matrices(angles.reshape(-1, angles.shape[-1])).conj().transpose(0, 2, 1)
    return matrices.reshape(*angles.shape[:-1], 2, 2)


def _gates(angles: RealArray) -> Array:
    """The 4×4 matrix for each entry of angles [gate, CZ, wire, RY then RZ]."""
    rotations = _rotations(angles)
    first, second = rotations[:, :, 0, :, None, :, None], rotations[:, :, 1, None, :, None, :]
    steps = CZ @ (first * second).reshape(len(angles), -1, 4, 4)
    gates: Array = steps[:, 0] if steps.shape[1] == 1 else steps[:, 1] @ steps[:, 0]
    return gates


def _refined(angles: RealArray, pair: Array, loss: BondLoss) -> RealArray:
    """Descend on the loss of the weighted ``pair`` of tensors [left, both qubits, right]."""
    # A gate's derivative in an angle is half the gate with that angle turned by π.
    turns = np.pi * np.eye(angles.size + 1, angles.size, -1)

    def loss_and_gradient(flat: RealArray) -> tuple[float, RealArray]:
        gates = _gates((flat + turns).reshape(-1, *angles.shape))
        left, values, right = svd((gates[0] @ pair).reshape(2 * len(pair), -1))
        value, slopes = loss(values)
        costate = ((left * slopes) @ right).reshape(pair.shape).conj()
        environment = (costate @ pair.transpose(0, 2, 1)).sum(axis=0)
        return float(value), (gates[1:].reshape(-1, 16) @ environment.ravel()).real / 2

    options = {"maxfun": _REFINEMENT_STEPS, "ftol": 1e-5, "gtol": 1e-5}
    result = scipy.optimize.minimize(
        loss_and_gradient, angles.ravel(), jac=True, method="L-BFGS-B", options=options
    )
    refined: RealArray = result.x.reshape(angles.shape)
    return refined
