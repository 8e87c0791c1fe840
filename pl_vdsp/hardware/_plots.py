"""Pictures of a run and of a noise study."""

from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from pl_vdsp._support.extras import needs_extra

with needs_extra("plot", "Plotting"):
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

if TYPE_CHECKING:
    from pl_vdsp.hardware._noise_study import NoiseStudy
    from pl_vdsp.hardware._protocol import RunResult

#: More bars than this are narrower than a pixel, so neighbouring outcomes are summed.
MAX_BARS = 1024
HISTOGRAM_SIZE = (8, 3.5)


def windowless_axes() -> Axes:
    """Axes for a histogram that is only to be saved."""
    return Figure(figsize=HISTOGRAM_SIZE, layout="constrained").add_subplot()


def plot_histogram(result: "RunResult", ax: Axes | None) -> Axes:
    if ax is None:
        _, ax = plt.subplots(figsize=HISTOGRAM_SIZE, layout="constrained")
    size = len(result.distribution)
    bars = min(size, MAX_BARS)
    edges = np.linspace(0, size, bars + 1) - 0.5
    measured, wanted = (
        p.reshape(bars, -1).sum(axis=1) for p in (result.distribution, result.target_distribution)
    )
    ax.stairs(measured, edges, fill=True, alpha=0.7, label="measured")
    ax.stairs(wanted, edges, color="black", label="target")
    ax.set(
        title=f"{result.backend}: {result.preparation.cx_count} CX, {result.shots:,} shots, "
        f"Hellinger distance {result.hellinger:.3f}",
        xlabel="outcome" if bars == size else f"outcome, in bins of {size // bars}",
        ylabel="probability",
        xlim=(edges[0], edges[-1]),
    )
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def plot_noise_study(study: "NoiseStudy") -> Figure:
    readouts = sorted({point.readout_error for point in study.points})
    figure = plt.figure(figsize=(2 + 3.5 * len(readouts), 3.8), layout="constrained")
    [axes] = figure.subplots(1, len(readouts), sharey=True, squeeze=False)
    rates = sorted({1 - point.two_qubit_fidelity for point in study.points})
    for ax, readout in zip(axes, readouts, strict=True):
        points = (point for point in study.points if point.readout_error == readout)
        for index, (label, curve) in enumerate(groupby(points, lambda point: point.label)):
            x, y = zip(*sorted((1 - p.two_qubit_fidelity, p.hellinger) for p in curve), strict=True)
            # Colours come round again after ten curves, and the marker then tells them apart.
            ax.plot(x, y, marker="os^Dv"[index // 10 % 5], markersize=4, label=label)
        if rates[0] > 0:
            ax.set_xscale("log")
        elif len(rates) > 1:
            ax.set_xscale("symlog", linthresh=rates[1])
        ax.set(title=f"readout error {readout}", xlabel="two-qubit gate error")
    axes[0].set(ylabel="Hellinger distance", ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure
