"""Pack circuits into jobs within a site's limits."""

import math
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
        twirl: Which of its request's twirls it is.
    """

    request: int
    circuit: QuantumCircuit | None
    shots: int
    flips: tuple[bool, ...]
    twirl: int = 0


class Limits(NamedTuple):
    """What one job may hold. None is no limit.

    Attributes:
        max_circuits: The most circuits.
        max_shots: The most shots, summed over its circuits.
    """

    max_circuits: int | None
    max_shots: int | None


def pack(instances: Sequence[Instance], limits: Limits) -> Iterator[list[Instance]]:
    """The instances in groups that can each be one job. One with too many shots is split.

    The circuits of a job have equal shots, as IQM's client and IBM's newer ones require.
    """
    compatible = defaultdict(list)
    for instance in instances:
        step = limits.max_shots or instance.shots
        for done in range(0, instance.shots, step):
            shots = min(step, instance.shots - done)
            compatible[shots].append(instance._replace(shots=shots))
    max_shots = limits.max_shots or math.inf
    for group in compatible.values():
        job: list[Instance] = []
        total = 0
        for instance in group:
            if len(job) == limits.max_circuits or total + instance.shots > max_shots:
                yield job
                job, total = [], 0
            job.append(instance)
            total += instance.shots
        yield job
