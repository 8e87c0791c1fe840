"""What it costs to put a circuit's wires and gates on each part of a chip."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import combinations
from statistics import median
from typing import NamedTuple, TypeAlias

from pl_vdsp.hardware._backends.chip import Chip, Edge, assume_worst

Gates: TypeAlias = Sequence[Sequence[int]]


class Costs(NamedTuple):
    """Each cost is −log of a chance that nothing goes wrong, so that costs add.

    Attributes:
        gates: How many gates join each pair of wires.
        of_wire: ``of_wire[w][q]`` is for reading wire w on qubit q, and for its waits there.
        of_gate: ``of_gate[p][q]`` is for one gate on a working edge.
    """

    chip: Chip
    gates: Counter[Edge]
    of_wire: list[dict[int, float]]
    of_gate: dict[int, dict[int, float]]


def circuit_costs(chip: Chip, num_wires: int, gates: Gates) -> Costs:
    """The costs of gates on these wires, each with a rotation on either side, and of waiting."""
    pairs = [pair for gate in gates for pair in combinations(gate, 2)]
    bare = bare_costs(chip, num_wires, pairs)
    rotations = {q: -math.log1p(-error) for q, error in assume_worst(chip.one_qubit).items()}
    # Where a wire will sit is not known yet, so every gate takes the typical time.
    gate_time, rotation_time = (
        median([time for time in times.values() if time] or [0.0])
        for times in (chip.gate_time, chip.rotation_time)
    )
    waits = idle_times(pairs, lambda _: gate_time, lambda _: rotation_time, chip.is_serial)
    return bare._replace(
        of_wire=[
            {q: cost + waits.get(wire, 0) * chip.decay_rate[q] for q, cost in costs.items()}
            for wire, costs in enumerate(bare.of_wire)
        ],
        of_gate={
            p: {q: cost + rotations[p] + rotations[q] for q, cost in near.items()}
            for p, near in bare.of_gate.items()
        },
    )


def bare_costs(chip: Chip, num_wires: int, pairs: Gates) -> Costs:
    """The costs of two-qubit gates and readout alone."""
    readout = {q: -math.log1p(-error) for q, error in assume_worst(chip.mean_readout).items()}
    of_gate: dict[int, dict[int, float]] = {qubit: {} for qubit in readout}
    for (a, b), error in assume_worst(chip.two_qubit).items():
        of_gate[a][b] = of_gate[b][a] = -math.log1p(-error)
    return Costs(chip, Counter(map(frozenset, pairs)), [readout] * num_wires, of_gate)


def idle_times(
    pairs: Gates,
    gate_time: Callable[[Edge], float],
    rotation_time: Callable[[int], float],
    is_serial: bool,
) -> dict[int, float]:
    """How long each qubit waits, between its first gate and the readout of all.

    A rotation follows each gate on both its qubits. Gates run as late as they can, as control
    systems have them do, since a qubit that is still in |0⟩ does not decay.
    """
    lead: dict[int, float] = {}  # How long before the end a qubit's earliest gate so far starts.
    idle: dict[int, float] = {}
    resonator = 0.0
    for pair in reversed(pairs):
        ready = {qubit: lead.get(qubit, 0.0) + rotation_time(qubit) for qubit in pair}
        end = max(*ready.values(), resonator)
        start = end + gate_time(frozenset(pair))
        for qubit in pair:
            idle[qubit] = idle.get(qubit, 0.0) + end - ready[qubit]
            lead[qubit] = start
        resonator = start if is_serial else 0.0
    return idle
