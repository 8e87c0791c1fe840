"""From angles to the loss −log F and its gradient."""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.kernel.contract import (
    MISSED,
    MOVED,
    OVERLAP,
    PERIODIC,
    RESIDUAL,
    WITHOUT_STEPS,
)
from pl_vdsp._engine.kernel.gates import PHASE, RECORD, TAU_00, TAU_01, TAU_10
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.native import call
from pl_vdsp._support.types import Array, IntArray, RealArray

#: Keeps the loss finite where the overlap vanishes.
TINY = 1e-300
#: The record of slot s is the row s plus this. The results come before it.
FIRST_RECORD = 1

#: The loss of a unit cell whose transfer matrix has no eigenvalue that is clearly the largest.
UNSETTLED = 1e3

# The power method takes at most so many steps. It ends when the squared sine by which one moves its
# vectors is this share of the loss, which leaves the gradient right to about a hundredth.
_MAX_POWERS, _SETTLED, _ROUNDING = 80, 1e-4, 1e-14
_CACHE_LINE = 64
# Extra entries after an adjoint. They keep it and its tensor out of the same sets of the cache.
_STAGGER = 272


class Network(NamedTuple):
    """A contraction, ready to run.

    Attributes:
        function: The address of the vector code for its type of number.
        steps: From :func:`list_steps`.
        largest: The size of the largest tensor.
        tape_length: The entries on the tape.
        ket: The first tensor. It and the next two are the bytes of numbers of that type.
        matrices: The tensors of the states, where they are MPS.
        bra: The state that the last tensor is compared with.
        entry_bytes: The size of one number.
        flags: How the loss is taken: see contract.py.
        weight: The bra's squared norm.
        per_slot: The angles of a slot.
        blur: How far rounding may move the loss, where that is enough to matter.
    """

    function: int
    steps: IntArray
    largest: int
    tape_length: int
    ket: Array
    matrices: Array
    bra: Array
    entry_bytes: int
    flags: int
    weight: float
    per_slot: int
    blur: float


@subroutine
def make_room(network: Network, num_slots: int) -> tuple[Array, RealArray]:
    """Work space on a cache line, and the records: the results, each slot, and an idle slot."""
    size = (2 * (network.largest + _STAGGER) + network.tape_length) * network.entry_bytes
    work, records = np.empty(size + _CACHE_LINE, np.uint8), np.empty((num_slots + 2, RECORD))
    for column in range(RECORD):
        records[-1, column] = 0.0
    records[-1, 0] = records[-1, 3] = records[-1, PHASE] = 1.0
    return work[_CACHE_LINE - np.int64(work.ctypes.data) % _CACHE_LINE :], records


@subroutine
def tape_of(network: Network, work: Array) -> Array:
    """The bytes of the tape. Where all steps work in place, they start with the last tensor."""
    return work[2 * (network.largest + _STAGGER) * network.entry_bytes :]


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
        row = FIRST_RECORD + slot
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
    for row in range(FIRST_RECORD, len(records)):
        for column in range(TAU_00, RECORD):
            records[row, column] = 0.0
    steps, ket, matrices, bra = network.steps, network.ket, network.matrices, network.bra
    last, room = len(steps) - 1, network.largest + _STAGGER
    call(network.function, (steps, last, ket, matrices, bra, work, room, records, flags))
    return read(records, 0, OVERLAP)


@subroutine
def _fill_gradient(records: RealArray, weight: complex, gradient: RealArray, per_slot: int) -> None:
    """That of Re(weight·overlap), from the transition matrices, whose trace is the overlap.

    A change of θ puts RZ(φ)·(−iY/2)·RZ(−φ) after a slot, and one of φ puts −iZ/2 there.
    """
    trace = read(records, 0, OVERLAP)
    for slot in range(len(records) - 2):
        row = FIRST_RECORD + slot
        phase = read(records, row, PHASE)
        slope = phase * read(records, row, TAU_10) - phase.conjugate() * read(records, row, TAU_01)
        gradient[per_slot * slot] = 0.5 * (weight * slope).real
        if per_slot == 2:
            gradient[2 * slot + 1] = (weight * (read(records, row, TAU_00) - 0.5 * trace)).imag


@subroutine
def _is_settled(records: RealArray) -> bool:
    """Whether a periodic run began with the leading eigenvectors, and so gave their eigenvalue."""
    overlap = read(records, 0, OVERLAP)
    infidelity = 1 - (overlap.real**2 + overlap.imag**2) / records[0, WITHOUT_STEPS]
    return bool(records[0, MOVED] < _SETTLED * infidelity + _ROUNDING)


@subroutine
def log_loss(
    network: Network, angles: RealArray, work: Array, records: RealArray, gradient: RealArray
) -> float:
    """−log F at the flat ``angles``, or that for each unit cell. It fills ``gradient``."""
    fill_records(angles, network.per_slot, records)
    overlap = run(network, work, records, network.flags)
    powers = 1
    while network.flags & PERIODIC and not _is_settled(records):
        if powers == _MAX_POWERS:
            _fill_gradient(records, 0j, gradient, network.per_slot)
            return UNSETTLED
        overlap, powers = run(network, work, records, network.flags), powers + 1
    fidelity = overlap.real**2 + overlap.imag**2 + TINY
    weight = overlap.conjugate() * (-2 / fidelity)
    _fill_gradient(records, weight, gradient, network.per_slot)
    if network.flags & PERIODIC:
        return -math.log(fidelity / records[0, WITHOUT_STEPS])
    if network.flags & RESIDUAL and fidelity > 0.5:
        return -math.log1p(-(records[0, MISSED] + max(1 - network.weight, 0.0)))
    return -math.log(fidelity)


@kernel
def loss_and_gradient(network: Network, angles: RealArray) -> tuple[float, RealArray]:
    """:func:`log_loss`, for Python."""
    work, records = make_room(network, len(angles) // network.per_slot)
    gradient = np.empty(len(angles))
    return log_loss(network, angles, work, records, gradient), gradient


@kernel
def evaluate(network: Network, angles: RealArray) -> tuple[complex, RealArray, Array]:
    """The overlap, the gradients of its real and its imaginary part, and the tape as bytes."""
    work, records = make_room(network, len(angles) // network.per_slot)
    fill_records(angles, network.per_slot, records)
    overlap = run(network, work, records, network.flags & ~RESIDUAL)
    gradients = np.empty((2, len(angles)))
    _fill_gradient(records, 1 + 0j, gradients[0], network.per_slot)
    _fill_gradient(records, -1j, gradients[1], network.per_slot)
    return overlap, gradients, tape_of(network, work)


@kernel
def evaluate_each(network: Network, angles: RealArray, gradients: RealArray, tapes: Array) -> None:
    """For each row of ``angles``, fill the gradient of Re(overlap) and the tape's first bytes.

    The overlap has the phase that RZ gives it.
    """
    work, records = make_room(network, angles.shape[1] // network.per_slot)
    tape = tape_of(network, work)
    for row in range(len(angles)):
        fill_records(angles[row], network.per_slot, records)
        run(network, work, records, network.flags & ~RESIDUAL)
        turn = 0.0
        if network.per_slot == 2:
            for slot in range(len(records) - 2):
                turn -= angles[row, 2 * slot + 1] / 2
        cos, sin = _cos_sin(turn)
        _fill_gradient(records, complex(cos, sin), gradients[row], network.per_slot)
        for byte in range(tapes.shape[1]):
            tapes[row, byte] = tape[byte]
