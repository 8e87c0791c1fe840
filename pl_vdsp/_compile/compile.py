"""The main entry point."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, cast

from pl_vdsp._compile.compilation import Compilation
from pl_vdsp._compile.like import explain_miss_like, request_like, target_like, tuned_like
from pl_vdsp._compile.stages import stages_for
from pl_vdsp._compile.summary import explain_miss
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target
from pl_vdsp._targets.circuits.truncation import warn_of_truncation


class _Default(str):
    """A default value, which can be told from the same value that a caller gives."""


_NOT_GIVEN = cast(Phases, _Default("fixed"))


def compile_state(
    target: Any,
    *,
    strategy: str | Strategy = "auto",
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    minimize: Literal["cx", "depth"] = "cx",
    phases: Phases = _NOT_GIVEN,
    coupling: Any = None,
    reorder: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    start: Preparation | None = None,
    like: Preparation | Batch | None = None,
    workers: int | None = None,
    progress: Callable[[Preparation], object] | None = None,
) -> Preparation:
    """Find a shallow circuit that prepares ``target``.

    >>> compile_state([1, 0, 0, 0, 0, 0, 0, 1]).cx_count
    2

    Args:
        target: An array, a tensor, a list, a quimb MPS or a :class:`Target`. It is normalised, and
            padded with zeros axis by axis. Qubit 0 is the most significant bit.
        strategy: A name from :func:`list_strategies`, or the result of :func:`get_strategy`.
        fidelity: Ask for the fewest CX that reach this. It is 0.99 unless ``max_cx`` or ``like``
            is given.
        max_cx: Ask for the best fidelity within this budget. With ``fidelity`` too, the budget
            wins. Without it a search ends at 24 CX for each bond.
        max_depth: A limit on the two-qubit depth.
        minimize: With ``"depth"``, find the least two-qubit depth that reaches the fidelity, and
            then the fewest CX at that depth.
        phases: With ``"free"``, match only the probabilities |amplitude|², on up to 20 qubits. The
            fidelity is then (Σ √(pq))². That is wrong wherever the register later interferes.
        coupling: The pairs that may take a CZ, in place of a line: a list of edges, a Qiskit
            ``CouplingMap``, a networkx graph, ``"all"`` or ``"grid:4x5"``. Wire k sits on node k.
        reorder: Choose the places of the wires, on the line or on a ``coupling`` that may then be
            larger than the state. The state on the wires is the same.
        seed: The same seed gives the same circuit, unless ``time_limit`` cuts the search short.
        effort: A factor on the work that the search may spend.
        time_limit: Stop after about this many seconds, with the best circuit so far.
        start: An earlier result to go on from, for this target or for one like it. If it has a
            coupling and none is given, its chip and its places are kept.
        like: An earlier preparation or batch, whose gates, placement and ``phases`` are kept. Only
            the angles are tuned, so the noise stays the same along a sweep of a parameter.
        workers: Threads to use, by default one for each core. The result does not depend on it.
        progress: Called with the best result so far, each time that there is a new one.

    Returns:
        The circuit, and its fidelity against the whole target. If the goal was missed it is the
        best circuit found, ``converged`` is False, and a :class:`ConvergenceWarning` says why.

    Raises:
        ValueError: If the target is no state, as when it is all zero or holds NaN, or an option is
            out of range or contradicts another.
        TypeError: If the target or an option is of the wrong type.
    """
    target = Target.coerce(target) if like is None else target_like(target, like)
    read_request = Request.from_options if like is None else partial(request_like, like=like)
    request = read_request(
        target.num_qubits,
        strategy=strategy,
        fidelity=fidelity,
        max_cx=max_cx,
        max_depth=max_depth,
        minimize=minimize,
        phases=like.phases if like is not None and phases is _NOT_GIVEN else phases,
        coupling=coupling,
        reorder=reorder,
        seed=seed,
        effort=effort,
        time_limit=time_limit,
        start=start,
        workers=workers,
    )
    if like is not None:
        result = tuned_like(target, like, request)
        if progress is not None:
            progress(result)
        warn_of_truncation(target.truncation_error, request.goal.infidelity or result.infidelity)
        if not result.converged:
            warnings.warn(explain_miss_like(result, request.goal), ConvergenceWarning, stacklevel=2)
        return result
    compilation = Compilation(target, request, progress)
    archive = compilation.run(stages_for(compilation))
    result = compilation.result(compilation.front(archive))
    warn_of_truncation(target.truncation_error, request.goal.infidelity or result.infidelity)
    if not result.converged:
        with one_blas_thread():
            message = explain_miss(result, compilation.problems.natural)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return result
