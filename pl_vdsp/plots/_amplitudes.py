"""The target, the prepared state and their difference: pictures for 2-D data, or else curves."""

from typing import Any

import numpy as np

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target
from pl_vdsp._targets.pixels import Pixels
from pl_vdsp.analysis._circuits import target_of
from pl_vdsp.plots._axes import BLUE, GREY, ORANGE, Axes, new_or
from pl_vdsp.plots._samples import Sampling


def target_state(target: Any, *, ax: Axes | None = None) -> Axes:
    """The target's amplitudes, or their magnitudes if they are complex.

    An image shows as its picture, and a distribution as probabilities over its values. A large
    grid is shown at evenly spaced points, so no dense vector is built.

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        ValueError: If it is not a state.
    """
    view = _View(Target.coerce(target))
    return view.draw(new_or(ax), view.wanted, view.wanted, view.title("Target", "ψ"), GREY)


def prepared_state(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """What the circuit prepares, on the scale of :func:`target_state`.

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
    view = _View(target_of(preparation, target), preparation.phases == "free")
    found = view.shown(view.prepared(preparation))
    ax = view.draw(new_or(ax), found, view.wanted, view.title("Prepared", "φ"), BLUE)
    if found.ndim == 1:
        ax.plot(view.abscissae(), view.wanted, color=GREY, linewidth=0.8, zorder=1)
    return ax


def state_error(preparation: Preparation, target: Any, *, ax: Axes | None = None) -> Axes:
    """What is prepared less the target. For complex amplitudes or colours, the size of that.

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
    view = _View(target_of(preparation, target), preparation.phases == "free")
    found = view.prepared(preparation)
    if view.is_linear:
        error = view.shown(found - view.amplitudes)
    else:
        error = view.shown(found) - view.wanted
    error = np.linalg.norm(error, axis=-1) if error.ndim == 3 else error
    title = view.title("Error", "φ − ψ") if view.is_linear else "Error"
    return view.draw(new_or(ax), error, error, title, ORANGE, has_white=False)


class _View:
    """How a target, and states that are to match it, are shown."""

    def __init__(self, target: Target, is_free: bool = False) -> None:
        meaning = target.meaning
        self._pixels = meaning if isinstance(meaning, Pixels) and not meaning.is_plain else None
        self._target, self._is_free, self._sampling = target, is_free, Sampling.of(target.shape)
        self._domain = target.domain if len(target.shape) <= 2 else None
        self.amplitudes = target.state() if self._pixels else self._sampling.target(target)
        self.wanted = self.shown(self.amplitudes)
        self.is_linear = not (is_free or target.domain or target.representation != "amplitude")

    def prepared(self, preparation: Preparation) -> Array:
        return preparation.state() if self._pixels else self._sampling.prepared(preparation)

    def shown(self, amplitudes: Array) -> Array:
        if self._target.domain:
            return np.asarray(np.abs(amplitudes) ** 2)
        if self._is_free or self._target.is_complex or self._target.representation != "amplitude":
            real = np.abs(amplitudes)
        else:
            real = (amplitudes / np.exp(1j * self._target.phase)).real
        return np.asarray(self._pixels.decode(real[None])[0] if self._pixels else real)

    def title(self, name: str, formula: str) -> str:
        if self._target.domain or self._target.representation != "amplitude":
            return f"{name} {'probabilities' if self._target.domain else 'picture'}"
        is_size = self._is_free or self._target.is_complex
        return f"{name} |{formula}|" if is_size else f"{name} {formula}"

    def abscissae(self) -> Array:
        indices = self._sampling.indices()
        if not self._domain:
            return indices
        [(start, stop)] = self._domain
        return start + (indices + 0.5) * ((stop - start) / self._target.shape[0])

    def draw(
        self, ax: Axes, values: Array, scale: Array, title: str, colour: str, has_white: bool = True
    ) -> Axes:
        ax.set_title(title)
        if values.ndim > 1:
            self._draw_grid(ax, values, scale, has_white)
            return ax
        marker = "o" if len(values) <= 64 else None
        ax.plot(self.abscissae(), values, color=colour, linewidth=1.2, marker=marker, ms=3)
        ax.set_xlabel("value" if self._domain else "index")
        ax.set_ylabel("probability" if self._target.domain else "amplitude")
        ax.ticklabel_format(axis="y", scilimits=(-2, 2))
        return ax

    def _draw_grid(self, ax: Axes, values: Array, scale: Array, has_white: bool) -> None:
        peak, is_signed = float(np.abs(scale).max()) or 1.0, scale.min() < 0
        if has_white and self._target.representation != "amplitude":
            peak = 1.0
        rows, columns = map(float, values.shape[:2] if self._pixels else self._sampling.shape)
        extent = -0.5, columns - 0.5, rows - 0.5, -0.5
        if self._domain:
            values, extent = values.T[::-1], (*self._domain[0], *self._domain[1])
            ax.set(xlabel="first variable", ylabel="second variable")
        is_squarish = not self._domain and max(rows, columns) <= 4 * min(rows, columns)
        image = ax.imshow(
            values,
            "RdBu_r" if is_signed else "gray",
            vmin=-peak if is_signed else 0,
            vmax=peak,
            origin="upper",
            extent=extent,
            aspect="equal" if is_squarish else "auto",
        )
        if values.ndim == 2:
            ax.figure.colorbar(image, ax=ax)
