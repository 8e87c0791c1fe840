"""Turn an isometry into one-qubit gates and as few CZ as it needs.

The input of an isometry arrives on its first wires, and its other wires start in ``|0⟩``.
"""

import math

import numpy as np
import scipy.linalg

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._circuit.slots import count_slots
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mps import svd
from pl_vdsp._engine.overlap import MatrixOverlap
from pl_vdsp._engine.polish import descend
from pl_vdsp._support.types import Array

# An amplitude this small changes no fidelity that a float can hold.
_NEGLIGIBLE = 1e-8
# Any number that no structured state is likely to favour.
_GENERIC = 0.6180339887
# A fit counts as exact below this loss. It gets this many random starts before it gets more CZ.
_FIT_LOSS, _FIT_ATTEMPTS = 1e-12, 3
_FITTING = Stopping(evaluations=4000)


def complete(columns: Array) -> Array:
    """A 2×2 unitary that starts with these one or two orthonormal ``columns``."""
    top, bottom = columns[:, 0]
    return (
        columns
        if columns.shape[1] == 2
        else np.array([[top, -bottom.conj()], [bottom, top.conj()]])
    )


def two_qubit_state(amplitudes: Array) -> CircuitBuilder:
    """One CZ that prepares the normalised 2×2 ``amplitudes``."""
    left, values, right = svd(amplitudes)
    gates = CircuitBuilder(2).rotate(0, complete(values[:, None]))
    return _copy_basis(gates, right).rotate(0, left)


def two_qubit_isometry(tensor: Array) -> CircuitBuilder:
    """One or two CZ for the isometry ``tensor[input, first wire, second wire]``."""
    slices = tensor.transpose(2, 1, 0)
    after, _, before = svd(slices[0] + _GENERIC * slices[1])
    core = after.conj().T @ slices @ before.conj().T
    if np.abs(core * (1 - np.eye(2))).max() < _NEGLIGIBLE:
        # Both slices are diagonal in one basis, in which the first wire only steers the second.
        gates = CircuitBuilder(2).rotate(0, before)
        return _copy_basis(gates, core.diagonal(axis1=1, axis2=2).T).rotate(0, after)

    # Cosine-sine: the slices are U₀·C·W and U₁·S·W. The phases D make U₀†·U₁·D a reflection,
    # which the second wire can control with a single CZ.
    columns = slices.reshape(4, 2)
    unitary = np.hstack([columns, scipy.linalg.null_space(columns.conj().T)])
    (u0, u1), angles, (before, _) = scipy.linalg.cossin(unitary, p=2, q=2, separate=True)
    ratio = u0.conj().T @ u1
    first = _phase(ratio[0, 0]).conj()
    phases = np.array([first, -np.linalg.det(ratio).conj() / first])
    axes = np.linalg.eigh(ratio * phases)[1][:, ::-1]
    gates = CircuitBuilder(2).rotate(0, before)
    _copy_basis(gates, np.stack([np.cos(angles), np.sin(angles) / phases], axis=1))
    return gates.rotate(0, axes.conj().T).cz(0, 1).rotate(0, u0 @ axes)


def _phase(number: np.number) -> Array:
    return np.asarray(number / abs(number) if abs(number) > 1e-150 else np.ones_like(number))


def _copy_basis(gates: CircuitBuilder, states: Array) -> CircuitBuilder:
    """Append |s⟩|0⟩ → |s⟩|states[s]⟩: a CZ reflects one state into the other about their mean."""
    states = states / np.linalg.norm(states, axis=1, keepdims=True)
    phase = _phase(np.vdot(states[0], states[1]))
    mean = states[0] + states[1] / phase
    frame = complete(mean[:, None] / np.linalg.norm(mean))
    gates.rotate(1, complete(frame.conj().T @ states[:1].T)).cz(0, 1)
    return gates.rotate(1, frame).rotate(0, np.diag([1, phase]))


def isometry(matrix: Array, rng: np.random.Generator) -> CircuitBuilder:
    """Neighbouring gates for ``matrix[output, input]``, up to a global phase.

    It has at least twice as many rows as columns.
    """
    if len(matrix) == 2:
        return CircuitBuilder(1).rotate(0, complete(matrix))
    if matrix.shape == (4, 1):
        return two_qubit_state(matrix.reshape(2, 2))
    if matrix.shape == (4, 2):
        return two_qubit_isometry(matrix.T.reshape(2, 2, 2))
    return _fitted_isometry(matrix, rng)


def _fitted_isometry(matrix: Array, rng: np.random.Generator) -> CircuitBuilder:
    """Fit the Choi state, from the count of CZ that has just enough angles up to one that works."""
    rows, inputs = matrix.shape
    width, input_width = rows.bit_length() - 1, (inputs - 1).bit_length()
    embedding = np.eye(rows)[:, :: rows >> input_width][:, :inputs]
    overlap = MatrixOverlap(matrix / math.sqrt(inputs), embedding / math.sqrt(inputs))
    freedom = rows * inputs - inputs * (inputs + (0 if overlap.is_complex else 1)) / 2
    count = max(math.ceil((freedom - width) / 2), width - 1)
    while True:
        layout = Layout.from_bonds(
            width, np.resize(brick_wall(width, 1), count), overlap.is_complex
        )
        contraction = overlap.plan(layout.pairs)
        for _ in range(_FIT_ATTEMPTS):
            slots = rng.uniform(-np.pi, np.pi, (count_slots(width, count), layout.angles_per_slot))
            descent = descend(contraction, slots, _FITTING)
            if descent.loss < _FIT_LOSS:
                return CircuitBuilder.from_circuit(Circuit.from_slots(layout, descent.slots))
        count += 1 + count // 12
