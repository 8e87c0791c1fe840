"""Pictures of a run and of a noise study."""

from collections.abc import Mapping, Sequence

import numpy as np

from pl_vdsp._support.extras import needs_extra
from pl_vdsp._support.types import RealArray

with needs_extra("plot", "Plotting"):
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HISTOGRAM_SIZE = (8, 3.5)


def windowless_axes() -> Axes:
    """Axes for a histogram that is only to be saved."""
    return Figure(figsize=HISTOGRAM_SIZE, layout="constrained").add_subplot()


def plot_histogram(
    measured: RealArray, wanted: RealArray, num_qubits: int, title: str, ax: Axes | None
) -> Axes:
    """Two distributions on a grid, whose cells are the outcomes or are sums of them."""
    if ax is None:
        _, ax = plt.subplots(figsize=HISTOGRAM_SIZE, layout="constrained")
    edges, label = np.arange(measured.size + 1) - 0.5, "outcome"
    if measured.size < 2**num_qubits:
        label = f"cell of a grid of {' × '.join(map(str, measured.shape))} over the leading bits"
        label += ", row by row" if measured.ndim > 1 else ""
    ax.stairs(measured.ravel(), edges, fill=True, alpha=0.7, label="measured")
    ax.stairs(wanted.ravel(), edges, color="black", label="target")
    ax.set(title=title, xlabel=label, ylabel="probability", xlim=(edges[0], edges[-1]))
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def plot_noise_study(panels: Mapping[float, Mapping[str, Sequence[tuple[float, float]]]]) -> Figure:
    """For each readout error, each circuit's curve of distance against gate error."""
    readouts = sorted(panels)
    figure = plt.figure(figsize=(2 + 3.5 * len(readouts), 3.8), layout="constrained")
    [axes] = figure.subplots(1, len(readouts), sharey=True, squeeze=False)
    rates = sorted({rate for curve in panels[readouts[0]].values() for rate, _ in curve})
    for ax, readout in zip(axes, readouts, strict=True):
        for index, (label, curve) in enumerate(panels[readout].items()):
            x, y = zip(*sorted(curve), strict=True)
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
