"""The entry point for data sets."""

import hashlib
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from pl_vdsp._batch.checkpoint import Checkpoint
from pl_vdsp._batch.choose import choose_encoder
from pl_vdsp._batch.chunks import fit_rows
from pl_vdsp._batch.encoder import Encoder
from pl_vdsp._batch.probes import Probes
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.settings import Settings, check_real
from pl_vdsp._problem.goal import ConvergenceWarning, Goal
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_to_record
from pl_vdsp._results.conditions import Phases, measure_name
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.parallel import WorkerLostError, check_executor, run_tasks
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.pixels import PixelOrder, Representation

# Where the probes were too hopeful, all rows are fitted again with more gates.
_STAGES = 6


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
        strategy: ``"auto"`` learns the layout from a sample of the rows, gate by gate. Any other
            strategy gives its own layout for one of them.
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
    settings = Settings.from_options(
        data.num_qubits,
        fidelity=fidelity,
        max_cx=max_cx,
        strategy=strategy,
        seed=seed,
        effort=effort,
        like=like,
        max_depth=max_depth,
        phases=phases,
        coupling=coupling,
        reorder=reorder,
    )
    if like is not None:
        _check_samples(like, data)
    folder = None if checkpoint is None else Checkpoint(checkpoint, _identity(data, settings, like))
    fitted = progress or (lambda done, total: None)

    def chosen(share: float) -> None:
        fitted(0, len(data.usable))
        if layout_progress is not None:
            layout_progress(share)

    try:
        with one_blas_thread():
            batch = _in_stages(data, settings, like, folder, executor, workers, fitted, chosen)
    except WorkerLostError as error:
        kept = "Repeat the call to go on." if folder else "Pass a checkpoint to keep finished rows."
        raise WorkerLostError(f"{error} {kept}") from error.__cause__
    if not batch.converged:
        message = _explain_miss(batch, settings.goal, like is not None)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return batch


def _in_stages(
    rows: Rows,
    settings: Settings,
    like: Batch | None,
    folder: Checkpoint | None,
    executor: Any,
    workers: int | None,
    progress: Callable[[int, int], object],
    layout_progress: Callable[[float], object],
) -> Batch:
    run = partial(run_tasks, executor=executor, workers=workers)
    batches: list[Batch] = []
    for stage in range(_STAGES):
        last = batches[-1] if batches else None
        encoder = folder.encoder(stage) if folder else None
        if encoder is None:
            if like is None:
                probes = Probes(rows, settings, run, None if last is None else last.infidelities)
                threads = 1 if executor else workers
                encoder = choose_encoder(probes, settings, threads, layout_progress, last)
            else:
                encoder = Encoder.from_result(like)
            if folder:
                folder.keep_encoder(stage, encoder)
        if last is not None and encoder.layout.cx_count <= last.cx_count:
            break
        angles, infidelities = fit_rows(
            rows,
            encoder,
            settings.effort,
            run=run,
            kept=folder.chunks(stage) if folder else (),
            keep=partial(folder.keep, stage) if folder else lambda chunk: None,
            progress=progress,
        )
        batch = Batch(
            layout=encoder.layout,
            angles=angles,
            infidelities=infidelities,
            indices=rows.usable,
            skipped=rows.skipped,
            sample_shape=rows.shape,
            strategy=settings.strategy_name if like is None else like.strategy,
            goal=settings.goal.infidelity,
            labels=rows.labels,
            norms=rows.norms,
            **rows.pixels.options,
            **vars(encoder),
        )
        batches.append(batch)
        if batch.converged or batch.cx_count >= settings.goal.cx_limit:
            break
    return min(batches, key=lambda batch: batch.infidelities.mean())


def image_options(like: Any, **given: Any) -> dict[str, Any]:
    """The options for images that are not None, and for the others those of ``like``."""
    chosen = {name: value for name, value in given.items() if value is not None}
    if not isinstance(like, Batch):
        return chosen
    for name, value in chosen.items():
        if value != getattr(like, name):
            raise ValueError(
                f"like has {name}={getattr(like, name)!r}, and its gates would not suit "
                f"{value!r}. Leave one out."
            )
    return like.pixels.options


def _check_samples(like: Batch, rows: Rows) -> None:
    check_real(like, rows.is_complex)
    sizes = {math.prod(rows.shape), math.prod(like.sample_shape), 1 << rows.num_qubits}
    # Images and their flat rows are the same states only if neither is padded.
    if rows.shape != like.sample_shape and len(sizes) > 1:
        raise ValueError(
            f"like has samples of shape {like.sample_shape}, and these have {rows.shape}, so their "
            "values would land on other amplitudes. Give them the same shape."
        )


def _identity(rows: Rows, settings: Settings, like: Batch | None) -> dict[str, Any]:
    """All that decides the result."""
    anchors = None if like is None else anchors_to_record(like.anchors)
    return {
        "data": f"{rows.shape} {rows.digest}",
        "like": hashlib.sha256(repr(anchors).encode()).hexdigest(),
        **rows.pixels.options,
        **settings.to_record(),
    }


def _explain_miss(batch: Batch, goal: Goal, is_like: bool) -> str:
    advice = f"Raise max_cx ({'by default' if goal.max_cx is None else 'now'} {goal.cx_limit})"
    if is_like:
        advice = "Use a like with more gates"
    elif batch.depth == goal.max_depth and batch.cx_count < goal.cx_limit:
        advice = f"Raise max_depth (now {goal.max_depth})"
    elif batch.cx_count < goal.cx_limit:
        advice = "Raise effort" if batch.strategy == "auto" else "Use strategy='auto'"
    return (
        f"The goal of mean {measure_name(batch.phases)} {1 - goal.enough:.12g} was missed: the "
        f"mean infidelity is {batch.infidelities.mean():.3g} at {batch.cx_count} CX. {advice}, or "
        "lower fidelity."
    )
