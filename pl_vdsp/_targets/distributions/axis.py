"""The equal bins of one variable, and the checks on the options that describe them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._support.checks import check_count
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.functions.grid import MAX_AXIS_QUBITS

# Rounding may move an edge by this share of a bin, which changes the bin's mass as much. On a very
# fine grid it may move it by this share of the domain, since the density then gives the masses.
_EDGE_ERROR_OF_BIN, _EDGE_ERROR_OF_DOMAIN = 1e-3, 1e-13
_CHECKED_EDGES = 64


class Axis(NamedTuple):
    """A bin holds its lower edge, and the last one holds ``stop`` too."""

    start: float
    stop: float
    bins: int

    @property
    def width(self) -> float:
        return (self.stop - self.start) / self.bins

    def edges(self, indices: Array) -> RealArray:
        """The last is ``stop`` to the bit, since at a pole one rounding error holds much mass."""
        return np.where(indices < self.bins, self.start + indices * self.width, self.stop)

    def check_resolution(self) -> None:
        """Refuse bins that are so narrow, for their distance from 0, that floats misplace them."""
        length = self.stop - self.start
        offsets = np.arange(min(2 * self.bins, _CHECKED_EDGES)) * (self.width / 2)
        error = np.abs((self.start + offsets) - self.start - offsets).max()
        allowed = max(_EDGE_ERROR_OF_BIN * self.width, _EDGE_ERROR_OF_DOMAIN * length)
        if not self.width > 0 or error > allowed:
            raise ValueError(
                f"A float cannot tell {self.bins} bins from {self.start!r} to {self.stop!r} apart. "
                "Shift the variable towards 0, and add the shift to its values afterwards."
            )

    def around_integers(self) -> "Axis":
        """Bins centred on whole numbers, if the domain holds as many of them for each bin.

        That may be with its stop or without, so both (0, 7) and (0, 8) give 8 bins to 0, …, 7.
        """
        for stop in self.stop, self.stop + 1:
            if self.start % 1 == 0 and (stop - self.start) % self.bins == 0:
                return Axis(self.start - 0.5, stop - 0.5, self.bins)
        return self

    @classmethod
    def covering(cls, first: float, last: float, bins: int) -> "Axis":
        """The narrowest bins of a whole width that hold ``first``, ``first`` + 1, … ``last``."""
        stop = first - 0.5 + bins * float(math.ceil((last - first + 1) / bins))
        return cls(first - 0.5, max(stop, last), bins)  # Past 2⁵³ the sum may round down.


def checked_bins(qubits: Any, variables: int) -> list[int]:
    """The number of bins of each variable. A single number of qubits is shared among them."""
    if qubits is None:
        raise TypeError("Say how many qubits the distribution is to take, as in qubits=8.")
    if np.ndim(qubits) == 0:
        each, extra = divmod(check_count("qubits", qubits, variables), variables)
        qubits = [each + (axis < extra) for axis in range(variables)]
    counts = [check_count("qubits", count, 1) for count in qubits]
    if len(counts) != variables or max(counts) > MAX_AXIS_QUBITS:
        raise ValueError(
            f"qubits needs a number up to {MAX_AXIS_QUBITS} for each of the {variables} "
            f"variable(s), got {counts}."
        )
    return [1 << count for count in counts]


def checked_axes(domain: Any, bins: list[int]) -> list[Axis]:
    """A single pair serves every variable."""
    bounds = np.atleast_2d(as_numbers(domain, "The domain"))
    if bounds.shape not in ((1, 2), (len(bins), 2)) or np.iscomplexobj(bounds):
        raise ValueError(
            f"The domain must be a pair (start, stop) for each of the {len(bins)} variable(s), "
            f"got {domain!r}."
        )
    pairs = np.broadcast_to(bounds.astype(np.float64), (len(bins), 2)).tolist()
    for start, stop in pairs:
        if not math.isfinite(stop - start):
            raise ValueError(f"The domain must be finite, got ({start}, {stop}).")
        if start >= stop:
            raise ValueError(
                f"The domain ({start}, {stop}) is empty: it must start below its stop."
            )
    return [Axis(start, stop, count) for (start, stop), count in zip(pairs, bins, strict=True)]


def no_mass_error(axes: Sequence[Axis]) -> ValueError:
    domain = [(axis.start, axis.stop) for axis in axes]
    return ValueError(f"The domain {domain} is empty: it holds no mass. Move it, or leave it out.")
