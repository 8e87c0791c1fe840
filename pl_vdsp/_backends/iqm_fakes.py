"""The chip of one of IQM's fakes, whose errors are not in Qiskit's target."""

import math
from itertools import permutations
from typing import Any

from qiskit.providers import BackendV2

from pl_vdsp._backends.chip import Chip

#: The unit of a fake's times.
NANOSECOND = 1e-9


def from_error_profile(fake: BackendV2) -> Chip:
    profile, index = fake.error_profile, fake.qubit_name_to_index
    rotations = profile.single_qubit_gate_depolarizing_error_parameters["prx"]
    times = profile.single_qubit_gate_durations | profile.two_qubit_gate_durations
    gates: dict[str, dict[Any, float]] = {
        gate: {
            frozenset(pair): _infidelity(profile, pair, p, times[gate]) for pair, p in ps.items()
        }
        for gate, ps in profile.two_qubit_gate_depolarizing_error_parameters.items()
    }
    edges = {pair: (e, times["cz"]) for pair, e in gates["cz"].items() if pair.issubset(rotations)}
    # On a star, one qubit moves into a resonator, meets the other there, and moves back.
    for resonator in fake.architecture.computational_resonators:
        for mover, other in permutations(rotations, 2):
            move, cz = frozenset((mover, resonator)), frozenset((other, resonator))
            if move in gates["move"] and cz in gates["cz"]:
                edges[frozenset((mover, other))] = (
                    2 * gates["move"][move] + gates["cz"][cz],
                    2 * times["move"] + times["cz"],
                )
    indexed = {frozenset(map(index, pair)): figures for pair, figures in edges.items()}
    return Chip(
        name=fake.name,
        readout={index(qubit): (e["0"], e["1"]) for qubit, e in profile.readout_errors.items()},
        one_qubit={
            index(qubit): _infidelity(profile, [qubit], p, times["prx"])
            for qubit, p in rotations.items()
        },
        two_qubit={edge: error for edge, (error, _) in indexed.items()},
        t1={index(qubit): profile.t1s[qubit] * NANOSECOND for qubit in rotations},
        t2={index(qubit): profile.t2s[qubit] * NANOSECOND for qubit in rotations},
        rotation_time={index(qubit): times["prx"] * NANOSECOND for qubit in rotations},
        gate_time={edge: time * NANOSECOND for edge, (_, time) in indexed.items()},
    )


def _infidelity(profile: Any, qubits: list[str], depolarising: float, duration: float) -> float:
    """The average infidelity of thermal relaxation followed by a depolarising channel."""
    d: int = 2 ** len(qubits)
    relaxed = math.prod(
        (1 + math.exp(-duration / profile.t1s[q]) + 2 * math.exp(-duration / profile.t2s[q])) / 4
        for q in qubits
    )
    process_fidelity = (1 - depolarising) * relaxed + depolarising / d**2
    return (1 - process_fidelity) * d / (d + 1)
