"""The entry point for data sets."""

import warnings
from collections.abc import Callable
from typing import Any

from pl_vdsp._batch.like import Trained
from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._batch.targets import are_targets, fit_targets
from pl_vdsp._problem.goal import ConvergenceWarning
from pl_vdsp._problem.registry import DEFAULT_STRATEGY, Strategy
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import Phases, measure_name
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets.pixels import PixelOrder, Representation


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
    like: Batch | Preparation | Trained | None = None,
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
            A list of :class:`Target` objects may be of any width.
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
        like: An earlier batch or preparation whose layout to use, such as the training set's for a
            test set. Its phases, coupling and placement come with it. An :class:`Encoder` gives
            its own angles, and nothing is fitted.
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

    Raises:
        ValueError: If a row is all zero or not finite, an option is out of range or contradicts
            ``like``, or the checkpoint is that of other data or settings.
        TypeError: If the rows or an option are of the wrong type.
    """
    fit = fit_targets if are_targets(rows) else fit_data_set
    batch, request = fit(
        rows,
        needs_front=True,
        fidelity=fidelity,
        max_cx=max_cx,
        max_depth=max_depth,
        phases=phases,
        coupling=coupling,
        reorder=reorder,
        strategy=strategy,
        like=like,
        representation=representation,
        pixel_order=pixel_order,
        enlarge=enlarge,
        labels=labels,
        skip_bad=skip_bad,
        seed=seed,
        effort=effort,
        executor=executor,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
        layout_progress=layout_progress,
    )
    if not batch.converged:
        message = _explain_miss(batch, request, like is not None)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return batch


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
