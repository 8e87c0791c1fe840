"""Estimate what adding or dropping CZ does to the overlap, from the T of probes.py."""

import cmath
import math

import numpy as np

from pl_vdsp._engine.edits.angles import slot_matrix
from pl_vdsp._engine.edits.insertions import AFTER_FIRST
from pl_vdsp._engine.kernel.jit import as_flag, kernel, subroutine
from pl_vdsp._support.types import Array, IntArray, RealArray

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# A one-qubit gate is a real unit vector in this basis.
_QUATERNIONS = _PAULIS * np.array([1, -1j, -1j, -1j])[:, None, None]
# How often each of two vectors is optimised with the other one fixed. The tuning does the rest.
_ALTERNATIONS = 4


@subroutine
def _alternate(form: Array, vectors: RealArray, is_affine: bool) -> float:
    """Raise |uᵀ·form·v| over the real unit ``vectors`` u and v in turn, and return it.

    If affine, it is the real part that is raised, and their first entries stay 1.
    """
    product, phase, value = np.empty(4, np.complex128), 1 + 0j, 0j
    for step in range(2 * _ALTERNATIONS):
        side, square = step & 1, 0j
        for i in range(4):
            product[i] = 0
            for j in range(4):
                product[i] += (form[j, i] if side else form[i, j]) * vectors[1 - side, j]
            square += product[i] * product[i]
        if not is_affine:
            phase = cmath.rect(1.0, -cmath.phase(square) / 2)
        first_free, squared_norm, value = 1 if is_affine else 0, 1e-300, 0j
        for i in range(first_free, 4):
            vectors[side, i] = (phase * product[i]).real
            squared_norm += vectors[side, i] ** 2
        for i in range(4):
            is_free = i >= first_free
            vectors[side, i] = vectors[side, i] / math.sqrt(squared_norm) if is_free else 1.0
            value += phase * product[i] * vectors[side, i]
    return value.real


@subroutine
def _add_two(t: Array) -> float:
    """Two CZ start as the identity. Their harm is minus the squared gradient."""
    harm = 0.0
    for mu in range(1, 4):
        for nu in range(1, 4):
            harm -= t[mu, nu].imag ** 2
    return harm


@subroutine
def _add_one(t: Array, first_guess: float, gates: Array) -> float:
    """One CZ flips the sign of one product state, so its harm is what that state holds.

    The ``gates`` become the frames of the emptiest one. With Bloch vectors a and b, such a gate is
    (1 + a·σ ⊗ 1 + 1 ⊗ b·σ − a·σ ⊗ b·σ) / 2, which is bilinear in (1, a) and (1, b).
    """
    form, vectors = np.empty((4, 4), np.complex128), np.empty((2, 4))
    for mu in range(4):
        for nu in range(4):
            is_on_one_wire = (mu == 0) != (nu == 0)
            form[mu, nu] = t[mu, nu] if is_on_one_wire else -t[mu, nu]
    for k, value in enumerate((1.0, math.sin(first_guess), 0.0, math.cos(first_guess))):
        vectors[1, k] = value
    harm = -_alternate(form, vectors, as_flag(True)) / 2
    for side in range(2):
        x, y, z = vectors[side, 1], vectors[side, 2], vectors[side, 3]
        slot_matrix(math.atan2(math.sqrt(x * x + y * y), z), math.atan2(y, x), gates[side])
    return harm


@subroutine
def _kron(first: Array, second: Array, row: int, column: int) -> complex:
    """An entry of the Kronecker product of two 2×2 matrices."""
    entry: complex = first[row >> 1, column >> 1] * second[row & 1, column & 1]
    return entry


@subroutine
def _environment_without(t: Array, between: Array, count: int) -> Array:
    """The W for which a gate V, in place of the ``count`` CZ ahead, has the overlap Tr(V·W).

    Those are the gate G = CZ, or CZ·(``between``)·CZ. With E = Σ T·σ ⊗ σ / 4, W is E·G†.
    """
    environment, result = np.empty((4, 4), np.complex128), np.empty((4, 4), np.complex128)
    for i in range(4):
        for j in range(4):
            environment[i, j] = 0
            for mu in range(4):
                for nu in range(4):
                    environment[i, j] += t[mu, nu] * _kron(_PAULIS[mu], _PAULIS[nu], i, j) / 4
        for j in range(4):
            result[i, j] = 0
            for k in range(4):
                gate = 1 + 0j if j == k else 0j
                if count == 2:
                    gate = _kron(between[0], between[1], j, k) * (-1 if j == 3 else 1)
                result[i, j] += environment[i, k] * gate.conjugate() * (-1 if k == 3 else 1)
    return result


@subroutine
def _drop(environment: Array, gates: Array) -> float:
    """Fill ``gates`` with the two one-qubit gates that keep most of the overlap, and give the rest.

    The overlap is bilinear in their quaternions. The search begins at its largest coefficient.
    """
    form, vectors = np.empty((4, 4), np.complex128), np.empty((2, 4))
    largest, best_nu = -1.0, 0
    for mu in range(4):
        for nu in range(4):
            form[mu, nu] = 0
            for i in range(4):
                for j in range(4):
                    entry = _kron(_QUATERNIONS[mu], _QUATERNIONS[nu], i, j)
                    form[mu, nu] += entry * environment[j, i]
            if abs(form[mu, nu]) > largest:
                largest, best_nu = abs(form[mu, nu]), nu
    for nu in range(4):
        vectors[1, nu] = 1.0 if nu == best_nu else 0.0
    kept = _alternate(form, vectors, as_flag(False))
    for side in range(2):
        for i in range(2):
            for j in range(2):
                gates[side, i, j] = 0
                for mu in range(4):
                    gates[side, i, j] += vectors[side, mu] * _QUATERNIONS[mu, i, j]
    return 1 - kept


@kernel
def estimate(
    found: Array, insertions: IntArray, slots: RealArray, change: int, first_guess: float
) -> tuple[RealArray, Array]:
    """For a ``change`` of ±1 or ±2 CZ at each insertion point, whose T were ``found``.

    Returns:
        The harm to the overlap, to rank it by; and a one-qubit gate for either wire, as
        :func:`rewire` needs them. Two new CZ need none. The frames of one new CZ are sought from
        the angle ``first_guess``.
    """
    harms = np.empty(len(insertions))
    gates = np.empty((len(insertions), 2, 2, 2), np.complex128)
    for row in range(len(insertions)):
        if change == 2:
            harms[row] = _add_two(found[row])
        elif change == 1:
            harms[row] = _add_one(found[row], first_guess, gates[row])
        else:
            for side in range(2):
                angles = slots[insertions[row, AFTER_FIRST + side]]
                slot_matrix(angles[0], angles[1] if len(angles) == 2 else 0.0, gates[row, side])
            harms[row] = _drop(_environment_without(found[row], gates[row], -change), gates[row])
    return harms, gates
