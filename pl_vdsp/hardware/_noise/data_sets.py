"""Learn a data set's layout on a device's graph, at the size that does best under its noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from pl_vdsp._backends.chip import Chip
from pl_vdsp._backends.connection import BackendLike
from pl_vdsp._batch.passes import DeviceChoice, fit_data_set
from pl_vdsp._batch.stages import (
    START_EFFORT,
    STARTS_PROGRESS,
    LayoutProblem,
    anneal,
    draft_from,
    ever_wider,
)
from pl_vdsp._batch.subset import Draft
from pl_vdsp._problem.goal import Goal
from pl_vdsp._results.batch import Batch
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.stage import Stage
from pl_vdsp._targets import Target
from pl_vdsp.hardware._noise.choice import read_noise
from pl_vdsp.hardware._noise.compiling import prepare_for_noise
from pl_vdsp.hardware._noise.estimate import noise_along

# The options that a start, which is compiled for one state, shares with the data set.
_SHARED = "max_cx", "max_depth", "phases", "coupling", "reorder", "strategy", "seed"
# Starts are compiled for this many training rows, besides the medoid and the principal state.
_MORE_STARTS = 2
# A start grows by this many gates a qubit at a time, while that pays.
_GROWTH = 0.4


def compile_batch_for_device(rows: Any, noise: BackendLike | float, **options: Any) -> Batch:
    """The layout for a data set that should do best under the noise, with each sample's angles.

    For a backend it uses any working edge, and ``batch.placement`` is the physical qubit of each
    wire. The result has no goal to miss, so it is always ``converged``.

    Args:
        rows: Anything that :func:`pl_vdsp.compile_batch` takes.
        noise: A backend, or the average infidelity of a two-qubit gate.
        **options: For :func:`pl_vdsp.compile_batch`, but for ``like``. ``max_cx`` bounds the size,
            and so does a mean ``fidelity`` once it is reached. For a backend ``reorder`` is True
            by default.

    Returns:
        The layout, and each sample's angles and its fidelity without noise.

    Raises:
        ValueError: As for :func:`pl_vdsp.compile_batch` and :func:`compile_for_device`, or ``like``
            is given.
    """
    if options.get("like") is not None:
        raise ValueError(
            "like fixes the layout, so none can be chosen for the device. Use "
            "compile_batch(rows, like=like), which keeps its qubits."
        )
    known = read_noise(noise)
    name = f"{known.name if isinstance(known, Chip) else known}, to {options.get('fidelity')}"
    start = partial(_start_from_typical_states, noise=known, options=options)
    stages: list[Stage[LayoutProblem, Draft]] = [start, _anneal]
    return fit_data_set(rows, DeviceChoice(name, stages), needs_front=True, **options)[0]


def _start_from_typical_states(
    problem: LayoutProblem, archive: Archive[Draft], noise: Chip | float, options: dict[str, Any]
) -> Archive[Draft]:
    """Drafts from a few states' circuits. The smallest that reaches a ``fidelity`` sets a limit."""
    subset, fidelity = problem.subset, options.get("fidelity")
    targets = dict.fromkeys([subset.principal, subset.medoid, *subset.training[:_MORE_STARTS]])
    drafts: list[Draft] = []
    for done, target in enumerate(targets, start=1):
        drafts += _from_one_state(target, noise, options, problem)
        problem.report(STARTS_PROGRESS * done / len(targets))
    enough = 0.0 if fidelity is None else Goal.from_options(target.num_qubits, fidelity).enough
    sufficient = [each.num_gates for each in drafts if each.infidelity <= enough]
    limit = min(sufficient, default=archive.cost.max_gates)
    return Archive(replace(archive.cost, max_gates=limit), drafts)


def _anneal(problem: LayoutProblem, starts: Archive[Draft]) -> Archive[Draft]:
    return anneal(problem, starts) if problem.request.strategy.learns_layout else starts


def _from_one_state(
    target: Target, noise: Chip | float, options: dict[str, Any], problem: LayoutProblem
) -> Iterator[Draft]:
    """The state's own best layout, and then with more gates for as long as the rows gain."""
    request = problem.request
    own = {name: options[name] for name in _SHARED if options.get(name) is not None}
    own |= {"effort": START_EFFORT * request.effort, "workers": request.workers}
    prep = prepare_for_noise(target, noise, own)
    draft, _ = draft_from(prep, problem.subset, request)
    graph = draft.fitter.graph
    yield (draft := draft._replace(noise=noise_along(prep, noise, list(prep.placement), graph)))
    if request.strategy.learns_layout and graph.edges:
        for wider in ever_wider(draft, problem, math.ceil(_GROWTH * prep.num_qubits)):
            if wider.loss >= draft.loss:
                return
            yield (draft := wider)
