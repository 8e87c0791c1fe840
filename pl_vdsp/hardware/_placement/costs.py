"""What it costs to put a circuit's wires and gates on each part of a chip.

Each cost is −log of a chance that nothing goes wrong, so that costs add.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import median
from typing import TypeAlias

import numpy as np

from pl_vdsp._backends.chip import Chip, assume_worst
from pl_vdsp._placement.embedding import Costs
from pl_vdsp._support.types import RealArray

Gates: TypeAlias = Sequence[Sequence[int]]


def circuit_costs(chip: Chip, num_wires: int, gates: Gates) -> Costs:
    """The costs of gates on these wires, each with a rotation on either side, and of waiting."""
    pairs = [pair for gate in gates for pair in combinations(gate, 2)]
    bare = bare_costs(chip, num_wires, pairs)
    rotations = -np.log1p(-_by_qubit(chip, assume_worst(chip.one_qubit)))
    # Where a wire will sit is not known yet, so every gate takes the typical time.
    gate_time, rotation_time = (
        median([time for time in times.values() if time] or [0.0])
        for times in (chip.gate_time, chip.rotation_time)
    )
    waits = idle_times(pairs, [gate_time] * len(pairs), [rotation_time] * num_wires, chip.is_serial)
    return bare._replace(
        of_wire=bare.of_wire + np.outer(waits, _by_qubit(chip, chip.decay_rate)),
        of_gate=bare.of_gate + np.add.outer(rotations, rotations),
    )


def bare_costs(chip: Chip, num_wires: int, pairs: Gates) -> Costs:
    """The costs of two-qubit gates and readout alone."""
    size = chip.graph.num_nodes
    gates, of_gate = np.zeros((num_wires, num_wires)), np.zeros((size, size))
    for a, b in pairs:
        gates[[a, b], [b, a]] += 1
    for (p, q), error in assume_worst(chip.two_qubit).items():
        of_gate[p, q] = of_gate[q, p] = -np.log1p(-error)
    readout = np.full(size, np.inf)  # No wire may go on a dead qubit.
    for qubit, error in assume_worst(chip.mean_readout).items():
        readout[qubit] = -np.log1p(-error)
    return Costs(chip.graph, gates, np.tile(readout, (num_wires, 1)), of_gate)


def _by_qubit(chip: Chip, values: Mapping[int, float]) -> RealArray:
    return np.array([values.get(qubit, 0.0) for qubit in range(chip.graph.num_nodes)])


def idle_times(
    pairs: Gates, gate_times: Sequence[float], rotation_times: Sequence[float], is_serial: bool
) -> list[float]:
    """How long each qubit waits, between its first gate and the readout of all.

    There is a time for each gate, and one for the rotation that follows a gate on each qubit. Gates
    run as late as they can, as control systems have them do, since a qubit that is still in |0⟩
    does not decay.
    """
    # How long before the end each qubit's earliest gate so far starts.
    lead = [0.0] * len(rotation_times)
    idle, resonator = list(lead), 0.0
    for (a, b), duration in zip(reversed(pairs), reversed(gate_times), strict=True):
        a_ready, b_ready = lead[a] + rotation_times[a], lead[b] + rotation_times[b]
        end = max(a_ready, b_ready, resonator)
        idle[a] += end - a_ready
        idle[b] += end - b_ready
        lead[a] = lead[b] = end + duration
        if is_serial:
            resonator = end + duration
    return idle
