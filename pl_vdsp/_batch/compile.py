"""The entry point for data sets."""

import hashlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from pl_vdsp._batch.checkpoint import Checkpoint
from pl_vdsp._batch.chunks import fit_rows
from pl_vdsp._batch.encoder import Encoder
from pl_vdsp._batch.like import check_samples, image_options, read_request
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.stages import LayoutProblem, choose_encoder
from pl_vdsp._batch.subset import Draft, Runner, Subset
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, Strategy
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_to_record
from pl_vdsp._results.conditions import Phases, measure_name
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.parallel import WorkerLostError, check_executor, run_tasks
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.pixels import PixelOrder, Representation

# Where the validation rows were too hopeful, all rows are fitted again with more gates, in up to
# this many passes.
_PASSES = 6


def compile_batch(
    rows: Any,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    phases: Phases | None = None,
    coupling: Any = None,
    reorder: bool = False,
    strategy: str | Strategy = "auto",
    like: Batch | None = None,
    representation: Representation | None = None,
    pixel_order: PixelOrder | None = None,
    enlarge: bool | None = None,
    labels: Any = None,
    skip_bad: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
    layout_progress: Callable[[float], object] | None = None,
) -> Batch:
    """Choose one layout of gates for a data set, and fit its angles to each sample.

    >>> batch = compile_batch([[1, 0, 0, 1], [1, 2, 3, 4], [0, 0, 0, 5]], fidelity=0.999)
    >>> batch.cx_count, batch.angles.shape
    (1, (3, 5))

    Args:
        rows: Rows or a stack of images, with the samples along the first axis. Each is normalised,
            and padded with zeros axis by axis. A memory-mapped array is read a chunk at a time, and
            so is any sequence of samples or of (sample, label) pairs, such as a torch ``Dataset``.
        fidelity: Ask for few CX that reach this on average. It is 0.99 unless ``max_cx`` or
            ``like`` is given.
        max_cx: Ask for the best mean fidelity within this budget. With ``fidelity`` too, the
            budget wins. Without it a search ends at 24 CX for each bond.
        max_depth: A limit on the two-qubit depth.
        phases: As for :func:`compile_state`: that of ``like``, or ``"fixed"``. With ``"free"`` only
            the probabilities match, which is wrong for kernels and for most models.
        coupling: The pairs that may take a CZ, as for :func:`compile_state`. By default a line.
        reorder: Choose the wires' places on the line or the chip too. The states are the same.
        strategy: ``"auto"`` learns the layout from a sample of the rows, gate by gate, as does any
            that declares ``learns_layout``. Another gives its own layout for one of the rows.
        like: An earlier batch whose layout to use, such as the training set's for a test set. Its
            phases, coupling and placement come with it.
        representation: As for :meth:`Target.from_image`: that of ``like``, or ``"amplitude"``.
        pixel_order: Likewise: that of ``like``, or ``"rows"``.
        enlarge: Likewise: that of ``like``, or False.
        labels: One number or text for each row, to keep as ``batch.labels``.
        skip_bad: Leave out rows that are all zero or not finite, and list them in ``skipped``.
        seed: The same seed gives the same batch, for any number of workers.
        effort: A factor on the work to spend.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client``, for the local cores.
        workers: How many local cores to use, by default all.
        checkpoint: A folder that keeps finished work. The same call goes on from it.
        progress: Called with the number of samples done and their total. That is 0 while the
            layout is chosen, and starts again if the layout has to grow.
        layout_progress: Called while the layout is chosen, with the share of that which is done.

    Returns:
        The layout, and each sample's angles and fidelity. If the goal was missed, ``converged`` is
        False and a :class:`ConvergenceWarning` says what to raise.
    """
    check_executor(executor, workers)
    kind = image_options(
        like, representation=representation, pixel_order=pixel_order, enlarge=enlarge
    )
    data = Rows.scan(rows, check_flag("skip_bad", skip_bad), labels, **kind)
    request = read_request(
        data.num_qubits,
        like,
        fidelity=fidelity,
        max_cx=max_cx,
        strategy=strategy,
        seed=seed,
        effort=effort,
        max_depth=max_depth,
        phases=phases,
        coupling=coupling,
        reorder=reorder,
        workers=1 if executor else workers,
    )
    if like is not None:
        check_samples(like, data)
    folder = None if checkpoint is None else Checkpoint(checkpoint, _identity(data, request, like))
    fitted = progress or (lambda done, total: None)

    def chosen(share: float) -> None:
        fitted(0, len(data.usable))
        if layout_progress is not None:
            layout_progress(share)

    run = partial(run_tasks, executor=executor, workers=workers)
    try:
        with one_blas_thread():
            batch = _in_passes(data, request, like, folder, run, fitted, chosen)
    except WorkerLostError as error:
        kept = "Repeat the call to go on." if folder else "Pass a checkpoint to keep finished rows."
        raise WorkerLostError(f"{error} {kept}") from error.__cause__
    if not batch.converged:
        message = _explain_miss(batch, request, like is not None)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return batch


