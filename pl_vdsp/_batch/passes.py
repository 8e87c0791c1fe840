"""Read a data set, choose its layout and fit every row."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pl_vdsp._batch.checkpoint import Checkpoint
from pl_vdsp._batch.chunks import fit_rows
from pl_vdsp._batch.fitter import RowFitter
from pl_vdsp._batch.front import with_front
from pl_vdsp._batch.like import Trained, check_samples, image_options, outline_of, read_request
from pl_vdsp._batch.rows import Rows
from pl_vdsp._batch.stages import LayoutProblem, choose_fitter, stages_for
from pl_vdsp._batch.subset import Draft, Runner, Subset
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_to_record
from pl_vdsp._search.stage import Stage
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.parallel import WorkerLostError, check_executor, run_tasks
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.pixels import PixelOrder, Representation

# Where the validation rows were too hopeful, all rows are fitted again with more gates, in up to
# this many passes.
_PASSES = 6


class DeviceChoice(NamedTuple):
    """The ``stages`` that choose the layout for a device, whose noise takes the place of a goal."""

    name: str
    stages: list[Stage[LayoutProblem, Draft]]


def fit_data_set(
    rows: Any,
    device: DeviceChoice | None = None,
    *,
    needs_front: bool = False,
    like: Any = None,
    representation: Representation | None = None,
    pixel_order: PixelOrder | None = None,
    enlarge: bool | None = None,
    labels: Any = None,
    skip_bad: bool = False,
    executor: Any = None,
    workers: int | None = None,
    checkpoint: FilePath | None = None,
    progress: Callable[[int, int], object] | None = None,
    layout_progress: Callable[[float], object] | None = None,
    **options: Any,
) -> tuple[Batch, Request]:
    """With the options of :func:`compile_batch`. It is for the caller to tell of a missed goal."""
    check_executor(executor, workers)
    encoder = like if isinstance(like, Trained) else None
    like = outline_of(like)
    kind = image_options(
        like, representation=representation, pixel_order=pixel_order, enlarge=enlarge
    )
    data = Rows.scan(rows, check_flag("skip_bad", skip_bad), labels, **kind)
    request = read_request(data.num_qubits, like, workers=1 if executor else workers, **options)
    if device is not None:
        request = replace(request, goal=replace(request.goal, infidelity=None))
    if like is not None:
        check_samples(like, data)
    folder = None
    if checkpoint is not None:
        where = {} if device is None else {"device": device.name}
        folder = Checkpoint(checkpoint, _identity(data, request, like, encoder) | where)
    fitted = progress or (lambda done, total: None)

    def chosen(share: float) -> None:
        fitted(0, len(data.usable))
        if layout_progress is not None:
            layout_progress(share)

    run = partial(run_tasks, executor=executor, workers=workers)
    try:
        with one_blas_thread():
            batch = _in_passes(data, request, like, encoder, device, folder, run, fitted, chosen)
            if like is not None:
                batch = replace(batch, front=like.front)
            elif needs_front:
                batch = with_front(batch, data, request)
    except WorkerLostError as error:
        kept = "Repeat the call to go on." if folder else "Pass a checkpoint to keep finished rows."
        raise WorkerLostError(f"{error} {kept}") from error.__cause__
    if encoder is not None:
        encoder._warn_if_unusual(batch.fidelities)
    return batch, request


def _in_passes(
    rows: Rows,
    request: Request,
    like: Batch | None,
    encoder: Trained | None,
    device: DeviceChoice | None,
    folder: Checkpoint | None,
    run: Runner,
    progress: Callable[[int, int], object],
    layout_progress: Callable[[float], object],
) -> Batch:
    """Choose a layout and fit every row, and again with more gates while the goal is missed."""

    def choose(last: Batch | None) -> RowFitter:
        if like is not None:
            return RowFitter.from_result(like)
        subset = Subset(rows, request, run, None if last is None else last.infidelities)
        problem = LayoutProblem(subset, request, layout_progress)
        stages = stages_for(request, last is not None) if device is None else device.stages
        if last is None:
            return choose_fitter(problem, stages, [])
        missed = Draft(RowFitter.from_result(last), float(last.infidelities.mean()))
        return choose_fitter(problem, stages, [missed])

    batches: list[Batch] = []
    for number in range(_PASSES):
        last = batches[-1] if batches else None
        fitter = folder.fitter(number) if folder else None
        if fitter is None:
            fitter = choose(last)
            if folder:
                folder.keep_fitter(number, fitter)
        if last is not None and fitter.layout.cx_count <= last.cx_count:
            break
        angles, infidelities = fit_rows(
            rows,
            fitter,
            request.effort,
            encoder=encoder,
            run=run,
            kept=folder.chunks(number) if folder else (),
            keep=partial(folder.keep, number) if folder else lambda chunk: None,
            progress=progress,
        )
        batch = Batch(
            layout=fitter.layout,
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
            **vars(fitter),
        )
        batches.append(batch)
        if batch.converged or batch.cx_count >= request.goal.cx_limit:
            break
    return min(batches, key=lambda batch: batch.infidelities.mean())


def _identity(
    rows: Rows, request: Request, like: Batch | None, encoder: Trained | None
) -> dict[str, Any]:
    """All that decides the result."""
    anchors = None if like is None else anchors_to_record(like.anchors)
    weights = "" if encoder is None else encoder._digest()
    return {
        "data": f"{rows.shape} {rows.digest}",
        "like": hashlib.sha256((repr(anchors) + weights).encode()).hexdigest(),
        **rows.pixels.options,
        **request.to_record(),
    }
