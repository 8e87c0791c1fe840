"""A data set whose rows are :class:`Target` objects, such as the states along a sweep."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pl_vdsp._batch.items import as_label_array
from pl_vdsp._batch.like import Trained, image_options, outline_of, read_request
from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._compile.compilation import Compilation
from pl_vdsp._compile.like import tuned_like
from pl_vdsp._compile.stages import stages_for
from pl_vdsp._engine.mps import Truncation
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import conditions
from pl_vdsp._support.parallel import run_tasks
from pl_vdsp._targets import Target
from pl_vdsp._targets.pixels import Pixels

# On more qubits than this, an MPS is not turned into a vector.
_MOST_DENSE_QUBITS = 16
# The Schmidt values above this show how entangled a state is.
_COUNTED = Truncation(cutoff=1e-6, max_bond=32)


def are_targets(rows: Any) -> bool:
    """Whether the rows are a list or a tuple with a :class:`Target` in it."""
    return isinstance(rows, list | tuple) and any(isinstance(row, Target) for row in rows)


def fit_targets(
    rows: Sequence[Any],
    *,
    like: Any,
    representation: Any,
    pixel_order: Any,
    enlarge: Any,
    needs_front: bool,
    **options: Any,
) -> tuple[Batch, Request]:
    """With the options of :func:`compile_batch`. It is for the caller to tell of a missed goal."""
    targets = [Target.coerce(row) for row in rows]
    first, like = targets[0], like if isinstance(like, Trained) else outline_of(like)
    for number, target in enumerate(targets):
        if (target.shape, _pixels(target)) != (first.shape, _pixels(first)):
            raise ValueError(
                f"The targets must be of one kind: target 0 has the shape {first.shape} and "
                f"{_pixels(first)}, but target {number} has {target.shape} and {_pixels(target)}."
            )
    if image_options(None, representation=representation, pixel_order=pixel_order, enlarge=enlarge):
        raise ValueError(
            "A Target is a state already. Pass the options for pictures to Target.from_image."
        )
    if isinstance(like, Trained):
        raise TypeError("An encoder takes its samples as arrays, and not as Target objects.")

    pixels = _pixels(first)
    if first.num_qubits > _MOST_DENSE_QUBITS and any(each.amplitudes is None for each in targets):
        batch, request = _fit_chains(targets, like, **options)
    else:
        if isinstance(like, Batch) and like.num_qubits == first.num_qubits:
            # The rows are amplitudes, whatever pictures like was made from.
            like = replace(like, sample_shape=first.shape, **Pixels(first.shape).options)
        states = np.array([target.state().reshape(first.shape) for target in targets])
        batch, request = fit_data_set(states, like=like, needs_front=needs_front, **options)

    def described(each: Batch) -> Batch:
        return replace(each, sample_shape=pixels.size, **pixels.options)

    front = batch.front if like is not None else tuple(map(described, batch.front))
    norms = np.array([target.norm for target in targets])
    return replace(described(batch), norms=norms, front=front), request


def _pixels(target: Target) -> Pixels:
    return target.meaning if isinstance(target.meaning, Pixels) else Pixels(target.shape)


def _fit_chains(
    targets: list[Target],
    like: Batch | None,
    *,
    labels: Any,
    skip_bad: bool,
    executor: Any,
    workers: int | None,
    checkpoint: Any,
    progress: Callable[[int, int], object] | None,
    layout_progress: Any,
    **options: Any,
) -> tuple[Batch, Request]:
    """Tune the gates of ``like`` to each MPS, or else those of the most entangled one."""
    n, count = targets[0].num_qubits, len(targets)
    if checkpoint is not None:
        raise ValueError(f"A checkpoint is for vectors, and these targets are MPS on {n} qubits.")
    request = read_request(n, like, workers=1 if executor else workers, **options)
    labels = None if labels is None else as_label_array(labels, count)
    if like is None:
        compilation = Compilation(max(targets, key=_hardness), request)
        archive = compilation.run(stages_for(compilation))
        like = outline_of(compilation.result(compilation.front(archive)))

    fit, results = partial(tuned_like, like=like, request=replace(request, workers=1)), {}
    for number, result in run_tasks(fit, targets, executor=executor, workers=workers):
        results[number] = result
        if progress is not None:
            progress(len(results), count)
    batch = Batch(
        layout=like.layout,
        angles=np.array([results[number].angles for number in range(count)]),
        infidelities=np.array([results[number].infidelity for number in range(count)]),
        indices=np.arange(count),
        skipped=(),
        sample_shape=targets[0].shape,
        strategy=like.strategy,
        goal=request.goal.infidelity,
        anchors=like.anchors,
        labels=labels,
        **conditions(like),
    )
    return batch, request


def _hardness(target: Target) -> tuple[bool, float]:
    """Complex gates suit real states too. Then the sum of all Schmidt values decides."""
    state = Reference.from_target(target).to_mps(_COUNTED)
    return target.is_complex, float(sum(values.sum() for values in state.schmidt_values))
