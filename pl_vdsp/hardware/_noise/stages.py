"""The stages that follow the front when a state is compiled for a device."""

from dataclasses import dataclass, replace

from pl_vdsp._backends.chip import Chip
from pl_vdsp._circuit.graph import Edge
from pl_vdsp._compile.compilation import Compilation
from pl_vdsp._compile.solution import Solution
from pl_vdsp._compile.stages import search_on_chip
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._problem.goal import Goal
from pl_vdsp._search.archive import Archive
from pl_vdsp._support.clock import Clock
from pl_vdsp.hardware._noise.choice import choose
from pl_vdsp.hardware._noise.estimate import expected_on, noise_along
from pl_vdsp.hardware._placement.layouts import holds, lay_out

#: The physical qubit of each wire.
Placement = list[int]


@dataclass(frozen=True, kw_only=True)
class Device:
    """A device's part of a request. Its public methods are stages.

    Attributes:
        noise: A chip's calibration, or one error rate for all two-qubit gates.
        qubits: The placement, if the user has fixed it.
        effort: That of the search under noise.
        clock: When that search must end.
        has_fidelity_goal: Whether the user named a fidelity, and so wants no more gates than it
            takes.
    """

    noise: Chip | float
    qubits: Placement | None
    effort: float
    clock: Clock
    has_fidelity_goal: bool

    def move_front(self, compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
        """Put the front on good qubits. Its own nodes were chosen with no regard to errors."""
        front = compilation.front(archive)
        if front[-1].chip is not None:
            placement = self._best_placement(front[-1])
            front = [self._moved(solution, [placement]) for solution in front]
        return Archive(archive.cost, front)

    def choose(self, compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
        """End the front at its best solution under the noise, and give a line its qubits."""
        front = compilation.front(archive)
        if self.qubits is not None:
            front = [self._moved(solution, [self.qubits]) for solution in front]
        best = self._best_of(compilation, front)
        kept = _front_to(best, front)
        if best.chip is None:
            placement = self._placement_for(best, best.circuit.layout.pairs)
            kept = [self._moved(solution, [placement]) for solution in kept]
        return Archive(archive.cost, kept)

    def search(self, compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
        """Go on from the front's best solution, with each gate's noise as a part of the loss."""
        front = compilation.front(archive)
        seed = self._best_of(compilation, front)
        placement = self._best_placement(seed)
        # A circuit for a line stays on that line. One for a chip may use any edge of its qubits.
        graph = seed.graph if seed.chip is None else self._moved(seed, [placement]).graph

        start = [solution.circuit for solution in _starts(seed, front)]
        problem = replace(
            compilation.problems.on_graph(graph, seed.order, seed.phases, start),
            goal=self._limits(compilation.request.goal, front[-1]),
            noise=noise_along(compilation.result([seed]), self.noise, placement, graph),
            effort=self.effort,
            clock=self.clock,
        )
        found = compilation.solutions(
            compilation.request.strategy.search(problem), problem, seed.order
        )
        rivals = [seed]
        for solution in found:
            problem.check([solution.circuit])
            if problem.goal.allows(solution.circuit.layout):
                rivals.append(replace(solution, arrangement=seed.arrangement, chip=seed.chip))

        best = max(
            rivals, key=lambda each: expected_on(compilation.result([each]), self.noise, placement)
        )
        placements = [self._placement_for(best, best.circuit.layout.pairs), placement]
        kept = [self._moved(solution, placements) for solution in _front_to(best, front)]
        return Archive(archive.cost, kept)

    def _best_of(self, compilation: Compilation, front: list[Solution]) -> Solution:
        chosen = choose(compilation.result(front), self.noise)
        return next(solution for solution in front if solution.num_gates == chosen.cx_count)

    def _limits(self, goal: Goal, largest: Solution) -> Goal:
        """Once the user's goal is met, the size and depth that met it are limits."""
        if goal.is_met(largest.loss):
            if self.has_fidelity_goal:
                goal = replace(goal, max_cx=largest.num_gates, cx_limit=largest.num_gates)
            if goal.minimize == "depth":
                goal = replace(goal, max_depth=largest.depth)
        return replace(goal, minimize="cx")

    def _best_placement(self, solution: Solution) -> Placement:
        """The best qubits for its gates, of those that leave a search all the edges that it had."""
        pairs = solution.circuit.layout.pairs + solution.graph.edges
        return self._placement_for(solution, pairs) or list(solution.arrangement.placement)

    def _placement_for(self, solution: Solution, pairs: tuple[Edge, ...]) -> Placement | None:
        """The user's qubits, or else the best for gates on these ``pairs`` of positions."""
        if self.qubits is not None or not isinstance(self.noise, Chip):
            return self.qubits
        order = solution.order
        return lay_out(self.noise, len(order), [(order[a], order[b]) for a, b in pairs], {})

    def _moved(self, solution: Solution, placements: list[Placement | None]) -> Solution:
        """On the first placement that has a working edge for each gate, or else where it is."""
        if isinstance(self.noise, Chip):
            for placement in filter(None, placements):
                nodes = Arrangement.of(solution.order, placement).nodes
                if holds(self.noise, nodes, solution.circuit.layout.pairs):
                    return solution.on_chip(self.noise.graph, nodes)
        return solution


def search_off_the_chain(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """The search on the chip, unless its few other edges can be left to the search under noise."""
    is_needless = compilation.front(archive)[-1].graph.is_nearly_a_line
    return archive if is_needless else search_on_chip(compilation, archive)


def _starts(seed: Solution, front: list[Solution]) -> list[Solution]:
    """The seed, and one with about half a gate a qubit more, which may keep other gates."""
    wanted = seed.num_gates + len(seed.order) / 2
    alike = (solution for solution in front if solution.arrangement == seed.arrangement)
    larger = min(alike, key=lambda solution: abs(solution.num_gates - wanted))
    return [seed, larger] if larger.num_gates > seed.num_gates else [seed]


def _front_to(best: Solution, front: list[Solution]) -> list[Solution]:
    below = (each for each in front if each.num_gates < best.num_gates and each.loss > best.loss)
    return [*below, best]
