"""Run a strategy on one arrangement of the wires after another, and keep the best of all."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.free_phases import polish_freely
from pl_vdsp._compile.front import Front
from pl_vdsp._compile.summary import chain_circuit
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.registry import Candidate, Strategy
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target

Order = tuple[int, ...]


class Runs:
    """The searches of one compilation, whose ``problem`` is in the natural order on a line."""

    def __init__(
        self,
        target: Target,
        problem: Problem,
        name: str,
        strategy: Strategy,
        progress: Callable[[Preparation], object] | None,
    ) -> None:
        self.problem, self.strategy = problem, strategy
        self._target, self._name, self._progress = target, name, progress
        self.natural = tuple(range(problem.num_qubits))
        self._references: dict[Order, Reference | None] = {self.natural: problem.reference}

    def reference(self, order: Order) -> Reference | None:
        """The target in this order, if it can be held so."""
        if order not in self._references:
            self._references[order] = self.problem.reference.permuted(order)
        return self._references[order]

    def front(self, chip: Graph | None = None, *, is_reported: bool) -> Front:
        progress = self._progress if is_reported else None
        return Front(self._target, self.problem.goal, self._name, chip, progress)

    def posed(self, order: Order, is_free: bool, earlier: Iterable[Preparation] = ()) -> Problem:
        """The problem on the line in this order, to go on from those results that share it."""
        reference = self.reference(order)
        assert reference is not None
        start = tuple(chain_circuit(point) for point in earlier if point.order == order)
        reference = reference.freed() if is_free else reference
        return replace(self.problem, reference=reference, start=start)

    def on_graph(
        self, graph: Graph, order: Order, is_free: bool, earlier: Iterable[Preparation]
    ) -> Problem:
        """The same on a graph of the chain's positions, onto which the results are routed."""
        problem = self.posed(order, is_free, earlier)
        start = []
        for circuit in problem.start:
            if not graph.holds(circuit.layout):
                circuit = routed(circuit, graph)
                if problem.overlap.plan(circuit.layout.pairs).network is None:
                    continue  # Too many gates cross its cuts for a search to follow.
            start.append(circuit)
        return replace(problem, graph=graph, start=tuple(sorted(start, key=lambda c: c.cx_count)))

    def search(self, problem: Problem, *into: tuple[Front, Arrangement]) -> None:
        """Add what the strategy finds to each of these fronts, arranged for each in its own way."""
        for found in self._candidates(problem):
            for front, arrangement in into:
                front.add(found, problem, arrangement)
        for front, arrangement in into:
            if not front:
                front.add(Candidate(product_state(problem.mps)), problem, arrangement)

    def _candidates(self, problem: Problem) -> Iterator[Candidate]:
        strategy = self.strategy
        search = polish_freely if problem.is_free and not strategy.takes_start else strategy.search
        for found in search(problem):
            if not isinstance(found, Circuit | Candidate):
                raise TypeError(f"{strategy.name!r} must yield Circuit objects, got {found!r}.")
            yield Candidate(found) if isinstance(found, Circuit) else found
