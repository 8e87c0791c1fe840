"""What the pictures share."""

from pl_vdsp._support.extras import needs_extra
from pl_vdsp._support.text import printable

with needs_extra("plot", "Plotting"):
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["BLUE", "GREY", "ORANGE", "Axes", "Figure", "literal", "new_or", "whole_ticks"]

# Told apart with any colour vision.
BLUE, ORANGE, GREY = "#0072b2", "#e69f00", "#8c8c8c"


def new_or(ax: Axes | None, size: tuple[float, float] = (5.5, 4)) -> Axes:
    """``ax``, or the axes of a new pyplot figure of ``size`` inches."""
    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(f"ax must be one Matplotlib Axes, got {ax!r}.")
    return ax


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is, and takes neither for a formula nor as hidden."""
    escaped = printable(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped


def whole_ticks(ax: Axes, *axes: str) -> None:
    for axis in axes:
        getattr(ax, f"{axis}axis").get_major_locator().set_params(integer=True, min_n_ticks=1)
