"""Infidelity against CX."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np

from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.plots._axes import Axes, literal, new_or, whole_ticks

_MARKERS = "osD^vP"
# A narrower range of infidelities would make a few percent look like a gulf.
_MIN_RANGE = 3.0


class HasFronts(Protocol):
    """A comparison of either kind."""

    @property
    def fronts(self) -> Mapping[str, Sequence[Any]]: ...


Curves: TypeAlias = HasFronts | Mapping[str, Preparation] | Iterable[Preparation] | Preparation


def infidelity_against_cx(preparations: Curves, *, ax: Axes | None = None) -> Axes:
    """Draw each result's front. An infidelity under 1e-12 is drawn at 1e-12.

    Args:
        preparations: The result of :func:`pl_vdsp.compare` or :func:`pl_vdsp.compare_data_set`, or
            one or more of :func:`pl_vdsp.compile_state`, for which a mapping gives the labels.
            Labels that agree up to a last ``", polished"`` or ``", unpolished"`` share a colour.
            A data set's curves show their standard errors.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The axes.

    Raises:
        TypeError: If these are no such results.
        ValueError: If no run of the comparison has a front.
    """
    curves = _labelled(preparations)
    ax = new_or(ax, (6.5, 4))
    families: dict[str, int] = {}
    for label, front in curves:
        is_rough = label.endswith(", unpolished")
        family = label.removesuffix(", unpolished").removesuffix(", polished")
        index = families.setdefault(family, len(families))
        counts = [point.cx_count for point in front]
        means = np.maximum([point.infidelity for point in front], EXACT_INFIDELITY)
        errors = np.array([getattr(point, "standard_error", 0.0) for point in front])
        if errors.any():
            lowest = np.maximum(means - errors, EXACT_INFIDELITY)
            ax.vlines(counts, lowest, means + errors, color=f"C{index}", linewidth=1)
        ax.plot(
            counts,
            means,
            label=literal(label),
            color=f"C{index}",
            marker=_MARKERS[index % len(_MARKERS)],
            markersize=4.5,
            markerfacecolor="white" if is_rough else f"C{index}",
            linestyle="--" if is_rough else "-",
            linewidth=1.2,
        )
    ax.set(xlabel="CX", ylabel="infidelity", yscale="log")
    low, high = ax.get_ylim()
    if high < _MIN_RANGE * low:
        margin = (_MIN_RANGE * low / high) ** 0.5
        ax.set_ylim(low / margin, high * margin, auto=None)
    whole_ticks(ax, "x")
    ax.grid(alpha=0.25, which="both")
    ax.legend(fontsize="small")
    return ax


def _labelled(preparations: Any) -> list[tuple[str, Sequence[Any]]]:
    """Each front with its label."""
    if hasattr(preparations, "fronts"):
        if not preparations.fronts:
            raise ValueError("No run of this comparison has a front. Print it to see why.")
        return list(preparations.fronts.items())
    if isinstance(preparations, Mapping):
        pairs = list(preparations.items())
    else:
        listed = preparations if isinstance(preparations, Iterable) else [preparations]
        pairs = [("", prep) for prep in listed]
    if not pairs or not all(isinstance(prep, Preparation) for _, prep in pairs):
        raise TypeError(
            "Pass one or more results of compile_state, or a comparison, got "
            f"{type(preparations).__name__}."
        )
    return [(str(label) or prep.strategy, prep.front) for label, prep in pairs]
