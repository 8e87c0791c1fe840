"""From angles to the loss −log F and its gradient."""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.contract import MISSED, OVERLAP, RESIDUAL
from pl_vdsp._engine.kernel.gates import PHASE, RECORD, TAU
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.native import call
from pl_vdsp._support.types import Array, IntArray, RealArray

#: Keeps the loss finite where the overlap vanishes.
TINY = 1e-300


class Network(NamedTuple):
    """A contraction, ready to run.

    Attributes:
        function: The address of the vector code for its type of number.
        steps: From :func:`list_steps`.
        constants: The bra and the ket in that type, as bytes.
        entry_bytes: The size of one number.
        flags: How the loss is taken: see contract.py.
        weight: The bra's squared norm.
        per_slot: The angles of a slot.
        blur: How far rounding may move the loss, where that is enough to matter.
    """

    function: int
    steps: IntArray
    constants: Array
    entry_bytes: int
    flags: int
    weight: float
    per_slot: int
    blur: float


@subroutine
def make_room(network: Network, num_slots: int) -> tuple[Array, RealArray]:
    """Work space on a cache line, and the records: the results, each slot, and an idle slot."""
    size = (2 * network.steps[0, 3] + network.steps[0, 4]) * network.entry_bytes
    work, records = np.empty(size + 64, np.uint8), np.empty((num_slots + 2, RECORD))
    for column in range(RECORD):
        records[-1, column] = 1.0 if column == 0 or column == 3 or column == PHASE else 0.0
    return work[64 - np.int64(work.ctypes.data) % 64 :], records


@subroutine
def _cos_sin(angle: float) -> tuple[float, float]:
    """By the series for a quarter of the angle, which is several times as quick as the library."""
    x = (angle - 2 * math.pi * np.rint(angle / (2 * math.pi))) / 4
    square, cos, sin = x * x, 1.0, 1.0
    for k in range(16, 0, -2):
        cos = 1 - cos * (square * (1 / (k * (k - 1))))
        sin = 1 - sin * (square * (1 / (k * (k + 1))))
    cos, sin = 1 - 2 * square * sin * sin, 2 * x * sin * cos
    return (cos - sin) * (cos + sin), 2 * sin * cos


@subroutine
def fill_records(angles: RealArray, per_slot: int, records: RealArray) -> None:
    """Each slot as diag(1, exp(iφ))·RY(θ), which is RZ(φ)·RY(θ) but for the phase exp(iφ/2)."""
    for slot in range(len(records) - 2):
        row = slot + 1
        cos, sin = _cos_sin(angles[per_slot * slot] / 2)
        records[row, 0], records[row, 1], records[row, 2], records[row, 3] = cos, -sin, sin, cos
        cos, sin = _cos_sin(angles[2 * slot + 1]) if per_slot == 2 else (1.0, 0.0)
        records[row, PHASE], records[row, PHASE + 1] = cos, sin


@subroutine
def read(records: RealArray, row: int, column: int) -> complex:
    return complex(records[row, column], records[row, column + 1])


@subroutine
def run(network: Network, work: Array, records: RealArray, flags: int) -> complex:
    """The overlap. The records get their transition matrices."""
    records[0, OVERLAP + 1] = 0.0
    for row in range(1, len(records)):
        for column in range(TAU, RECORD):
            records[row, column] = 0.0
    call(network.function, (network.steps, network.constants, work, records, flags))
    return read(records, 0, OVERLAP)


@subroutine
def _fill_gradient(records: RealArray, weight: complex, gradient: RealArray, per_slot: int) -> None:
    """That of Re(weight·overlap): θ puts RZ(φ)·(−iY/2)·RZ(−φ) after a slot, and φ puts −iZ/2."""
    half = read(records, 0, OVERLAP) * 0.5
    for slot in range(len(records) - 2):
        row = slot + 1
        turn, t01, t10 = (
            read(records, row, PHASE),
            read(records, row, TAU + 2),
            read(records, row, TAU + 4),
        )
        gradient[per_slot * slot] = 0.5 * (weight * (turn * t10 - turn.conjugate() * t01)).real
        if per_slot == 2:
            gradient[2 * slot + 1] = (weight * (read(records, row, TAU) - half)).imag


@subroutine
def log_loss(
    network: Network, angles: RealArray, work: Array, records: RealArray, gradient: RealArray
) -> float:
    """−log F at the flat ``angles``. It fills ``gradient``."""
    fill_records(angles, network.per_slot, records)
    overlap = run(network, work, records, network.flags)
    fidelity = overlap.real**2 + overlap.imag**2 + TINY
    _fill_gradient(records, overlap.conjugate() * (-2 / fidelity), gradient, network.per_slot)
    if network.flags & RESIDUAL and fidelity > 0.5:
        return -math.log1p(-(records[0, MISSED] + max(1 - network.weight, 0.0)))
    return -math.log(fidelity)


@kernel
def evaluate(network: Network, angles: RealArray) -> tuple[complex, RealArray, Array]:
    """The overlap, the gradients of its real and its imaginary part, and the tape as bytes."""
    work, records = make_room(network, len(angles) // network.per_slot)
    fill_records(angles, network.per_slot, records)
    overlap = run(network, work, records, network.flags & ~RESIDUAL)
    gradients = np.empty((2, len(angles)))
    _fill_gradient(records, 1 + 0j, gradients[0], network.per_slot)
    _fill_gradient(records, -1j, gradients[1], network.per_slot)
    return overlap, gradients, work[2 * network.steps[0, 3] * network.entry_bytes :]
