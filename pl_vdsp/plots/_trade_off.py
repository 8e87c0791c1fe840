"""Infidelity against CX."""

from collections.abc import Iterable, Mapping

from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._results.preparation import Preparation
from pl_vdsp.plots._axes import Axes, literal, new_or, whole_ticks

_MARKERS = "osD^vP"
# A narrower range of infidelities would make a few percent look like a gulf.
_MIN_RANGE = 3.0


def infidelity_against_cx(
    preparations: Mapping[str, Preparation] | Iterable[Preparation] | Preparation,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The ``front`` of each preparation. An infidelity under 1e-12 is drawn at 1e-12.

    A mapping gives the labels, as ``comparison.preparations`` does. Labels that agree up to a
    last ``", polished"`` or ``", unpolished"`` share a colour.
    """
    curves = _labelled(preparations)
    ax = new_or(ax, (6.5, 4))
    families: dict[str, int] = {}
    for label, prep in curves:
        is_rough = label.endswith(", unpolished")
        family = label.removesuffix(", unpolished").removesuffix(", polished")
        index = families.setdefault(family, len(families))
        ax.plot(
            [point.cx_count for point in prep.front],
            [max(point.infidelity, EXACT_INFIDELITY) for point in prep.front],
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


def _labelled(
    preparations: Mapping[str, Preparation] | Iterable[Preparation] | Preparation,
) -> list[tuple[str, Preparation]]:
    if isinstance(preparations, Mapping):
        pairs = list(preparations.items())
    else:
        listed = preparations if isinstance(preparations, Iterable) else [preparations]
        pairs = [("", prep) for prep in listed]
    if not pairs or not all(isinstance(prep, Preparation) for _, prep in pairs):
        raise TypeError(
            "Pass one or more results of compile_state, or a comparison's .preparations, got "
            f"{type(preparations).__name__}."
        )
    return [(str(label) or prep.strategy, prep) for label, prep in pairs]
