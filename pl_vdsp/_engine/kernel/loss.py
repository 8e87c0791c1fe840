"""From angles to the loss −log F and its gradient."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from pl_vdsp._engine.kernel.contract import Network, contract
from pl_vdsp._engine.kernel.gates import entries, record
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import Array, RealArray

#: Keeps the loss finite where the overlap vanishes.
TINY = 1e-300


def _half_turn(matrices: Array, angles: RealArray, slot: int) -> Any:
    """exp(iφ/2) for the slot's RZ(φ), and the real number 1 where slots have none."""
    return np.exp(0.5j * angles[2 * slot + 1]) if np.iscomplexobj(matrices) else 1.0


@overload(_half_turn, strict=False)  # type: ignore[untyped-decorator]
def _typed_half_turn(matrices: Any, angles: Any, slot: Any) -> Any:
    if isinstance(matrices.dtype, types.Complex):
        return lambda matrices, angles, slot: np.exp(0.5j * angles[2 * slot + 1])
    return lambda matrices, angles, slot: 1.0


@subroutine
def _fill_matrices(angles: RealArray, matrices: Array) -> None:
    per_slot = len(angles) // len(matrices)
    for slot in range(len(matrices)):
        cos, sin = math.cos(angles[per_slot * slot] / 2), math.sin(angles[per_slot * slot] / 2)
        turn = _half_turn(matrices, angles, slot)
        record(matrices, slot, (np.conj(turn) * cos, -np.conj(turn) * sin, turn * sin, turn * cos))


@kernel
def fill_gradient(angles: RealArray, transitions: Array, weight: Any, gradient: RealArray) -> None:
    """The derivative of Re(weight · overlap) in each of the flat ``angles``.

    Turning θ puts RZ(φ)·(−iY/2)·RZ(−φ) after the slot, and turning φ puts −iZ/2 there.
    """
    per_slot = len(angles) // len(transitions)
    for slot in range(len(transitions)):
        t00, t01, t10, t11 = entries(transitions, slot)
        turn = _half_turn(transitions, angles, slot)
        turn *= turn
        gradient[per_slot * slot] = 0.5 * (weight * (turn * t10 - np.conj(turn) * t01)).real
        if per_slot == 2:
            gradient[2 * slot + 1] = 0.5 * (weight * (t00 - t11)).imag


@kernel
def log_loss(network: Network, angles: RealArray, work: Array, gradient: RealArray) -> float:
    """−log F at the flat ``angles``. It fills ``gradient``, and ``work[2, slots, 2, 2]``."""
    _fill_matrices(angles, work[0])
    overlap = contract(network, work[0], work[1])
    fidelity = (overlap * np.conj(overlap)).real + TINY
    fill_gradient(angles, work[1], -2 * np.conj(overlap) / fidelity, gradient)
    return -math.log(fidelity)