def _in_passes(
    rows: Rows,
    request: Request,
    like: Batch | None,
    folder: Checkpoint | None,
    run: Runner,
    progress: Callable[[int, int], object],
    layout_progress: Callable[[float], object],
) -> Batch:
    """Choose a layout and fit every row, and again with more gates while the goal is missed."""

    def choose(last: Batch | None) -> Encoder:
        if like is not None:
            return Encoder.from_result(like)
        subset = Subset(rows, request, run, None if last is None else last.infidelities)
        problem = LayoutProblem(subset, request, layout_progress)
        if last is None:
            return choose_encoder(problem)
        missed = Draft(Encoder.from_result(last), float(last.infidelities.mean()))
        return choose_encoder(problem, missed)

    batches: list[Batch] = []
    for number in range(_PASSES):
        last = batches[-1] if batches else None
        encoder = folder.encoder(number) if folder else None
        if encoder is None:
            encoder = choose(last)
            if folder:
                folder.keep_encoder(number, encoder)
        if last is not None and encoder.layout.cx_count <= last.cx_count:
            break
        angles, infidelities = fit_rows(
            rows,
            encoder,
            request.effort,
            run=run,
            kept=folder.chunks(number) if folder else (),
            keep=partial(folder.keep, number) if folder else lambda chunk: None,
            progress=progress,
        )
        batch = Batch(
            layout=encoder.layout,
            angles=angles,
            infidelities=infidelities,
            indices=rows.usable,
            skipped=rows.skipped,
            sample_shape=rows.shape,
            strategy=request.strategy_name if like is None else like.strategy,
            goal=request.goal.infidelity,
            labels=rows.labels,
            norms=rows.norms,
            **rows.pixels.options,
            **vars(encoder),
        )
        batches.append(batch)
        if batch.converged or batch.cx_count >= request.goal.cx_limit:
            break
    return min(batches, key=lambda batch: batch.infidelities.mean())


def _identity(rows: Rows, request: Request, like: Batch | None) -> dict[str, Any]:
    """All that decides the result."""
    anchors = None if like is None else anchors_to_record(like.anchors)
    return {
        "data": f"{rows.shape} {rows.digest}",
        "like": hashlib.sha256(repr(anchors).encode()).hexdigest(),
        **rows.pixels.options,
        **request.to_record(),
    }


def _explain_miss(batch: Batch, request: Request, is_like: bool) -> str:
    goal = request.goal
    advice = f"Raise max_cx ({'by default' if goal.max_cx is None else 'now'} {goal.cx_limit})"
    if is_like:
        advice = "Use a like with more gates"
    elif batch.depth == goal.max_depth and batch.cx_count < goal.cx_limit:
        advice = f"Raise max_depth (now {goal.max_depth})"
    elif batch.cx_count < goal.cx_limit:
        advice = f"Use strategy={DEFAULT_STRATEGY!r}"
        if request.strategy.learns_layout:
            advice = "Raise effort"
    return (
        f"The goal of mean {measure_name(batch.phases)} {1 - goal.enough:.12g} was missed: the "
        f"mean infidelity is {batch.infidelities.mean():.3g} at {batch.cx_count} CX. {advice}, or "
        "lower fidelity."
    )
