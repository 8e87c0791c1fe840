"""SciPy's distributions of one variable, frozen or of the newer kind, and their bins' masses."""

import math
import warnings
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.distributions.axis import Axis
from pl_vdsp._targets.distributions.summed import SummedDistribution, needs_summing

# A default domain leaves out the least of these on each side that still resolves the bulk: the
# middle half of the mass must span this share of the domain, or this many bins.
_TAILS, _BULK_SHARE, _BULK_BINS = (1e-6, 1e-5, 1e-4, 4e-4), 1 / 8, 64
# A discrete distribution may lose this much on each side, if each value then has its own bin.
_UNIT_TAIL = 2e-3
# A domain runs on to an end of the support that is within this share of its length.
_NEAR_END = 0.25
# A difference of two tails has lost six digits if it is below this share of them. The density's
# integral then takes its place, where the two agree to the tails' own precision.
_CANCELLED, _PRECISION = 1e-6, 1e-12
# A domain may hold this much more than all the mass, as it does with π rounded up to 3.1416.
_EXCESS_MASS = 1e-3


class Continuous:
    """A random variable with a density."""

    def __init__(self, distribution: Any) -> None:
        is_frozen = hasattr(distribution, "ppf")
        self._distribution = distribution
        self._sf = distribution.sf if is_frozen else distribution.ccdf
        self._ppf, self._isf = (
            (distribution.ppf, distribution.isf)
            if is_frozen
            else (distribution.icdf, distribution.iccdf)
        )
        try:
            median = self._ppf(0.5)
        except RuntimeError as error:
            raise ValueError(
                "The distribution's tails are so long that SciPy finds no median. Pass the masses "
                "that you need to Target.from_probabilities."
            ) from error
        if np.ndim(median):
            raise ValueError(
                f"The distribution's parameters have shape {np.shape(median)}. Pass a single one, "
                "or a list with one for each independent variable."
            )
        if not np.isfinite(median):
            raise ValueError("The distribution's parameters are not valid: its median is NaN.")
        self.median = float(median)
        self._support = [float(end) for end in distribution.support()]

    def adapt(self, axis: Axis) -> Axis:
        """The bins for a domain that the user gave."""
        return axis

    def default_axis(self, bins: int) -> Axis:
        """The bins when the user gave no domain. A warning tells if they are too coarse."""
        first, last = self._quantiles(_TAILS[-1])
        if not math.isfinite(last - first):
            raise ValueError(
                "The distribution's tails are too long for a default domain. Pass a domain."
            )
        axis = self._choose_axis(bins)
        axis.check_resolution()
        if self._is_squeezed(axis):
            warnings.warn(
                f"The tails are so long that the domain ({axis.start:.4g}, {axis.stop:.4g}) leaves "
                "most of the mass in a bin or two. Pass a narrower domain, or more qubits.",
                stacklevel=5,
            )
        return axis

    def _choose_axis(self, bins: int) -> Axis:
        least_bulk = min(_BULK_SHARE, _BULK_BINS / bins)
        for tail in _TAILS:
            start, stop = self._quantiles(tail)
            if self._bulk() >= least_bulk * (stop - start):
                break
        (low, high), reach = self._support, _NEAR_END * (stop - start)
        return Axis(
            low if start - low < reach else start, high if high - stop < reach else stop, bins
        )

    def _quantiles(self, tail: float) -> tuple[float, float]:
        """The values that leave this much mass below and above."""
        try:
            with np.errstate(over="ignore"):
                return float(self._ppf(tail)), float(self._isf(tail))
        except (RuntimeError, OverflowError):  # SciPy's bisection gives up far out in a tail.
            return -math.inf, math.inf

    def _bulk(self) -> float:
        """The span of the middle half of the mass."""
        lower, upper = self._quantiles(0.25)
        return upper - lower

    def _is_squeezed(self, axis: Axis) -> bool:
        low, high = self._support
        return 2 * self._bulk() < axis.width and not math.isfinite(high - low)

    def outside(self, axis: Axis) -> float:
        mass = float(self._distribution.cdf(axis.start) + self._sf(axis.stop))
        if mass < -_EXCESS_MASS:
            raise ValueError(
                f"The domain ({axis.start:.6g}, {axis.stop:.6g}) holds the mass {1 - mass:.4g}, "
                "which is more than 1: the distribution is periodic, as that of an angle is. Pass "
                "a domain of at most one period, or leave it out."
            )
        return max(mass, 0.0)

    def masses(self, axis: Axis, indices: Array) -> RealArray:
        lower = axis.edges(indices)
        masses, tails = self._between(lower, axis.edges(indices + 1))
        doubtful = np.flatnonzero(masses <= _CANCELLED * tails)
        nodes, weights = np.polynomial.legendre.leggauss(3)
        density = self._distribution.pdf(lower[doubtful, None] + (nodes + 1) / 2 * axis.width)
        integrals = density @ weights * (axis.width / 2)
        # Where the tail itself is 0, it may be 1 − cdf, which knows nothing below rounding.
        slack = np.where(tails[doubtful] > 0, _PRECISION * tails[doubtful], np.finfo(float).eps)
        agrees = np.abs(integrals - masses[doubtful]) <= slack
        masses[doubtful[agrees]] = integrals[agrees]
        return masses

    def _between(self, lower: Array, upper: Array) -> tuple[RealArray, RealArray]:
        """P(lower < X ≤ upper) from the nearer tail, which keeps its digits; and that tail."""
        right = lower >= self.median
        larger, smaller = np.empty(len(lower)), np.empty(len(lower))
        larger[right], smaller[right] = self._sf(lower[right]), self._sf(upper[right])
        larger[~right], smaller[~right] = (
            self._distribution.cdf(upper[~right]),
            self._distribution.cdf(lower[~right]),
        )
        return np.maximum(larger - smaller, 0), larger


