"""Compile for a device: a front on its graph, and then a search from its best point."""

import time
import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pl_vdsp
from pl_vdsp._problem.registry import resolve_strategy
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_flag, check_positive
from pl_vdsp._targets import Target
from pl_vdsp.hardware._backends.chip import Chip, assume_worst
from pl_vdsp.hardware._backends.connection import BackendLike
from pl_vdsp.hardware._noise.choice import choose, read_noise
from pl_vdsp.hardware._noise.refining import refine
from pl_vdsp.hardware._placement.layouts import lay_out, placed, plain_chain
from pl_vdsp.hardware._placement.routing import usable_part

#: Asking a noiseless device for less than this would only chase rounding errors.
SMALLEST_GOAL = 1e-8
#: The front only has to show where to search, so it gets these shares of the effort and the time.
FRONT_EFFORT, FRONT_TIME = 0.25, 0.6


def compile_for_device(target: Any, noise: BackendLike | float, **options: Any) -> Preparation:
    """The circuit that should do best under the noise, on the qubits that suit it.

    For a backend, the search uses any working edge, and counts each one's error and the decay of
    waiting qubits. ``prep.placement`` is then the physical qubit of each wire.

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        noise: A backend, or the average infidelity of a two-qubit gate.
        **options: For :func:`pl_vdsp.compile_state`. ``fidelity`` and ``max_cx`` bound the search.
            ``reorder=False``, or a strategy other than ``"auto"``, keeps the gates to a chain.
    """
    return compile_for_noise(Target.coerce(target), read_noise(noise), options)


def compile_for_noise(
    target: Target, noise: Chip | float, options: dict[str, Any], layout: list[int] | None = None
) -> Preparation:
    """The same, with wire k on the qubit ``layout[k]`` if those are given and are connected."""
    began, n, first = time.monotonic(), target.num_qubits, dict(options)
    is_refined = n > 1 and resolve_strategy(options.get("strategy", "auto"))[0] == "auto"
    if isinstance(noise, Chip):
        is_refined &= options.get("coupling") is None
        if layout and len((graph := noise.graph.on(layout)).tree(0)) == n - 1:
            first["coupling"] = graph.edges
        elif layout:
            is_refined, layout = False, None
        elif is_refined and check_flag("reorder", options.get("reorder", True)):
            first |= {"coupling": usable_part(noise, n), "reorder": True}
    # Once the infidelity is below one gate's error, no further gate can earn its place.
    rate = _good_rate(noise, n, is_on_chain=first.get("coupling") is None)
    if options.get("fidelity") is None:
        first["fidelity"] = 1 - max(rate, SMALLEST_GOAL)
    if is_refined := is_refined and rate > SMALLEST_GOAL:
        first["effort"] = FRONT_EFFORT * check_positive("effort", options.get("effort", 1))
        if options.get("time_limit") is not None:
            first["time_limit"] = FRONT_TIME * check_positive("time_limit", options["time_limit"])

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
        full = pl_vdsp.compile_state(target, **first)
        if isinstance(noise, Chip) and layout:
            full = placed(full, noise, layout)
        if is_refined:
            second = _limits(options, full, time.monotonic() - began)
            best = refine(target, full, noise, second | {"fidelity": first["fidelity"]}, not layout)
        else:
            best = choose(full, noise)
            if isinstance(noise, Chip) and best.coupling is None:
                best = placed(best, noise, lay_out(noise, n, best.circuit.layout.pairs, {}))
    best = replace(best, converged=full.converged or best.cx_count < full.cx_count)
    if is_refined and options.get("progress") is not None:
        options["progress"](best)
    if not best.converged:
        warnings.warn(
            f"The largest circuit found, with {best.cx_count} CX, is also the best under this "
            "noise, so a larger one may be better still. Raise max_cx.",
            pl_vdsp.ConvergenceWarning,
            stacklevel=3,
        )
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


def _limits(options: dict[str, Any], full: Preparation, seconds_spent: float) -> dict[str, Any]:
    """The user's options for a second search: each goal that ``full`` met is now a limit."""
    names = "max_cx", "max_depth", "phases", "seed", "effort", "workers"
    limits = {name: options[name] for name in names if name in options}
    if full.converged and options.get("fidelity") is not None:
        limits["max_cx"] = full.cx_count
    if full.converged and options.get("minimize") == "depth":
        limits["max_depth"] = full.depth
    if options.get("time_limit") is not None:
        limits["time_limit"] = max(options["time_limit"] - seconds_spent, 1e-9)
    return limits
