"""Keep the gates and the placement of an earlier result, and tune only its angles to a state."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.problems import Problems
from pl_vdsp._compile.result import build_result
from pl_vdsp._compile.solution import Solution
from pl_vdsp._engine.polish import polish
from pl_vdsp._problem.goal import EXACT_INFIDELITY, Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, Candidate
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import conditions, measure_name
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.mps import is_mps
from pl_vdsp._targets.pixels import Pixels
from pl_vdsp._targets.sparse import is_sparse

# The most evaluations and the most work at effort 1. Near an optimum, more gain little.
_EVALUATIONS, _WORK = 400, 5e8
# Each further try has this many times as much. It begins with angles that are moved by so many
# radians, since the last may be at a saddle point, as they are for an orthogonal state.
_FURTHER_WORK, _SPREADS = 5, (0.02, 0.3)
# With no goal, further tries are made at a fidelity under this share of the earlier result's.
_POOR_SHARE = 0.5
# The working copy of the state is fine enough for this share of the earlier infidelity.
_FINEST_SHARE = 0.03


def request_like(
    num_qubits: int, like: Preparation | Batch, *, phases: Any = None, **options: Any
) -> Request:
    """The options, checked against ``like``. Only a ``fidelity`` that is given is a goal."""
    if like.num_qubits != num_qubits:
        shape = like.sample_shape if isinstance(like, Batch) else like.shape
        raise ValueError(
            f"like is on {like.num_qubits} qubits, and these samples take {num_qubits}. "
            f"Give them its shape, {shape}."
        )
    if options.get("start") is not None:
        raise ValueError(
            "like keeps its gates, and a search from start changes them. Leave one out."
        )
    # The chip of like may be larger than the state, whether or not reorder is named again.
    request = Request.from_options(
        num_qubits, phases=like.phases if phases is None else phases, is_placed=True, **options
    )
    if request.phases != like.phases:
        raise ValueError(f"like has phases={like.phases!r}, not {phases!r}. Leave one out.")
    edges = None if request.chip is None else request.chip.edges
    if options.get("coupling") is not None and edges != like.coupling:
        raise ValueError("like was compiled for another coupling. Leave one out.")
    if request.strategy_name not in (DEFAULT_STRATEGY, like.strategy):
        raise ValueError(
            f"like fixes the layout, so {request.strategy_name!r} cannot choose it. Leave one out."
        )
    _check_limits(like, request.goal)
    fidelity, max_depth = options.get("fidelity"), request.goal.max_depth
    return replace(request, goal=Goal.from_options(num_qubits, fidelity, like.cx_count, max_depth))


def _check_limits(like: Preparation | Batch, goal: Goal) -> None:
    if goal.max_depth is not None and goal.max_depth < like.depth:
        raise ValueError(
            f"like has {like.depth} layers, past max_depth={goal.max_depth}. Leave one out."
        )
    if goal.max_cx is not None and goal.max_cx < like.cx_count:
        raise ValueError(f"like has {like.cx_count} CX, past max_cx={goal.max_cx}. Leave one out.")
    # With a fidelity, max_cx is only a limit. Without one it is a budget to be spent.
    if goal.max_cx is not None and goal.max_cx > like.cx_count and goal.infidelity is None:
        raise ValueError(
            f"like fixes the layout at {like.cx_count} CX, so max_cx={goal.max_cx} cannot be "
            "spent. Leave one out."
        )


def check_real(like: Preparation | Batch, is_complex: bool) -> None:
    """Refuse complex samples for a layout that has no RZ."""
    layout = like.layout if isinstance(like, Batch) else like.circuit.layout
    if is_complex and not layout.is_complex:
        raise ValueError(
            "like was compiled from real data, so its gates cannot prepare complex samples. "
            "Compile complex data, and pass that result."
        )


def pixels_of(like: Preparation | Batch) -> Pixels | None:
    """How its data became amplitudes, if that was a picture or any other array of several axes."""
    if isinstance(like, Batch):
        return like.pixels
    return like.meaning if isinstance(like.meaning, Pixels) else None


def target_like(data: Any, like: Any) -> Target:
    """The state of the data. A picture, even a flat one, is encoded as those of ``like`` were."""
    if not isinstance(like, Preparation | Batch):
        raise TypeError(f"like must be a Preparation or a Batch, got {like!r}.")
    if (pixels := pixels_of(like)) is None or not _is_array(data):
        return Target.coerce(data)
    values = as_numbers(data)
    if values.shape == (math.prod(pixels.size),):
        values = values.reshape(pixels.size)
    if pixels.is_plain or values.ndim < 2:
        return Target.from_array(values)
    return Target.from_image(values, **pixels.options)


def _is_array(data: Any) -> bool:
    """Whether it is numbers on some axes, and no MPS, circuit or sparse state."""
    is_tensor = hasattr(data, "__array_interface__") or hasattr(data, "__array__")
    return (is_tensor or isinstance(data, list | tuple)) and not (is_mps(data) or is_sparse(data))


def tuned_like(target: Target, like: Preparation | Batch, request: Request) -> Preparation:
    """The circuit of ``like``, or the batch's nearest anchor, with angles tuned to the target."""
    anchors = like.anchors if isinstance(like, Batch) else (like.circuit,)
    check_real(like, target.is_complex)
    problems, places = Problems(target, request), np.argsort(like.order).tolist()
    if not problems.can_order(like.order):
        raise ValueError(
            "This target is too entangled to be held with its wires in the order of like. "
            "Compile it without like."
        )
    if isinstance(like, Batch):
        earlier = float(like.infidelities.mean()) if len(like) else 0.0
    else:
        earlier = like.infidelity
    finest = min(_FINEST_SHARE * earlier, request.goal.infidelity or 1.0)
    problem = replace(
        problems.on_line(like.order, like.phases, [each.relabelled(places) for each in anchors]),
        goal=replace(request.goal, infidelity=max(finest, EXACT_INFIDELITY)),
    )
    with one_blas_thread():
        circuit = _tuned(problem, request.goal.infidelity or 1 - _POOR_SHARE * (1 - earlier))
        candidate = Candidate(circuit, 0 if isinstance(like, Batch) else like.mpd_cx_count)
        solution = Solution.measured(candidate, problem, like.order)
    result = build_result([solution], target, request)
    return replace(result, strategy=like.strategy, **conditions(like))


def _tuned(problem: Problem, enough: float) -> Circuit:
    """The best of the problem's starts after a polish, or after more if not good ``enough``."""

    def polished(circuit: Circuit, effort: float) -> Circuit:
        evaluations, work = math.ceil(_EVALUATIONS * effort), _WORK * effort
        return polish(
            circuit, problem.overlap, evaluations=evaluations, work=work, clock=problem.clock
        )

    nearest = min(problem.start, key=problem.infidelity)
    best, rng = (
        min(nearest, polished(nearest, problem.effort), key=problem.infidelity),
        problem.rng(),
    )
    for spread in _SPREADS:
        if problem.infidelity(best) <= enough or problem.is_out_of_time():
            break
        moved = Circuit.from_slots(best.layout, rng.normal(best.slots, spread))
        best = min(best, polished(moved, _FURTHER_WORK * problem.effort), key=problem.infidelity)
    return best


def explain_miss_like(result: Preparation, goal: Goal) -> str:
    """Why the gates of ``like`` fell short of the goal, and what to do."""
    return (
        f"The goal of {measure_name(result.phases)} {1 - goal.enough:.12g} was missed: the "
        f"infidelity is {result.infidelity:.3g} with the {result.cx_count} CX of like. Use a like "
        "with more gates or for a nearer state, or pass it as start to let the gates change."
    )
