"""Leave the chain's coordinates: the one place that turns solutions into a result."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.solution import Solution
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target


def build_result(front: Sequence[Solution], target: Target, request: Request) -> Preparation:
    """The last solution on the user's wires and phase, with the others as its front."""
    *cheaper, last = (_preparation(solution, target, request) for solution in front)
    return replace(last, cheaper=tuple(cheaper))


def _preparation(solution: Solution, target: Target, request: Request) -> Preparation:
    circuit = _with_phase(solution.circuit, target.phase + solution.circuit.phase)
    return Preparation(
        circuit=circuit.relabelled(solution.order),
        infidelity=solution.loss,
        converged=request.goal.is_met(solution.loss),
        strategy=request.strategy_name,
        order=solution.order,
        coupling=None if solution.chip is None else solution.chip.edges,
        placement=solution.arrangement.placement,
        phases=solution.phases,
        mpd_cx_count=solution.candidate.mpd_cx_count,
        history=solution.candidate.history,
        shape=target.shape,
        meaning=target.meaning,
        norm=target.norm,
    )


def _with_phase(circuit: Circuit, phase: float) -> Circuit:
    """Set the global phase. A minus sign goes into an RY, so that OpenQASM keeps it too."""
    slots = circuit.slots.copy()
    phase = math.remainder(phase, 2 * math.pi)
    if abs(phase) > math.pi / 2:
        slots[0, 0] -= math.copysign(2 * math.pi, slots[0, 0])
        phase -= math.copysign(math.pi, phase)
    return Circuit.from_slots(circuit.layout, slots, phase)
