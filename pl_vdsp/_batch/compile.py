"""The entry point for data sets."""

import hashlib
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from pl_vdsp._batch.checkpoint import Checkpoint
from pl_vdsp._batch.choose import choose_anchors
from pl_vdsp._batch.chunks import fit_rows
from pl_vdsp._batch.probes import Probes
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.settings import Settings, check_real
from pl_vdsp._compile.goal import ConvergenceWarning, Goal
from pl_vdsp._compile.registry import Strategy
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_to_record
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.parallel import WorkerLostError, check_executor, run_tasks
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.pixels import PixelOrder, Representation

# Where the probes were too hopeful, all rows are fitted again with this many times the gates.
_STAGES, _GROWTH = 6, 1.04


def compile_batch(
    rows: Any,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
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
        strategy: ``"auto"`` tries several layouts on a few rows. Any other strategy gives its own
            layout for one of them.
        like: An earlier batch whose layout to use, such as the training set's for a test set.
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
        progress: Called with the number of samples done and their total. It starts again if the
            layout has to grow.

    Returns:
        The layout, and each sample's angles and fidelity. If the goal was missed, ``converged`` is
        False and a :class:`ConvergenceWarning` says what to raise.
    """
    check_executor(executor, workers)
    chosen = image_options(
        like, representation=representation, pixel_order=pixel_order, enlarge=enlarge
    )
    data = Rows.scan(rows, check_flag("skip_bad", skip_bad), labels, **chosen)
    settings = Settings.from_options(
        data.num_qubits,
        fidelity=fidelity,
        max_cx=max_cx,
        strategy=strategy,
        seed=seed,
        effort=effort,
        like=like,
    )
    if like is not None:
        _check_samples(like, data)
    folder = None if checkpoint is None else Checkpoint(checkpoint, _identity(data, settings, like))
    try:
        with one_blas_thread():
            batch = _in_stages(data, settings, like, folder, executor, workers, progress)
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
    progress: Callable[[int, int], object] | None,
) -> Batch:
    run = partial(run_tasks, executor=executor, workers=workers)
    batches: list[Batch] = []
    for stage in range(_STAGES):
        last = batches[-1] if batches else None
        anchors = folder.anchors(stage) if folder else None
        if anchors is None:
            if like is None:
                probes = Probes(rows, settings, run, None if last is None else last.infidelities)
                fewest = 0 if last is None else math.floor(_GROWTH * last.cx_count) + 1
                anchors = choose_anchors(probes, settings, 1 if executor else workers, fewest)
            else:
                anchors = like.anchors
            if folder:
                folder.keep_anchors(stage, anchors)
        if last is not None and anchors[0].cx_count <= last.cx_count:
            break
        angles, infidelities = fit_rows(
            rows,
            anchors,
            settings.effort,
            run=run,
            kept=folder.chunks(stage) if folder else (),
            keep=partial(folder.keep, stage) if folder else lambda chunk: None,
            progress=progress or (lambda done, total: None),
        )
        batch = Batch(
            layout=anchors[0].layout,
            angles=angles,
            infidelities=infidelities,
            indices=rows.usable,
            skipped=rows.skipped,
            sample_shape=rows.shape,
            strategy=settings.strategy_name if like is None else like.strategy,
            goal=settings.goal.infidelity,
            anchors=anchors,
            labels=rows.labels,
            **rows.pixels.options,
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
    elif batch.cx_count < goal.cx_limit:
        advice = "Raise effort" if batch.strategy == "auto" else "Use strategy='auto'"
    return (
        f"The goal of mean fidelity {1 - goal.enough:.12g} was missed: the mean infidelity is "
        f"{batch.infidelities.mean():.3g} at {batch.cx_count} CX. {advice}, or lower fidelity."
    )
