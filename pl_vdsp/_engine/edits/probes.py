"""Estimate what a small edit at a gap would do to the overlap.

With the Paulis σ_μ ⊗ σ_ν put in at a gap, the overlap is multiplied by T[μ, ν]. Near a good
circuit these are almost the correlations of the two qubits. They decide what any gate there does.
"""

import cmath
import math

import numpy as np

from pl_vdsp._engine.edits.angles import slot_matrix
from pl_vdsp._engine.edits.wiring import FIRST, NEXT, SECOND
from pl_vdsp._engine.kernel.contract import FREE, HELD
from pl_vdsp._engine.kernel.gates import PHASE, TAU_00, TAU_01, TAU_10
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.loss import Network, fill_records, make_room, read, run
from pl_vdsp._support.types import Array, IntArray, RealArray

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# A one-qubit gate is a real unit vector in this basis.
_QUATERNIONS = _PAULIS * np.array([1, -1j, -1j, -1j])[:, None, None]
# I, X, −iY and Z, which a slot's record can hold.
_REAL_PAULIS = (_PAULIS * np.array([1, 1, -1j, 1])[:, None, None]).real.copy()
_ALTERNATIONS = 4


@kernel
def correlations(network: Network, angles: RealArray, gaps: IntArray) -> Array:
    """T for each gap, from three contractions for each run of gaps that share a first slot."""
    work, records = make_room(network, len(angles) // network.per_slot)
    fill_records(angles, network.per_slot, records)
    found, flags = np.empty((len(gaps), 4, 4), np.complex128), network.flags & FREE
    scale, stop = 0j, 0
    for probe in range(1 + 3 * len(gaps)):
        # First the plain circuit, for all gaps. Then X, Y and Z, between a slot's RY and its RZ.
        gap, mu = (probe - 1) // 3, (probe + 2) % 3 + 1
        start, mu = (gap, mu) if probe else (0, 0)
        if mu and gap and gaps[gap, FIRST] == gaps[gap - 1, FIRST]:
            continue
        row, stop = gaps[start, FIRST] + 1, start
        while stop < len(gaps) and (mu == 0 or gaps[stop, FIRST] == row - 1):
            stop += 1
        cos, sin = records[row, 0], records[row, 2]
        for k in range(2):
            a, b = _REAL_PAULIS[mu, k, 0], _REAL_PAULIS[mu, k, 1]
            records[row, 2 * k], records[row, 2 * k + 1] = a * cos + b * sin, b * cos - a * sin
        overlap = run(network, work, records, flags)
        records[row, 0], records[row, 1], records[row, 2], records[row, 3] = cos, -sin, sin, cos
        if mu == 0:
            flags = HELD if flags else 0
            scale = overlap.conjugate() * (1 / (overlap.real**2 + overlap.imag**2 + 1e-300))
        turn = read(records, row, PHASE)
        for gap in range(start, stop):
            other = gaps[gap, SECOND] + 1
            t00, t01, t10 = (
                read(records, other, TAU_00),
                read(records, other, TAU_01),
                read(records, other, TAU_10),
            )
            for nu, value in enumerate((overlap, t01 + t10, 1j * (t10 - t01), 2 * t00 - overlap)):
                found[gap, mu, nu] = value * scale
                if mu == 2:
                    x, y = found[gap, 1, nu], 1j * found[gap, 2, nu]
                    found[gap, 1, nu] = turn.real * x - turn.imag * y
                    found[gap, 2, nu] = turn.imag * x + turn.real * y
    return found


@subroutine
def _alternate(form: Array, vectors: RealArray, is_affine: bool) -> float:
    """Raise |uᵀ·form·v| over real unit ``vectors`` u and v in turn, and return it.

    If affine, it is the real part that is raised, and their first entries stay 1.
    """
    phase, value = 1 + 0j, 0j
    for step in range(2 * _ALTERNATIONS):
        side, norm, value, square = step & 1, 1e-300, 0j, 0j
        for i in range(4):
            form[4, i] = 0
            for j in range(4):
                form[4, i] += (form[j, i] if side else form[i, j]) * vectors[1 - side, j]
            square += form[4, i] * form[4, i]
        if not is_affine:
            phase = cmath.rect(1.0, -cmath.phase(square) / 2)
        for i in range(is_affine, 4):
            vectors[side, i] = (phase * form[4, i]).real
            norm += vectors[side, i] ** 2
        for i in range(4):
            vectors[side, i] = 1.0 if i < is_affine else vectors[side, i] / math.sqrt(norm)
            value += phase * form[4, i] * vectors[side, i]
    return value.real


@subroutine
def _undo_run(t: Array, between: Array, change: int, form: Array) -> None:
    """The overlap with quaternion μ ⊗ quaternion ν in place of the CZ that follow the gap."""
    # The gate G is CZ, or CZ·(between)·CZ. With the environment E = Σ T·σ ⊗ σ / 4, W is E·G†.
    w = np.empty((2, 4, 4), np.complex128)
    for i in range(4):
        for j in range(4):
            w[0, i, j] = 0
            for k in range(16):
                w[0, i, j] += (
                    t[k >> 2, k & 3]
                    * _PAULIS[k >> 2, i >> 1, j >> 1]
                    * _PAULIS[k & 3, i & 1, j & 1]
                )
        for j in range(4):
            w[1, i, j] = 0
            for k in range(4):
                entry = between[0, j >> 1, k >> 1] * between[1, j & 1, k & 1]
                entry = (-entry if j == 3 else entry) if change == -2 else (j == k) + 0j
                w[1, i, j] += w[0, i, k] * entry.conjugate() * (-0.25 if k == 3 else 0.25)
    for mu in range(4):
        for nu in range(4):
            form[mu, nu] = 0
            for k in range(16):
                i, j = k >> 2, k & 3
                form[mu, nu] += (
                    _QUATERNIONS[mu, i >> 1, j >> 1] * _QUATERNIONS[nu, i & 1, j & 1] * w[1, j, i]
                )


@kernel
def assess(
    found: Array, gaps: IntArray, slots: RealArray, change: int, turn: float
) -> tuple[RealArray, Array]:
    """For adding or dropping CZ at each gap: a cost to rank it by, and a gate for either wire.

    - Two CZ start as the identity, and need no gates. The cost is minus the squared gradient.
    - One CZ flips the sign of one product state, so it costs what that state holds. The gates are
      the frames for the emptiest one, which is sought from the angle ``turn``.
    - For a drop, the gates stand in for the CZ, and the cost is the overlap that is lost.
    """
    costs, gates = np.empty(len(gaps)), np.empty((len(gaps), 2, 2, 2), np.complex128)
    form, vectors = np.empty((5, 4), np.complex128), np.empty((2, 4))
    for gap in range(len(gaps)):
        t, pair = found[gap], gates[gap]
        if change == 2:
            costs[gap] = 0.0
            for k in range(9):
                costs[gap] -= t[1 + k // 3, 1 + k % 3].imag ** 2
        elif change == 1:
            for k in range(16):
                form[k >> 2, k & 3] = t[k >> 2, k & 3] * (1.0 if (k < 4) != (k & 3 == 0) else -1.0)
            for k, value in enumerate((1.0, math.sin(turn), 0.0, math.cos(turn))):
                vectors[1, k] = value
            costs[gap] = -_alternate(form, vectors, change > 0) / 2
            for side in range(2):
                x, y, z = vectors[side, 1], vectors[side, 2], vectors[side, 3]
                slot_matrix(math.atan2(math.sqrt(x * x + y * y), z), math.atan2(y, x), pair[side])
        else:
            for side in range(2):
                slot = gaps[gap, NEXT + side]
                slot_matrix(slots[slot, 0], slots[slot, -1] * (slots.shape[1] - 1), pair[side])
            _undo_run(t, pair, change, form)
            best = 0
            for k in range(16):
                best = k if abs(form[k >> 2, k & 3]) > abs(form[best >> 2, best & 3]) else best
            for k in range(4):
                vectors[1, k] = k == best & 3
            costs[gap] = 1 - _alternate(form, vectors, change > 0)
            for k in range(8):
                side, i, j = k >> 2, k >> 1 & 1, k & 1
                pair[side, i, j] = 0
                for mu in range(4):
                    pair[side, i, j] += vectors[side, mu] * _QUATERNIONS[mu, i, j]
    return costs, gates
