"""Find the gate of one or two CZ that best disentangles a bond."""

from functools import cache
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.circuit import CZ, gate_blocks, rotation_matrices
from pl_vdsp._engine.gram import Cut
from pl_vdsp._engine.kernel.gram import tune_gates
from pl_vdsp._support.checks import check_positive
from pl_vdsp._support.types import Array, RealArray

_POOL, _STEPS = 12, 15
#: Two CZ with angles this small between them are near the identity, where small gains lie.
NEAR_IDENTITY = 0.15


class BondGate(NamedTuple):
    """A gate of one or two CZ on a bond, with rotations before each.

    Each rotation is the inverse of a slot's, so that the gate's inverse has the form of a layout.

    Args:
        bond: It acts on qubits ``bond`` and ``bond + 1``.
        angles: Those of the rotations, as [CZ, wire, RY then RZ].
        gain: How much it lowers the loss that it was chosen by.
    """

    bond: int
    angles: RealArray
    gain: float = 0.0

    @property
    def cx_count(self) -> int:
        """The number of CZ."""
        return len(self.angles)

    def matrix(self) -> Array:
        """The gate as a matrix.

        Returns:
            The 4×4 unitary, whose more significant bit is qubit ``bond``.
        """
        gate: Array = np.eye(4)
        for block in gate_blocks(rotation_matrices(self.angles.reshape(-1, self.angles.shape[2]))):
            gate = block.conj().T @ gate
        return gate

    def inverse(self, num_qubits: int) -> Circuit:
        """The circuit that undoes the gate.

        Args:
            num_qubits: The width of that circuit.

        Returns:
            The :class:`Circuit`.
        """
        is_complex = self.angles.shape[2] > 1
        layout = Layout.from_bonds(num_qubits, [self.bond] * self.cx_count, is_complex)
        slots = self.angles[::-1].reshape(-1, layout.angles_per_slot)
        return Circuit.from_slots(layout, np.pad(slots, ((num_qubits, 0), (0, 0))))


def best_gate(
    cut: Cut,
    cx_count: int,
    rng: np.random.Generator,
    *,
    power: float = 1.0,
    second_weight: float = 0.3,
    smoothing: float = 1e-3,
) -> BondGate:
    """Score a pool of gates by the Gram-matrix theorem, and tune the best few by it too.

    The loss is Σᵢ wᵢ·(Λᵢ² + smoothing²)^(power/2) over the bond's Schmidt values, largest first,
    with w = 0, ``second_weight``, 1, 1…

    Args:
        cut: The bond.
        cx_count: The gate's number of CZ, 1 or 2.
        rng: The source of the pool.
        power: The power of the Schmidt values in the loss.
        second_weight: The weight of the second largest value.
        smoothing: Values below about this count as zero.

    Returns:
        The :class:`BondGate` with the least loss.

    Raises:
        ValueError: For another ``cx_count``, or if ``power`` or ``smoothing`` is not above 0.
    """
    if cx_count not in (1, 2):
        raise ValueError(f"cx_count must be 1 or 2, got {cx_count!r}.")
    tail = (
        check_positive("power", power),
        float(second_weight),
        check_positive("smoothing", smoothing),
    )
    blocks, is_complex = cut.blocks.reshape(16, -1), np.iscomplexobj(cut.blocks)
    terms = _terms(cx_count, is_complex)
    pool = rng.uniform(-np.pi, np.pi, (_POOL, len(terms)))
    pool[: _POOL // 2, len(terms) // cx_count :] *= NEAR_IDENTITY
    # A gate of two CZ has more local minima, so it gets two tries.
    finalists = pool[tune_gates(blocks, terms, pool, tail, 0).argsort()[:cx_count]]
    losses = tune_gates(blocks, terms, finalists, tail, _STEPS)
    [before] = tune_gates(blocks, terms[:0], np.empty((1, 0)), tail, 0)
    angles = finalists[losses.argmin()].reshape(cx_count, 2, -1)[..., ::-1]
    return BondGate(cut.bond, angles, float(before - losses.min()))


@cache
def _terms(cx_count: int, is_complex: bool) -> Array:
    """The gate as the kernel's factors: on each wire RZ† if complex, then RY†, and last a CZ."""
    axes: list[Array] = [np.diag([1j, -1j])] * is_complex + [np.array([[0.0, 1.0], [-1.0, 0.0]])]
    turns = [np.kron(axis, np.eye(2)) for axis in axes] + [
        np.kron(np.eye(2), axis) for axis in axes
    ]
    terms = np.array([[np.eye(4), turn] for turn in turns])
    terms[-1] = CZ @ terms[-1]
    return np.concatenate([terms] * cx_count)
