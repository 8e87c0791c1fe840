"""Pack circuits into jobs within a site's limits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit


class Instance(NamedTuple):
    """A circuit as it is sent.

    Attributes:
        request: The index of the request whose shots it gathers.
        circuit: The gates, on physical qubits. A record does not keep them.
        shots: How often to run it.
        flips: For each classical bit, whether twirling inverted it.
    """

    request: int
    circuit: QuantumCircuit | None
    shots: int
    flips: tuple[bool, ...]


def pack(
    instances: Sequence[Instance], max_circuits: int | None, max_shots: int | None
) -> Iterator[list[Instance]]:
    """The instances in groups that can each be one job, which has one number of shots."""
    by_shots = defaultdict(list)
    for instance in instances:
        step = max_shots or instance.shots
        for done in range(0, instance.shots, step):
            shots = min(step, instance.shots - done)
            by_shots[shots].append(instance._replace(shots=shots))
    for shots, group in by_shots.items():
        size = min(max_circuits or len(group), max_shots // shots if max_shots else len(group))
        for start in range(0, len(group), size):
            yield group[start : start + size]
