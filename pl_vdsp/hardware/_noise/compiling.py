"""Compile for a device: a front on its graph, and then a search from the best point of that."""

import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

from pl_vdsp._backends.chip import Chip, assume_worst
from pl_vdsp._backends.connection import BackendLike
from pl_vdsp._compile.compilation import Compilation
from pl_vdsp._compile.stages import search_on_chip, stages_for
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._search.stage import run_stages
from pl_vdsp._support.clock import Clock
from pl_vdsp._targets import Target
from pl_vdsp._targets.circuits.truncation import warn_of_truncation
from pl_vdsp.hardware._noise.choice import read_noise
from pl_vdsp.hardware._noise.stages import Device, search_off_the_chain
from pl_vdsp.hardware._placement.layouts import plain_chain
from pl_vdsp.hardware._placement.routing import usable_part

#: Asking a noiseless device for less than this would only chase rounding errors.
SMALLEST_GOAL = 1e-8
#: The front only has to show where to search, so it runs at this factor of the effort, within this
#: share of the time. The search under noise gets the full effort, and the time that is left.
FRONT_EFFORT, FRONT_TIME = 0.25, 0.6
_WIRES_NEAR_A_GATE, _LOOSEST_GOAL = 8, 0.1


def compile_for_device(target: Any, noise: BackendLike | float, **options: Any) -> Preparation:
    """The circuit that should do best under the noise, on the qubits that suit it.

    For a backend, the search uses any working edge, and counts each one's error and the decay of
    waiting qubits. ``prep.placement`` is then the physical qubit of each wire.

    The one gate that this state needs gains a fidelity of 0.01, so more noise leaves it out:

    >>> [compile_for_device([10, 0, 0, 1], error).cx_count for error in (0.001, 0.05)]
    [1, 0]

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        noise: A backend, or the average infidelity of a two-qubit gate.
        **options: For :func:`pl_vdsp.compile_state`. ``fidelity`` and ``max_cx`` bound the search.
            For a backend ``reorder`` is True by default. ``reorder=False``, or a strategy that
            takes no graph, keeps the gates to a chain.

    Returns:
        The circuit, which misses ``fidelity`` if the noise favours a smaller one. ``converged`` is
        False only if the search ended before it could tell which size is best.

    Raises:
        ValueError: As for :func:`pl_vdsp.compile_state`, or the rate is out of range, or the
            backend reports no errors or has too few working qubits.
        TypeError: The target or an option is of the wrong type.
    """
    return compile_for_noise(Target.coerce(target), read_noise(noise), options)


def compile_for_noise(
    target: Target, noise: Chip | float, options: dict[str, Any], qubits: list[int] | None = None
) -> Preparation:
    """The same, with wire k on ``qubits[k]`` if those are given and are connected."""
    best = prepare_for_noise(target, noise, options, qubits)
    warn_of_truncation(target.truncation_error, best.infidelity)
    if not best.converged:
        warnings.warn(
            f"The largest circuit found, with {best.cx_count} CX, is also the best under this "
            "noise, so a larger one may be better still. Raise max_cx, or whichever of "
            "max_depth, time_limit and effort ended the search.",
            ConvergenceWarning,
            stacklevel=3,
        )
    return best


def prepare_for_noise(
    target: Target, noise: Chip | float, options: dict[str, Any], qubits: list[int] | None = None
) -> Preparation:
    """The same again. It is for the caller to tell the user that the search ended too soon."""
    n, options = target.num_qubits, dict(options)
    progress = options.pop("progress", None)
    request = Request.from_options(n, **options)
    has_fidelity_goal = options.get("fidelity") is not None

    # Where the gates may go. The noise is searched under only if that is on the device's own edges.
    searches_under_noise = n > 1 and request.strategy.takes_noise
    if isinstance(noise, Chip):
        searches_under_noise = searches_under_noise and options.get("coupling") is None
        if qubits and len(noise.graph.on(qubits).tree(0)) == n - 1:
            request = replace(request, chip=noise.graph.on(qubits))
        elif qubits:
            searches_under_noise, qubits = False, None
        elif searches_under_noise and request.strategy.takes_graph and options.get("reorder", True):
            chip = read_coupling(usable_part(noise, n), n, reorder=True)
            request = replace(request, chip=chip, reorder=True)
        elif request.chip is not None:
            # The graph came with a start, and may have edges that this device lacks.
            searches_under_noise = False

    # Once the infidelity is below one gate's error, no further gate can pay. On a wide state a gate
    # mends only the few wires near it, so that holds for each few wires.
    rate = _good_rate(noise, n, is_on_chain=request.chip is None)
    searches_under_noise = searches_under_noise and rate > SMALLEST_GOAL
    if not has_fidelity_goal:
        enough = rate * max(n / _WIRES_NEAR_A_GATE, 1) if searches_under_noise else rate
        enough = min(max(enough, SMALLEST_GOAL), max(rate, _LOOSEST_GOAL))
        request = replace(request, goal=replace(request.goal, infidelity=enough))

    device = Device(
        noise=noise,
        qubits=qubits,
        effort=request.effort,
        clock=Clock(request.time_limit),
        has_fidelity_goal=has_fidelity_goal,
    )
    if searches_under_noise:
        effort, time_limit = FRONT_EFFORT * request.effort, FRONT_TIME * request.time_limit
        request = replace(request, effort=effort, time_limit=time_limit)
    compilation = Compilation(target, request, progress)
    first_stages = stages_for(compilation)
    if searches_under_noise and not has_fidelity_goal:
        first_stages = [search_off_the_chain if s is search_on_chip else s for s in first_stages]
    noiseless = compilation.run(first_stages)
    stages = [device.move_front, device.search] if searches_under_noise else [device.choose]
    best = compilation.result(run_stages(stages, compilation, noiseless).front())

    largest = compilation.front(noiseless)[-1]
    has_seen_enough = request.goal.is_met(largest.loss) or best.cx_count < largest.num_gates
    best = replace(best, converged=has_seen_enough)
    if searches_under_noise and progress is not None:
        progress(best)
    return best


def _good_rate(noise: Chip | float, num_qubits: int, is_on_chain: bool) -> float:
    """The error of the best edge on the best chain, or else the lower quartile of the chip's."""
    if not isinstance(noise, Chip):
        return noise
    errors = assume_worst(noise.two_qubit)
    if is_on_chain or not errors:
        chain = plain_chain(noise, num_qubits)
        return min((errors[frozenset(edge)] for edge in pairwise(chain)), default=0.0)
    return sorted(errors.values())[len(errors) // 4]
