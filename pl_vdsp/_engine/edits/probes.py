"""Measure how the overlap responds to a two-qubit gate at an insertion point.

With the Paulis σ_μ ⊗ σ_ν put in there, the overlap is multiplied by T[μ, ν]. Near a good circuit
these are almost the correlations of the two qubits. They decide what any gate there does.

One contraction gives the response to every σ_ν at every slot, through the slots' transition
matrices. So T takes one contraction for each σ_μ on the first slot, whatever the second slot is.
"""

import numpy as np

from pl_vdsp._engine.edits.insertions import FIRST, SECOND
from pl_vdsp._engine.kernel.contract import FREE, HELD, PROJECTED
from pl_vdsp._engine.kernel.gates import PHASE, TAU_00, TAU_01, TAU_10
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._engine.kernel.loss import (
    FIRST_RECORD,
    TINY,
    Network,
    fill_records,
    make_room,
    read,
    run,
)
from pl_vdsp._support.types import Array, IntArray, RealArray

# I, X, −iY and Z. They are real, so a slot's record can hold their product with its RY.
_REAL_PAULIS = np.array(
    [[[1.0, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1], [1, 0]], [[1, 0], [0, -1]]]
)


@subroutine
def _run_with_pauli(
    network: Network, work: Array, records: RealArray, flags: int, slot: int, mu: int
) -> complex:
    """Contract with a real Pauli between the RY and the RZ of a slot."""
    record = records[FIRST_RECORD + slot]
    cos, sin = record[0], record[2]
    for row in range(2):
        a, b = _REAL_PAULIS[mu, row, 0], _REAL_PAULIS[mu, row, 1]
        record[2 * row], record[2 * row + 1] = a * cos + b * sin, b * cos - a * sin
    overlap = run(network, work, records, flags)
    record[0], record[1], record[2], record[3] = cos, -sin, sin, cos
    return overlap


@subroutine
def _read_responses(
    records: RealArray, slot: int, overlap: complex, scale: complex, out: Array
) -> None:
    """The overlap with I, X, Y and Z after a slot, times ``scale``."""
    row = FIRST_RECORD + slot
    tau_01, tau_10 = read(records, row, TAU_01), read(records, row, TAU_10)
    out[0], out[1] = scale * overlap, scale * (tau_01 + tau_10)
    out[2] = scale * 1j * (tau_10 - tau_01)
    out[3] = scale * (2 * read(records, row, TAU_00) - overlap)


@subroutine
def _move_past_rz(t: Array, phase: complex) -> None:
    """From the rows of X and −iY before the first slot's RZ, make those of X and Y after it."""
    for nu in range(4):
        x, y = t[1, nu], 1j * t[2, nu]
        t[1, nu], t[2, nu] = phase.real * x - phase.imag * y, phase.imag * x + phase.real * y


@kernel
def correlations(network: Network, angles: RealArray, insertions: IntArray) -> Array:
    """T at each of some insertion points. Rows in a run with one first slot share contractions."""
    work, records = make_room(network, len(angles) // network.per_slot)
    fill_records(angles, network.per_slot, records)
    found = np.empty((len(insertions), 4, 4), np.complex128)

    flags = network.flags & (FREE | PROJECTED)
    overlap = run(network, work, records, flags)
    inverse = overlap.conjugate() * (1 / (overlap.real**2 + overlap.imag**2 + TINY))
    for row in range(len(insertions)):
        _read_responses(records, insertions[row, SECOND], overlap, inverse, found[row, 0])

    flags, start = HELD if flags else 0, 0
    while start < len(insertions):
        slot, stop = insertions[start, FIRST], start + 1
        while stop < len(insertions) and insertions[stop, FIRST] == slot:
            stop += 1
        for mu in range(1, 4):
            overlap = _run_with_pauli(network, work, records, flags, slot, mu)
            for row in range(start, stop):
                _read_responses(records, insertions[row, SECOND], overlap, inverse, found[row, mu])
        for row in range(start, stop):
            _move_past_rz(found[row], read(records, FIRST_RECORD + slot, PHASE))
        start = stop
    return found
