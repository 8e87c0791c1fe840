"""Estimate what a small edit anywhere in a circuit would do to its overlap.

A *gap* is a place between two slots, one on either wire of a bond, where a gate could go. Its
environment is the 4×4 matrix E for which a gate G there multiplies the overlap by Tr(G·E). Near a
good circuit, E is almost the density matrix of the two qubits.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.circuit import rotation_matrices
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._support.types import Array, RealArray

_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# A basis of 2×2 matrices whose members are all real and unitary.
_BASIS = np.array([np.eye(2), _PAULIS[0], -1j * _PAULIS[1], _PAULIS[2]]).real
_PAULI_PAIRS = np.einsum("pab,qcd->bdacpq", _PAULIS, _PAULIS).reshape(16, 9)
_ALTERNATIONS = 3


class Gap(NamedTuple):
    """A bond, a slot on either of its wires, and the CZ that joins those two next, if any does."""

    bond: int
    after: tuple[int, int]
    next_gate: int | None


def list_gaps(num_qubits: int, bonds: Sequence[int]) -> list[Gap]:
    """Every gap: two slots make one if no CZ of their bond comes between them."""
    gaps: list[Gap] = []
    # For each bond, the slots on its two wires since its last CZ.
    recent = [([bond], [bond + 1]) for bond in range(num_qubits - 1)]

    def close(bond: int, gate: int | None) -> None:
        left, right = recent[bond]
        gaps.extend(Gap(bond, (i, j), None) for i in left for j in right)
        gaps[-1] = gaps[-1]._replace(next_gate=gate)

    for gate, bond in enumerate(bonds):
        slot = num_qubits + 2 * gate
        close(bond, gate)
        recent[bond] = [slot], [slot + 1]
        if bond > 0:
            recent[bond - 1][1].append(slot)
        if bond < num_qubits - 2:
            recent[bond + 1][0].append(slot + 1)
    for bond in range(num_qubits - 1):
        close(bond, None)
    return gaps


def probed_slot(gap: Gap) -> int:
    """The gap's slot on an odd wire. One probe there serves every gap on both its bonds."""
    return gap.after[1 - gap.bond % 2]


def environments(contraction: Contraction, slots: RealArray, gaps: Collection[Gap]) -> Array:
    """E for each gap, from three contractions for each slot that is probed."""
    matrices = rotation_matrices(slots)
    overlap, plain = contraction.transitions(matrices)
    rows = {slot: row for row, slot in enumerate(dict.fromkeys(map(probed_slot, gaps)))}
    transitions = np.empty((len(rows), 4, *plain.shape), plain.dtype)
    transitions[:, 0] = plain
    for slot, row in rows.items():
        matrix = matrices[slot].copy()
        for index in 1, 2, 3:
            matrices[slot] = _BASIS[index] @ matrix
            transitions[row, index] = contraction.transitions(matrices)[1]
        matrices[slot] = matrix
    is_odd = np.array([gap.bond % 2 == 1 for gap in gaps])
    others = [gap.after[gap.bond % 2] for gap in gaps]
    found = transitions[[rows[probed_slot(gap)] for gap in gaps], :, others]
    joint: Array = np.einsum("pab,gpcd->gbdac", _BASIS, found) / (2 * overlap or 1.0)
    joint[~is_odd] = joint[~is_odd].transpose(0, 2, 1, 4, 3)
    return joint.reshape(-1, 4, 4)


def steepest_pairs(environments: Array) -> tuple[RealArray, Array]:
    """For two CZ that start as the identity: the squared gradient, and the frames that give it.

    Rotations between the two act as Y ⊗ Z and Z ⊗ Y, and the frames turn those to the two steepest
    of all products of Paulis.
    """
    slopes = (environments.reshape(-1, 16) @ _PAULI_PAIRS).imag.reshape(-1, 3, 3)
    if np.iscomplexobj(environments):
        left, values, right = np.linalg.svd(slopes)
        first, second = _frames(left[:, :, 0], left[:, :, 1]), _frames(right[:, 1], right[:, 0])
        return (values[:, :2] ** 2).sum(axis=1), np.stack([first, second], axis=1)
    turns = np.arctan2([slopes[:, 0, 1], slopes[:, 1, 0]], [slopes[:, 2, 1], slopes[:, 1, 2]])
    frames = rotation_matrices(-turns.T.reshape(-1, 1)).reshape(-1, 2, 2, 2)
    return (slopes**2).sum(axis=(1, 2)), frames


def _frames(y_axes: RealArray, z_axes: RealArray) -> Array:
    """Unitaries A for which A†·Y·A and A†·Z·A lie along these axes of the Bloch sphere."""
    inverses = np.linalg.eigh(np.tensordot(z_axes, _PAULIS, 1))[1][:, :, ::-1]
    up, down = inverses[:, :, 0], inverses[:, :, 1]
    element = np.einsum("ga,gab,gb->g", down.conj(), np.tensordot(y_axes, _PAULIS, 1), up)
    return np.stack([up, down * (element / 1j)[:, None]], axis=1).conj()


def quietest_singles(environments: Array, rng: np.random.Generator) -> tuple[RealArray, Array]:
    """For one CZ: the least share of the overlap that it would cost, and the frames for that.

    In a frame, a CZ flips the sign of one product state, so it costs nothing if that one is empty.
    """
    hermitian = (environments + environments.conj().transpose(0, 2, 1)).reshape(-1, 2, 2, 2, 2)
    second = np.linalg.qr(rng.normal(size=(len(hermitian), 2, 2)))[0]
    for _ in range(_ALTERNATIONS):
        v = second[:, :, 0]
        first = np.linalg.eigh(np.einsum("gb,gabcd,gd->gac", v.conj(), hermitian, v))[1]
        u = first[:, :, 0]
        costs, second = np.linalg.eigh(np.einsum("ga,gabcd,gc->gbd", u.conj(), hermitian, u))
    frames = np.stack([first, second], axis=1)[..., ::-1].conj().transpose(0, 1, 3, 2)
    if not np.iscomplexobj(frames):
        frames[:, :, 0] *= np.linalg.det(frames)[:, :, None]
    return costs[:, 0], frames


def best_stand_ins(environments: Array, gates: Array) -> tuple[RealArray, Array]:
    """For 4×4 ``gates`` that follow their gaps: the one-qubit gates that replace each best.

    Returns:
        The share of the overlap that is lost, and the two unitaries.
    """
    joint = (environments @ gates.conj().transpose(0, 2, 1)).reshape(-1, 2, 2, 2, 2)
    flat = joint.transpose(0, 1, 3, 2, 4).reshape(-1, 4, 4)
    second = _best_unitaries(np.linalg.svd(flat)[2][:, 0].reshape(-1, 2, 2))[1]
    first = _best_unitaries(np.einsum("gabcd,gdb->gac", joint, second))[1]
    kept, second = _best_unitaries(np.einsum("gabcd,gca->gbd", joint, first))
    return 1 - kept, np.stack([first, second], axis=1)


def _best_unitaries(matrices: Array) -> tuple[RealArray, Array]:
    """The greatest Tr(U·M) for each M, and the U that gives it."""
    left, values, right = np.linalg.svd(matrices)
    return values.sum(axis=1), (left @ right).conj().transpose(0, 2, 1)
