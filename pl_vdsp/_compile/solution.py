"""A measured circuit, as the stages pass it on."""

import cmath
from dataclasses import dataclass, replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._results.conditions import Phases

#: The wire at each position of the chain.
Order = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Solution:
    """A circuit on the positions of a chain, and where that chain lies.

    Attributes:
        candidate: Its global phase makes the overlap with the reference positive.
        loss: Its infidelity against the whole target.
        phases: Whether that infidelity compares amplitudes or only probabilities.
        arrangement: The wire and the node at each position.
        chip: The graph that those nodes belong to, or None for a line.
    """

    candidate: Candidate
    loss: float
    phases: Phases
    arrangement: Arrangement
    chip: Graph | None = None

    @classmethod
    def measured(cls, candidate: Candidate, problem: Problem, order: Order) -> "Solution":
        """On a line that has the wires in this ``order``, as ``problem`` has."""
        circuit = candidate.circuit
        return cls(
            candidate._replace(circuit=circuit.with_phase(-cmath.phase(problem.measure(circuit)))),
            problem.infidelity(circuit),
            "free" if problem.is_free else "fixed",
            Arrangement(order, tuple(range(len(order)))),
        )

    @property
    def circuit(self) -> Circuit:
        return self.candidate.circuit

    @property
    def order(self) -> Order:
        return self.arrangement.order

    @property
    def num_gates(self) -> int:
        return len(self.circuit.layout.pairs)

    @property
    def depth(self) -> int:
        return self.circuit.layout.depth

    @property
    def graph(self) -> Graph:
        """The positions that may share a gate."""
        if self.chip is None:
            return Graph.line(len(self.order))
        return self.chip.on(self.arrangement.nodes)

    def on_chip(self, chip: Graph, nodes: tuple[int, ...]) -> "Solution":
        """The same state with the chain on these ``nodes``, routed where they lack an edge."""
        moved = replace(self, arrangement=Arrangement(self.order, nodes), chip=chip)
        if (graph := moved.graph).holds(self.circuit.layout):
            return moved
        # What a strategy recorded of its gates does not describe the routed ones.
        return replace(moved, candidate=Candidate(routed(self.circuit, graph)))
