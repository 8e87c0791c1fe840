"""Keep the best circuit at each CX count, and choose among them."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target

# More gates must gain more than rounding error to count as better.
_MIN_GAIN = 2e-14


class Front:
    """The candidates of one compilation: measured, and on the user's wires and phase."""

    def __init__(
        self,
        target: Target,
        goal: Goal,
        strategy: str,
        chip: Graph | None = None,
        progress: Callable[[Preparation], object] | None = None,
    ) -> None:
        self._target, self._goal, self._strategy = target, goal, strategy
        self._chip, self._progress = chip, progress
        self._best: dict[tuple[int, int], Preparation] = {}

    def __bool__(self) -> bool:
        return bool(self._best)

    def add(self, candidate: Candidate, problem: Problem, arrangement: Arrangement) -> None:
        """Measure a circuit on this chain, and keep and report it if it is the best of its size."""
        circuit, order = candidate.circuit, arrangement.order
        if circuit.num_qubits != problem.num_qubits:
            raise ValueError(
                f"The strategy {self._strategy!r} gave a circuit on {circuit.num_qubits} qubits "
                f"for a target on {problem.num_qubits}."
            )
        # Routing keeps the state and makes it much dearer to measure, so that is done without it.
        measured, circuit = circuit, circuit.with_phase(0.0)
        graph = None if self._chip is None else self._chip.on(arrangement.nodes)
        if graph is not None and not graph.holds(circuit.layout):
            candidate = Candidate(circuit := routed(circuit, graph))
        if not self._goal.allows(circuit.layout):
            return
        size = circuit.cx_count, circuit.layout.depth if self._goal.minimize == "depth" else 0
        infidelity, rival = problem.infidelity(measured), self._best.get(size)
        if rival is not None and rival.infidelity <= infidelity:
            return
        phase = self._target.phase + circuit.phase - cmath.phase(problem.measure(measured))
        self._best[size] = Preparation(
            circuit=_with_phase(circuit, phase).relabelled(order),
            infidelity=infidelity,
            converged=self._goal.is_met(infidelity),
            strategy=self._strategy,
            order=order,
            coupling=None if self._chip is None else self._chip.edges,
            placement=arrangement.placement,
            phases="free" if problem.is_free else "fixed",
            mpd_cx_count=candidate.mpd_cx_count,
            history=candidate.history,
            shape=self._target.shape,
            meaning=self._target.meaning,
            norm=self._target.norm,
        )
        if self._progress is not None:
            self._progress(self.choice())

    def choice(self) -> Preparation:
        """The shallowest or cheapest circuit that is good enough, or else the most accurate."""
        points: list[Preparation] = []
        good = (size for size, point in self._best.items() if point.infidelity <= self._goal.enough)
        depth = min((size[1] for size in good), default=math.inf)
        rivals = (point for size, point in self._best.items() if size[1] <= depth)
        for point in sorted(rivals, key=lambda point: (point.cx_count, point.infidelity)):
            if not points or point.infidelity < points[-1].infidelity - _MIN_GAIN:
                points.append(point)
            if point.infidelity <= self._goal.enough:
                return replace(point, cheaper=tuple(p for p in points if p is not point))
        return replace(points[-1], cheaper=tuple(points[:-1]))


def _with_phase(circuit: Circuit, phase: float) -> Circuit:
    """Set the global phase. A minus sign goes into an RY, so that OpenQASM keeps it too."""
    slots = circuit.slots.copy()
    phase = math.remainder(phase, 2 * math.pi)
    if abs(phase) > math.pi / 2:
        slots[0, 0] -= math.copysign(2 * math.pi, slots[0, 0])
        phase -= math.copysign(math.pi, phase)
    return Circuit.from_slots(circuit.layout, slots, phase)
