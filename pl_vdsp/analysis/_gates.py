"""What one two-qubit gate does to a bond."""

from typing import Any

import numpy as np

from pl_vdsp._engine.gram import Cut
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp.analysis._bounds import check_bond
from pl_vdsp.analysis._spectra import RANK_CUTOFF, as_mps

# Lets a gate in single precision pass.
_UNITARY_TOLERANCE = 1e-6


def operator_rank(gate: Any) -> int:
    r"""The fewest products of one-qubit operators that add up to a two-qubit gate.

    It is the number of terms in :math:`\sum_\alpha \sigma_\alpha A_\alpha \otimes B_\alpha`.

    >>> operator_rank(np.diag([1, 1, 1, -1]))
    2

    Args:
        gate: The matrix.

    Returns:
        r, which is 1, 2 or 4.

    Raises:
        TypeError: If it is not numbers.
        ValueError: If it is not one 4×4 unitary.
    """
    matrix = _unitaries(gate)
    if matrix.ndim != 2:
        raise ValueError(f"operator_rank takes one 4×4 gate, got shape {matrix.shape}.")
    by_wire = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    noise = np.abs(matrix @ matrix.conj().T - np.eye(4)).sum()
    return int(np.linalg.matrix_rank(by_wire, tol=max(RANK_CUTOFF, 10 * noise)))


def schmidt_values_after(state: Any, gate: Any, *, bond: int) -> RealArray:
    """The Schmidt values of ``bond`` after a gate there, by the Gram-matrix theorem.

    The :doc:`method </method>` states the theorem, with its proof. No other bond changes.

    >>> schmidt_values_after([1, 1, 1, 1], np.diag([1, 1, 1, -1]), bond=0).round(6)
    array([0.707107, 0.707107])

    Args:
        state: The state before the gate.
        gate: A 4×4 unitary, real or complex, whose more significant bit is qubit ``bond``. A stack
            of them, [gate, 4, 4], shares the work on the state.
        bond: The gate acts on qubits ``bond`` and ``bond + 1``.

    Returns:
        The values, largest first, and a row of them for each gate of a stack. They come from their
        squares, so those under about 1e-7 are rounding error.

    Raises:
        TypeError: If the gate is not numbers.
        ValueError: If it is no 4×4 unitary, or the state has no such bond.
    """
    gates, mps = _unitaries(gate), as_mps(state)
    bond = check_bond(bond, mps.num_qubits - 1)
    with one_blas_thread():
        values = Cut.from_mps(mps, bond).spectra(gates.reshape(-1, 4, 4))
    # Any further eigenvalues of K are zero, by the rank bound.
    rank = 2 * min(len(mps.weights[bond]), len(mps.weights[bond + 2]))
    return values[0, :rank] if gates.ndim == 2 else values[:, :rank]


def _unitaries(gate: Any) -> Array:
    gates = np.asarray(gate)
    if gates.dtype.kind not in "biufc":
        raise TypeError(f"A gate must be a 4×4 matrix of numbers, got {gate!r}.")
    if gates.ndim not in (2, 3) or gates.shape[-2:] != (4, 4) or not gates.size:
        raise ValueError(f"A gate must be a 4×4 matrix, got shape {gates.shape}.")
    gates = gates.astype(np.result_type(gates, np.float64))
    error = np.abs(gates @ gates.conj().swapaxes(-1, -2) - np.eye(4)).max()
    if not error < _UNITARY_TOLERANCE:
        raise ValueError(f"A gate must be unitary, but U·U† is off the identity by {error:.2g}.")
    return gates
