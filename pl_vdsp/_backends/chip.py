"""A chip's graph, errors and times, in one form whoever made it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import TypeAlias, TypeVar

from pl_vdsp._circuit.graph import Graph

Edge: TypeAlias = frozenset[int]
Key = TypeVar("Key")

#: A gate or a readout that fails this often tells nothing. IBM marks a dead edge with error 1.
DEAD = 0.5


@dataclass(frozen=True, kw_only=True)
class Chip:
    """The qubits and edges that work. What the backend does not report is None, or left out.

    Attributes:
        name: The backend's name.
        readout: For each qubit, the chances of reading 1 for 0 and of reading 0 for 1.
        one_qubit: For each qubit, the average infidelity of a rotation.
        two_qubit: For each edge, the average infidelity of its gate. On a star, an edge joins any
            two qubits that can meet in a resonator, and counts the moves there and back.
        dead_edges: The edges that are left out, for their own error or a qubit's.
        t1: Each qubit's relaxation time. All times are in seconds.
        t2: Each qubit's coherence time.
        rotation_time: How long a rotation of each qubit takes.
        gate_time: How long each edge's gate takes.
        is_serial: Whether all two-qubit gates queue for one resonator.
    """

    name: str
    readout: dict[int, tuple[float, float] | None]
    one_qubit: dict[int, float | None]
    two_qubit: dict[Edge, float | None]
    dead_edges: frozenset[Edge] = frozenset()
    t1: dict[int, float | None] = field(default_factory=dict)
    t2: dict[int, float | None] = field(default_factory=dict)
    rotation_time: dict[int, float | None] = field(default_factory=dict)
    gate_time: dict[Edge, float | None] = field(default_factory=dict)
    is_serial: bool = False

    @property
    def reports_gate_errors(self) -> bool:
        return any(error is not None for error in self.two_qubit.values())

    @property
    def mean_readout(self) -> dict[int, float | None]:
        return {qubit: fmean(pair) if pair else None for qubit, pair in self.readout.items()}

    @cached_property
    def decay_rate(self) -> dict[int, float]:
        """The average infidelity that each qubit gathers in an idle second, (1/T1 + 2/T2)/6."""
        rates: dict[int, float | None] = {}
        for qubit in self.readout:
            t1 = self.t1.get(qubit) or math.inf
            t2 = min(self.t2.get(qubit) or math.inf, 2 * t1)
            rates[qubit] = (1 / t1 + 2 / t2) / 6 or None
        return assume_worst(rates)

    @cached_property
    def graph(self) -> Graph:
        return Graph.from_edges(max(self.readout, default=0) + 1, map(tuple, self.two_qubit))


def assume_worst(errors: Mapping[Key, float | None]) -> dict[Key, float]:
    """Fill in each unknown error with the worst known one, so that it never looks attractive."""
    worst = max((error for error in errors.values() if error is not None), default=0.0)
    return {key: worst if error is None else error for key, error in errors.items()}