class Discrete(Continuous):
    """A random variable whose values are whole steps apart."""

    def adapt(self, axis: Axis) -> Axis:
        return axis if self.median % 1 else axis.around_integers()

    def _choose_axis(self, bins: int) -> Axis:
        first, last = self._quantiles(_TAILS[-1])
        core = self._quantiles(_UNIT_TAIL)
        if core[1] - core[0] < bins <= last - first:
            first, last = core
        span = Axis.covering(first, last, bins).width * bins
        low, high = self._support
        if math.isfinite(low) and self._sf(low + span - 1) <= _TAILS[0]:
            start = low
        else:
            start = max(min(first - (span - (last - first + 1)) // 2, high + 1 - span), low)
        return Axis(start - 0.5, start - 0.5 + span, bins)

    def _is_squeezed(self, axis: Axis) -> bool:
        return axis.width > 1 and super()._is_squeezed(axis)

    def outside(self, axis: Axis) -> float:
        before, last = self._last_before(axis, np.array([0, axis.bins]))
        return float(self._distribution.cdf(before) + self._sf(last))

    def masses(self, axis: Axis, indices: Array) -> RealArray:
        before, last = self._last_before(axis, indices), self._last_before(axis, indices + 1)
        masses, _ = self._between(before, last)
        if not self.median % 1:
            single = last - before == 1
            masses[single] = self._distribution.pmf(last[single])
        return masses

    def _last_before(self, axis: Axis, indices: Array) -> RealArray:
        """The largest value that lies in none of the bins from each index on."""
        offset = self.median % 1
        edges = axis.edges(indices) - offset
        steps = np.where(indices < axis.bins, np.ceil(edges) - 1, np.floor(edges))
        # SciPy takes the offset off again and rounds down, so stay clear of the step.
        return steps + (offset + 1e-6 if offset else 0)


def univariate(distribution: Any) -> Continuous | None:
    """None if ``distribution`` is not a distribution of one variable."""
    if not (
        hasattr(distribution, "cdf")
        and (hasattr(distribution, "ppf") or hasattr(distribution, "icdf"))
    ):
        return None
    if isinstance(distribution, type) or getattr(distribution, "numargs", None):
        name = getattr(distribution, "name", None) or distribution.__name__
        raise TypeError(f"{name} needs its parameters. Pass a frozen distribution: {name}(...).")
    # The newer kind has both a pdf and a pmf, and its base classes are not public.
    lineage = {cls.__name__ for cls in type(getattr(distribution, "dist", distribution)).__mro__}
    if not lineage & {"rv_discrete", "DiscreteDistribution"}:
        return Continuous(distribution)
    return Discrete(
        SummedDistribution(distribution) if needs_summing(distribution) else distribution
    )
