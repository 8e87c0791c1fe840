"""The target, the prepared state and their difference: images for 2-D data, or else curves."""

from typing import Any

import numpy as np

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target
from pl_vdsp.analysis._circuits import target_of
from pl_vdsp.plots._axes import BLUE, GREY, ORANGE, Axes, new_or
from pl_vdsp.plots._samples import Sampling


def target_state(target: Any, *, ax: Axes | None = None) -> Axes:
    """The target's amplitudes, or their magnitudes if they are complex.

    A large grid is shown at evenly spaced points, so no dense vector is built.
    """
    target = Target.coerce(target)
    sampling = Sampling.of(target.shape)
    wanted = _real(sampling.target(target), target)
    return _draw(new_or(ax), sampling, wanted, wanted, _title("Target", "ψ", target), GREY)


def prepared_state(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """The amplitudes that the circuit prepares, on the scale of :func:`target_state`."""
    target = target_of(preparation, target)
    sampling = Sampling.of(target.shape)
    wanted = _real(sampling.target(target), target)
    found = _real(sampling.prepared(preparation), target)
    ax = _draw(new_or(ax), sampling, found, wanted, _title("Prepared", "φ", target), BLUE)
    if found.ndim == 1:
        ax.plot(sampling.indices(), wanted, color=GREY, linewidth=0.8, zorder=1)
    return ax


def state_error(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """The prepared amplitudes less the target's, or the magnitude of that if they are complex."""
    target = target_of(preparation, target)
    sampling = Sampling.of(target.shape)
    error = _real(sampling.prepared(preparation) - sampling.target(target), target)
    return _draw(new_or(ax), sampling, error, error, _title("Error", "φ − ψ", target), ORANGE)


def _real(values: Array, target: Target) -> Array:
    shown: Array = (
        np.abs(values) if target.is_complex else (values / np.exp(1j * target.phase)).real
    )
    return shown


def _title(name: str, formula: str, target: Target) -> str:
    return f"{name} |{formula}|" if target.is_complex else f"{name} {formula}"


def _draw(
    ax: Axes, sampling: Sampling, values: Array, scale: Array, title: str, colour: str
) -> Axes:
    ax.set_title(title)
    if values.ndim == 1:
        marker = "o" if len(values) <= 64 else None
        ax.plot(sampling.indices(), values, color=colour, linewidth=1.2, marker=marker, ms=3)
        ax.set(xlabel="index", ylabel="amplitude")
        ax.ticklabel_format(axis="y", scilimits=(-2, 2))
        return ax
    peak, is_signed = float(np.abs(scale).max()) or 1.0, scale.min() < 0
    rows, columns = map(float, sampling.shape)
    image = ax.imshow(
        values,
        "RdBu_r" if is_signed else "gray",
        vmin=-peak if is_signed else 0,
        vmax=peak,
        origin="upper",
        extent=(-0.5, columns - 0.5, rows - 0.5, -0.5),
        aspect="equal" if max(rows, columns) <= 4 * min(rows, columns) else "auto",
    )
    ax.figure.colorbar(image, ax=ax)
    return ax
