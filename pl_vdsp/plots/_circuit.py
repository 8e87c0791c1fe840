"""A circuit diagram that stays legible with hundreds of gates."""

from collections import defaultdict
from itertools import count

import numpy as np

from pl_vdsp._circuit import Layout
from pl_vdsp._compile.summary import chain_circuit
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.plots._axes import BLUE, GREY, ORANGE, Axes, new_or

# Further layers would be narrower than their gates.
_MAX_LAYERS = 100
# The most wires that get a label each.
_MAX_LABELS = 32


def circuit(preparation: Preparation, *, ax: Axes | None = None) -> Axes:
    """Each CZ at its layer, a square for each one-qubit rotation, and the wires in chain order.

    The MPD layer M and the inverse disentangler U† have a colour each. For a diagram with angles,
    give the template to ``qml.draw_mpl``.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        TypeError: If it is not a :class:`Preparation`.
    """
    if not isinstance(preparation, Preparation):
        raise TypeError(f"Pass a result of compile_state, got {preparation!r}.")
    layout, n = chain_circuit(preparation).layout, preparation.num_qubits
    depth = min(layout.depth, _MAX_LAYERS)
    ax = new_or(ax, (min(3 + 0.3 * depth, 14), min(1.2 + 0.25 * n, 12)))
    size = float(np.clip(min(250 / max(depth, 1), 250 / n), 2, 5.5))
    ax.hlines(range(n), 0, depth + 1, color="#cccccc", linewidth=0.8, zorder=0)
    square = {"marker": "s", "linestyle": "", "markersize": size, "mfc": "white", "mew": 0.8}
    ax.plot([0.5] * n, range(n), color=GREY, **square)  # type: ignore[arg-type]
    gates = np.column_stack([_columns(layout), np.reshape(layout.pairs, (-1, 2))])
    split = preparation.mpd_cx_count
    for label, part, colour in ("M", gates[:split], ORANGE), ("U†", gates[split:], BLUE):
        layers, first, second = part[part[:, 0] < depth + 0.5].T
        if len(layers):
            ax.vlines(layers, first, second, color=colour, linewidth=1.4, label=label)
            layers, wires = np.tile(layers, 2), np.concatenate([first, second])
            ax.plot(layers, wires, "o", color=colour, markersize=size)
            ax.plot(layers + 0.5, wires, color=colour, **square)  # type: ignore[arg-type]
    if split:
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    cut = f", the first {depth} layers" if depth < layout.depth else ""
    ax.set(title=f"{layout.cx_count:,} CZ at depth {layout.depth:,}{cut}", ylabel="wire")
    ax.set(xticks=[], xlim=(0, depth + 1), ylim=(n - 0.5, -0.5), frame_on=False)
    labelled = range(0, n, -(-n // _MAX_LABELS))
    ax.set_yticks(labelled, [str(preparation.order[place]) for place in labelled], size="small")
    ax.tick_params(length=0)
    return ax


def _columns(layout: Layout) -> list[float]:
    """Each CZ's layer. Those of one layer that cross each other's wires stand side by side."""
    taken: dict[tuple[int, int], set[int]] = defaultdict(set)
    lanes = []
    for level, pair in zip(layout.levels, layout.pairs, strict=True):
        span = range(min(pair), max(pair) + 1)
        lane = next(k for k in count() if taken[level, k].isdisjoint(span))
        taken[level, lane].update(span)
        lanes.append(lane)
    step = 0.45 / (max(lanes, default=0) + 1)
    return [level - step * lane for level, lane in zip(layout.levels, lanes, strict=True)]
