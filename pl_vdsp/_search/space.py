"""The layouts that a search may visit, and how each is scored."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._circuit.slots import by_gate
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.objective import Objective
from pl_vdsp._problem.problem import Problem
from pl_vdsp._support.clock import ENDLESS, Clock
from pl_vdsp._support.types import IntArray


@dataclass(frozen=True, eq=False)
class SearchSpace:
    """Layouts with CZ on the edges of ``graph``, each with a loss and a cost."""

    objective: Objective
    graph: Graph
    cost: Cost
    clock: Clock = ENDLESS

    @classmethod
    def of(cls, problem: Problem) -> "SearchSpace":
        graph = problem.graph or Graph.line(problem.num_qubits)
        cost = Cost.of_search(problem.goal, problem.noise)
        return cls(Objective([problem.overlap]), graph, cost, problem.clock)

    @property
    def num_qubits(self) -> int:
        return self.graph.num_nodes

    @cached_property
    def edges(self) -> IntArray:
        """The graph's edges, turned so that few different wires come first.

        One probe of a slot serves all the edges on which its wire is first.
        """
        left, edges = set(self.graph.edges), []
        while left:
            wire = int(np.bincount(np.ravel(sorted(left))).argmax())
            served = sorted(edge for edge in left if wire in edge)
            edges += [(wire, a + b - wire) for a, b in served]
            left -= set(served)
        return np.array(edges, np.int64).reshape(-1, 2)

    def with_limits(self, **limits: Any) -> "SearchSpace":
        """With these fields of the cost replaced."""
        return replace(self, cost=replace(self.cost, **limits))

    def penalty_of(self, wires: IntArray) -> float:
        """What the cost adds to the loss of the layout whose slots are on these ``wires``."""
        if self.cost.penalty is None:
            return 0.0
        return self.cost.penalty.of(by_gate(self.num_qubits, wires).tolist())
