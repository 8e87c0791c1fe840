"""What a search is for: the loss, the allowed pairs and the cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.graph import Graph, Noise
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._support.clock import ENDLESS, Clock
from pl_vdsp._support.types import IntArray, RealArray


@dataclass(kw_only=True, eq=False)
class Terms:
    """The search seeks the cheapest layout whose loss is within a goal.

    Attributes:
        overlaps: The loss is the mean of their −log F. Each has its own angles.
        graph: The pairs that may take a CZ.
        goal_loss: What is good enough. It may be corrected between the legs of a race.
        cx_limit: The most CZ, which wins over the goal.
        max_depth: The most layers of CZ.
        noise: What gates cost on a device. The least sum of it and the loss is then the goal.
    """

    overlaps: Sequence[Overlap]
    graph: Graph
    goal_loss: float
    cx_limit: int
    max_depth: float = math.inf
    noise: Noise | None = None
    clock: Clock = ENDLESS

    @property
    def num_qubits(self) -> int:
        return self.graph.num_nodes

    @cached_property
    def edges(self) -> IntArray:
        """Each with first the wire that has more edges left, so that few wires need a probe."""
        left, edges = set(self.graph.edges), []
        while left:
            wire = int(np.bincount(np.ravel(sorted(left))).argmax())
            served = sorted(edge for edge in left if wire in edge)
            edges += [(wire, a + b - wire) for a, b in served]
            left -= set(served)
        return np.array(edges, np.int64).reshape(-1, 2)

    def noise_of(self, wires: IntArray) -> float:
        """That of the layout whose slots are on these ``wires``."""
        if self.noise is None:
            return 0.0
        return self.noise.of(wires[self.num_qubits :].reshape(-1, 2).tolist())

    def circuit(self, pairs: IntArray, slots: RealArray) -> Circuit:
        layout = Layout(self.num_qubits, tuple(map(tuple, pairs.tolist())), slots.shape[1] == 2)
        return Circuit.from_slots(layout, slots)
