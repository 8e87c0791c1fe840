"""The derivative of a circuit's state in each angle, for a network whose steps all work in place.

Only the inner products of the derivatives are needed, and gates keep those. So each is carried to
the middle of the circuit and not to its end, forwards or backwards, which halves the work.
"""

import numpy as np

from pl_vdsp._engine.kernel.contract import FORWARDS, UNDO
from pl_vdsp._engine.kernel.gates import PHASE
from pl_vdsp._engine.kernel.jit import as_variable, kernel, subroutine
from pl_vdsp._engine.kernel.loss import (
    FIRST_RECORD,
    Network,
    fill_records,
    make_room,
    run_steps,
    tape_of,
)
from pl_vdsp._engine.kernel.steps import GATE, KIND, OTHER_SLOT, SIZE, SLOT
from pl_vdsp._support.types import Array, RealArray


@subroutine
def _copy(source: Array, into: Array, count: int) -> None:
    for k in range(count):
        into[k] = source[k]


@subroutine
def _turn_by_pi(record: RealArray, is_phi: bool, sign: float) -> None:
    """Add ``sign``·π to an angle. That makes the slot 2·sign·∂/∂θ of itself, or 2i·∂/∂φ."""
    if is_phi:
        record[PHASE], record[PHASE + 1] = -record[PHASE], -record[PHASE + 1]
    else:
        cos, sin = -sign * record[2], sign * record[0]
        record[0], record[1], record[2], record[3] = cos, -sin, sin, cos


@kernel
def fill_tangents(network: Network, angles: RealArray, middle: int, rows: Array) -> None:
    """Fill ``rows`` with the bytes of 2·∂ψ/∂θ or 2i·∂ψ/∂φ for each angle, and last of ψ.

    All are taken just after the step ``middle``, by which every wire must be open.
    """
    steps, per_slot = network.steps, network.per_slot
    idle_slot = len(angles) // per_slot
    work, records = make_room(network, idle_slot)
    fill_records(angles, per_slot, records)
    tape, row_bytes = tape_of(network, work), rows.shape[1]
    before, after = np.empty(row_bytes, np.uint8), np.empty(row_bytes, np.uint8)
    _copy(network.ket, before, len(network.ket))

    for step in range(1, len(steps)):
        run_steps(network, step, step, before, work, records, as_variable(FORWARDS))
        _copy(tape, after, steps[step, SIZE] * network.entry_bytes)
        if step == middle:
            _copy(after, rows[-1], row_bytes)
        # For a later step U, U†·∂U = −∂U†·U. So undoing it takes the turn of the other sign.
        if step <= middle:
            first, last, start, flags, sign = step, middle, before, FORWARDS, 1.0
        else:
            first, last, start, flags, sign = middle + 1, step, after, UNDO, -1.0
        for side in range(2 if steps[step, KIND] == GATE else 1):
            slot = steps[step, OTHER_SLOT if side else SLOT]
            if slot == idle_slot:
                continue
            for angle in range(per_slot * slot, per_slot * (slot + 1)):
                record, is_phi = records[FIRST_RECORD + slot], angle > per_slot * slot
                _turn_by_pi(record, is_phi, sign)
                run_steps(network, first, last, start, work, records, flags)
                _turn_by_pi(record, is_phi, -sign)
                _copy(tape, rows[angle], row_bytes)
        before, after = after, before
