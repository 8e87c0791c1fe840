"""How the disentangler U changes the entanglement of the target."""

from typing import Any

import numpy as np

from pl_vdsp import analysis
from pl_vdsp._engine.measures import tail_entropy
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.analysis._circuits import along_the_chain
from pl_vdsp.analysis._spectra import significant
from pl_vdsp.plots._axes import BLUE, GREY, ORANGE, Axes, new_or, whole_ticks

# Smaller Schmidt values move no fidelity by 1e-10, and would squeeze the others.
_SMALLEST_SHOWN = 1e-5
# A change in S below this is rounding error, and gets no colour.
_NO_CHANGE = 1e-9


def entropy_by_gate(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """S after each CZ of U, from the target's own down to what the MPD layer must truncate.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        target: The target that it was compiled from.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        TypeError: If ``preparation`` is not a :class:`Preparation`.
        ValueError: If the target has another number of qubits.
    """
    effects = analysis.entropy_by_gate(preparation, target)
    first = tail_entropy(along_the_chain(preparation, target).schmidt_values)
    ax = new_or(ax)
    entropies = [first, *(effect.tail_entropy for effect in effects)]
    ax.plot(entropies, color=BLUE, marker="o", markersize=3, linewidth=1.2, clip_on=False)
    ax.set(title="S, gate by gate", xlabel="CZ of U", ylabel="tail entropy S", ylim=(0, None))
    whole_ticks(ax, "x")
    ax.grid(alpha=0.25)
    return ax


def entropy_heat_map(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """What each CZ of U adds to S, by bond and layer. Blue lowers it, and grey has no gate.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        target: The target that it was compiled from.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        TypeError: If ``preparation`` is not a :class:`Preparation`.
        ValueError: If the target has another number of qubits.
    """
    effects = analysis.entropy_by_gate(preparation, target)
    ax = new_or(ax)
    bonds = max(preparation.num_qubits - 1, 1)
    layers = max((effect.layer for effect in effects), default=1)
    changes = np.full((bonds, layers), np.nan)
    for effect in effects:
        changes[effect.bond, effect.layer - 1] = effect.change
    limit = max([_NO_CHANGE, *(abs(effect.change) for effect in effects)])
    extent = 0.5, layers + 0.5, bonds - 0.5, -0.5
    image = ax.imshow(
        changes, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent, origin="upper"
    )
    if effects:
        ax.figure.colorbar(image, ax=ax)
    else:
        ax.text(0.5, 0.5, "U has no gates", ha="center", transform=ax.transAxes)
    ax.set(title="Each gate’s change in S", xlabel="layer of U", ylabel="bond", facecolor="#d9d9d9")
    whole_ticks(ax, "x", "y")
    return ax


def spectra(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """Each bond's Schmidt values before and after U. The MPD layer keeps the two hollow ones.

    Args:
        preparation: A result of :func:`pl_vdsp.compile_state`.
        target: The target that it was compiled from.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        TypeError: If ``preparation`` is not a :class:`Preparation`.
        ValueError: If the target has another number of qubits.
    """
    before = significant(along_the_chain(preparation, target), _SMALLEST_SHOWN)
    reduced = analysis.reduced_state(preparation, target)
    after = analysis.schmidt_values(reduced, cutoff=_SMALLEST_SHOWN)
    ax = new_or(ax)
    for label, rows, offset, colour in ("ψ", before, -0.17, ORANGE), ("Uψ", after, 0.17, BLUE):
        for part, face, name in (slice(2), "white", None), (slice(2, None), colour, label):
            places = [bond + offset for bond, row in enumerate(rows) for _ in row[part]]
            values = [value for row in rows for value in row[part]]
            ax.plot(places, values, "o", color=colour, mfc=face, markersize=3.5, label=name)
    ax.set(title="Schmidt values", xlabel="bond", yscale="log", ylim=(_SMALLEST_SHOWN, 1.6))
    whole_ticks(ax, "x")
    ax.grid(axis="y", color=GREY, alpha=0.2)
    ax.legend(fontsize="small", loc="best", handletextpad=0.1)
    return ax
