"""Learn a data set's layout on a device's graph, at the size that does best under its noise."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pl_vdsp._backends.chip import Chip
from pl_vdsp._backends.connection import BackendLike
from pl_vdsp._batch.ansatz import layered_ansatz
from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.passes import DeviceChoice, fit_data_set
from pl_vdsp._batch.stages import START_EFFORT, LayoutProblem, draft_from, search_from
from pl_vdsp._batch.subset import Draft
from pl_vdsp._engine.kernel.loss import TINY
from pl_vdsp._problem.cost import Noise
from pl_vdsp._problem.goal import Goal
from pl_vdsp._results.batch import Batch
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


class _Choice(NamedTuple):
    """A draft on some qubits, with their ``noise`` along the chain."""

    draft: Draft
    noise: Noise

    @property
    def loss(self) -> float:
        fitter = self.draft.fitter
        pairs = fitter.on_chain(fitter.anchors[0]).layout.pairs
        return self.noise.of(pairs) - math.log(max(1 - self.draft.loss, TINY))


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
    """
    if options.get("like") is not None:
        raise ValueError(
            "like fixes the layout, so none can be chosen for the device. Use "
            "compile_batch(rows, like=like), which keeps its qubits."
        )
    known = read_noise(noise)
    name = f"{known.name if isinstance(known, Chip) else known}, to {options.get('fidelity')}"
    return fit_data_set(rows, DeviceChoice(name, partial(_choose, known, options)), **options)[0]


def _choose(noise: Chip | float, options: dict[str, Any], problem: LayoutProblem) -> RowFitter:
    """The best of some typical states' circuits, annealed on the training rows under the noise."""
    subset, fidelity = problem.subset, options.get("fidelity")
    num_qubits = subset.medoid.num_qubits
    enough = 0.0 if fidelity is None else Goal.from_options(num_qubits, fidelity).enough
    targets = list(
        dict.fromkeys([subset.principal, subset.medoid, *subset.training[:_MORE_STARTS]])
    )
    choices: list[_Choice] = []
    for done, target in enumerate(targets):
        problem.report(done / (2 * len(targets)))
        choices += _from_one_state(target, noise, options, problem)
    sufficient = [each.draft.num_gates for each in choices if each.draft.loss <= enough]
    limit = min(sufficient, default=problem.goal.cx_limit)
    best = min((c for c in choices if c.draft.num_gates <= limit), key=lambda choice: choice.loss)

    fitter, goal = best.draft.fitter, replace(problem.goal, cx_limit=limit)
    limited = replace(problem, request=replace(problem.request, goal=goal))
    if problem.request.strategy.learns_layout and (
        search := search_from(fitter, limited, best.noise)
    ):
        scheduler, budget = search
        for rounds_run in scheduler.run(budget):
            problem.report((1 + rounds_run / budget.rounds) / 2)
        anchors = tuple(each.relabelled(fitter.order) for each in scheduler.leader.circuits())
        fitter = subset.trained(replace(fitter, anchors=anchors))[0].fitter
    problem.report(1.0)
    return fitter


def _from_one_state(
    target: Target, noise: Chip | float, options: dict[str, Any], problem: LayoutProblem
) -> Iterator[_Choice]:
    """The state's own best layout, and then with more gates for as long as the rows gain."""
    request = problem.request
    own = {name: options[name] for name in _SHARED if options.get(name) is not None}
    own |= {"effort": START_EFFORT * request.effort, "workers": request.workers}
    prep = prepare_for_noise(target, noise, own)
    draft, _ = draft_from(prep, problem.subset, request)
    graph = draft.fitter.graph
    choice = _Choice(draft, noise_along(prep, noise, list(prep.placement), graph))
    yield choice

    core = draft.fitter.on_chain(draft.fitter.anchors[0]).layout
    while request.strategy.learns_layout and graph.edges:
        count = choice.draft.num_gates + math.ceil(_GROWTH * prep.num_qubits)
        wider = layered_ansatz(graph, count, core.is_complex, core.pairs)
        if not problem.goal.affords(wider):
            return
        grown = choice._replace(draft=problem.subset.trained(choice.draft.fitter, wider)[0])
        yield grown
        if grown.loss >= choice.loss:
            return
        choice = grown
