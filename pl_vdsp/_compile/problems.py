"""Pose one request as a problem for a strategy, with the wires in any order."""

from collections.abc import Iterable
from dataclasses import replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.solution import Order
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.request import Request
from pl_vdsp._results.conditions import Phases
from pl_vdsp._support.clock import Clock
from pl_vdsp._targets import Target


class Problems:
    """The problems of one compilation. They share a clock, which starts now.

    Attributes:
        natural_order: The wires as the user numbers them.
        natural: The problem for the amplitudes on a line, in that order.
    """

    def __init__(self, target: Target, request: Request) -> None:
        self.natural_order: Order = tuple(range(target.num_qubits))
        self.natural = Problem(
            reference=Reference.from_target(target),
            goal=request.goal,
            seed=request.seed,
            effort=request.effort,
            workers=request.workers,
            clock=Clock(request.time_limit),
        )
        self._references: dict[Order, Reference | None] = {
            self.natural_order: self.natural.reference
        }

    def can_order(self, order: Order) -> bool:
        """Whether the target can be held in this order. An MPS may grow too entangled in it."""
        if order not in self._references:
            self._references[order] = self.natural.reference.permuted(order)
        return self._references[order] is not None

    def on_line(self, order: Order, phases: Phases, start: Iterable[Circuit] = ()) -> Problem:
        """The problem along a chain in this order, to go on from the circuits of ``start``."""
        reference = self._references[order] if self.can_order(order) else None
        assert reference is not None
        if phases == "free":
            reference = reference.freed()
        return replace(self.natural, reference=reference, start=tuple(start))

    def on_graph(
        self, graph: Graph, order: Order, phases: Phases, start: Iterable[Circuit]
    ) -> Problem:
        """The same on a graph of the chain's positions, onto which ``start`` is routed."""
        problem, usable = self.on_line(order, phases, start), []
        for circuit in problem.start:
            if not graph.holds(circuit.layout):
                circuit = routed(circuit, graph)
                if problem.overlap.plan(circuit.layout.pairs).network is None:
                    continue  # Too many gates cross its cuts for a search to follow.
            usable.append(circuit)
        usable.sort(key=lambda circuit: len(circuit.layout.pairs))
        return replace(problem, graph=graph, start=tuple(usable))
