"""A batch as one page: the spread of its fidelities, and samples before and after."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.conditions import measure_name
from pl_vdsp._support.types import Array, IntArray
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.dense import normalise_rows
from pl_vdsp._targets.images import as_pictures
from pl_vdsp.plots import _page
from pl_vdsp.plots._axes import BLUE, ORANGE, Axes, Figure, literal, whole_ticks

_SHOWN, _MAX_CLASSES, _LABEL_LETTERS = 8, 20, 14


def report(batch: Batch, data: Any, title: str, facts: Mapping[str, object]) -> str:
    """``data`` is what the batch was compiled from. Only the rows that are shown are read."""
    ranked = np.argsort(batch.infidelities, kind="stable")
    middle = max((len(ranked) - _SHOWN) // 2, 0)
    listed = "".join(f"<dt>{name}</dt><dd>{_page.text(v)}</dd>" for name, v in facts.items())
    parts = [f"<h1>A compiled data set</h1>\n<p>{_page.text(title)}</p>\n<dl>{listed}</dl>"]
    for heading, chosen in (
        ("Typical samples <small>around the median</small>", ranked[middle : middle + _SHOWN]),
        ("The worst samples", ranked[::-1][:_SHOWN]),
    ):
        picture = _page.image(before_and_after(batch[chosen], data), "Samples before and after")
        parts += [f"<h2>{heading}</h2>", picture]
    parts += ["<h2>The spread of fidelities</h2>", _page.image(_spread(batch), "A histogram")]
    if len(batch.front) > 1:
        heading = f"Smaller layouts <small>on {len(batch.front[0])} of the samples</small>"
        parts += [f"<h2>{heading}</h2>", _page.image(_front(batch), "Infidelity against CX")]
    return _page.page(title, "\n".join(parts))


def before_and_after(batch: Batch, data: Any) -> Figure:
    """A column for each sample: what was asked for, and below it what its circuit prepares."""
    figure = _page.figure(3.5)
    axes = figure.subplots(2, _SHOWN, squeeze=False)
    wanted, found = _wanted(batch, data, batch.indices), batch.states()
    if batch.phases == "free" or np.iscomplexobj(wanted):
        wanted, found = np.abs(wanted), np.abs(found)
    pairs = zip(batch.pixels.decode(wanted), batch.pixels.decode(found.real), strict=True)
    for column, pair in enumerate(pairs):
        for ax, values in zip(axes[:, column], pair, strict=True):
            _draw(ax, values, pair[0], batch)
        title = f"row {batch.indices[column]}"
        if batch.labels is not None:
            title += f"\n{_short(batch.labels[column])}"
        axes[0, column].set_title(title, size="small")
        axes[1, column].set_xlabel(f"{batch.fidelities[column]:.4f}")
    axes[0, 0].set_ylabel("before")
    axes[1, 0].set_ylabel("after")
    for ax in axes[:, len(batch) :].flat:
        ax.set_axis_off()
    return figure


def _front(batch: Batch) -> Figure:
    figure = _page.figure(3.5)
    ax = figure.subplots()
    means = [max(point.infidelities.mean(), EXACT_INFIDELITY) for point in batch.front]
    ax.semilogy([point.cx_count for point in batch.front], means, "o-", color=BLUE)
    ax.set(xlabel="CX", ylabel=f"mean {measure_name(batch.phases, 'infidelity')}")
    ax.grid(alpha=0.25, which="both")
    whole_ticks(ax, "x")
    return figure


def _short(label: object) -> str:
    return literal(str(label)[:_LABEL_LETTERS])


def _wanted(batch: Batch, data: Any, rows: IntArray) -> Array:
    samples = np.concatenate([as_numbers(data[row : row + 1]) for row in rows.tolist()])
    if not batch.pixels.is_plain:
        samples = as_pictures(samples, batch.representation)
    return normalise_rows(batch.pixels.encode(samples))


def _draw(ax: Axes, values: Array, scale: Array, batch: Batch) -> None:
    ax.set(xticks=[], yticks=[])
    values = values.squeeze() if batch.pixels.is_plain else values
    peak = np.abs(scale).max() if batch.representation == "amplitude" else 1.0
    if values.ndim == 3 and 3 in (values.shape[0], values.shape[2]) and scale.min() >= 0:
        colours = values if values.shape[2] == 3 else np.moveaxis(values, 0, -1)
        ax.imshow(np.clip(colours / peak, 0, 1), interpolation="nearest", origin="upper")
    elif values.ndim == 2:
        palette, least = ("RdBu_r", -peak) if scale.min() < 0 else ("gray", 0)
        ax.imshow(values, palette, vmin=least, vmax=peak, interpolation="nearest", origin="upper")
    else:
        ax.plot(values.ravel(), color=BLUE, linewidth=1)
        ax.set_ylim(min(scale.min(), 0) - 0.15 * peak, max(scale.max(), 0) + 0.15 * peak)


def _spread(batch: Batch) -> Figure:
    figure, measure = _page.figure(3.2), measure_name(batch.phases)
    labels = np.empty(0) if batch.labels is None or batch.labels.ndim > 1 else batch.labels
    classes = np.unique(labels)
    by_class = 1 < len(classes) <= _MAX_CLASSES
    [[ax, *others]] = figure.subplots(1, 1 + by_class, squeeze=False)
    # Fidelities that differ only by rounding have no range to divide into bins.
    fidelities = batch.fidelities.round(9)
    span = min(fidelities.min(), fidelities.max() - 1e-6), fidelities.max()
    ax.hist(fidelities, min(40, 2 + len(batch) // 3), range=span, color=BLUE)
    ax.axvline(fidelities.mean(), color=ORANGE, label="mean")
    ax.set(xlabel=measure, ylabel="samples")
    ax.legend()
    whole_ticks(ax, "y")
    for ax in others:
        ax.boxplot([fidelities[labels == label] for label in classes])
        names = [_short(label) for label in classes]
        slant = 45 if sum(map(len, names)) > 40 else 0
        ax.set_xticks(range(1, len(names) + 1), names, rotation=slant)
        ax.set(xlabel="label", ylabel=measure)
    return figure
