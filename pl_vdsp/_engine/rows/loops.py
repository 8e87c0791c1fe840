"""Run the kernel once for each row of a batch, with no Python in between."""

from pl_vdsp._engine.kernel.contract import OVERLAP
from pl_vdsp._engine.kernel.jit import kernel
from pl_vdsp._engine.kernel.loss import (
    Network,
    fill_records,
    log_loss,
    make_room,
    read,
    run,
    tape_of,
)
from pl_vdsp._support.types import Array, RealArray


@kernel
def slopes_of_rows(
    network: Network, bras: Array, angles: RealArray, overlaps: Array, slopes: RealArray
) -> None:
    """Fill each row's overlap, and the gradient of its −log F.

    Args:
        network: A dense contraction. Its bra is overwritten with each row's in turn.
        bras: [row, byte], packed.
        angles: [row, angle], without the global phase.
        overlaps: [row]. They lack the phase that RZ gives: see :func:`fill_records`.
        slopes: [row, angle].
    """
    work, records = make_room(network, angles.shape[1] // network.per_slot)
    bra = network.bra
    for row in range(len(angles)):
        packed = bras[row]
        for byte in range(len(bra)):
            bra[byte] = packed[byte]
        log_loss(network, angles[row], work, records, slopes[row])
        overlaps[row] = read(records, 0, OVERLAP)


@kernel
def add_states(network: Network, angles: RealArray, weights: Array, totals: RealArray) -> None:
    """Add to each row's total the state that its angles prepare, times its weight.

    Args:
        network: One that only runs forwards, in double precision.
        angles: [row, angle], without the global phase.
        weights: [row], complex.
        totals: [row, vector, part, lane], where a part is real or imaginary, as they are packed.
    """
    work, records = make_room(network, angles.shape[1] // network.per_slot)
    size = totals[0].size
    state = tape_of(network, work)[: 8 * size].view(totals.dtype)
    lanes = totals.shape[3]
    for row in range(len(angles)):
        fill_records(angles[row], network.per_slot, records)
        run(network, work, records, network.flags)
        total, weight = totals[row].reshape(size), weights[row]
        for entry in range(size):
            total[entry] += weight.real * state[entry]
        if network.per_slot == 2:
            for start in range(0, size, 2 * lanes):
                for real in range(start, start + lanes):
                    total[real] -= weight.imag * state[real + lanes]
                    total[real + lanes] += weight.imag * state[real]
