"""Discrete distributions that have a formula for each value's mass, but none for their sum.

SciPy adds up the masses anew for every point, in an array of all the values below it. Its search
for a far quantile of ``zipf`` therefore takes all memory. Here one running sum serves every point,
and its length is limited.
"""

import math
from typing import Any

import numpy as np

from pl_vdsp._support.types import RealArray

#: The most values whose masses are added up, which takes a few seconds.
MAX_SUMMED = 2**22
_FIRST_SUMMED = 64


def needs_summing(distribution: Any) -> bool:
    """Whether ``distribution`` is one valid distribution that inherits SciPy's way of summing."""
    from scipy import stats

    family = getattr(distribution, "dist", distribution)
    # ``_cdf`` is the method that SciPy documents for subclasses to override.
    if not isinstance(family, stats.rv_discrete) or type(family)._cdf is not stats.rv_discrete._cdf:
        return False
    first, _ = distribution.support()
    return np.ndim(first) == 0 and math.isfinite(first)


class SummedDistribution:
    """The methods of a frozen distribution, from a running sum that grows when it must."""

    def __init__(self, distribution: Any) -> None:
        self.pmf, self.support = distribution.pmf, distribution.support
        self._first, last = map(float, distribution.support())
        self._count = round(last - self._first) + 1 if math.isfinite(last) else math.inf
        self._unshifted = _without_shift(distribution)
        #: Entry k is the mass of the first k values.
        self._sums = np.zeros(1)

    def cdf(self, values: Any) -> RealArray:
        counts = np.clip(np.floor(np.asarray(values) - self._first) + 1, 0, self._count)
        while len(self._sums) <= counts.max(initial=0) and self._can_grow():
            self._grow()
        if len(self._sums) <= counts.max(initial=0) and not self._is_complete():
            raise ValueError(
                "The distribution's tail is too long: SciPy has no formula for it, and only "
                f"{MAX_SUMMED:,} values are added up. Pass a domain that stops before "
                f"{self._first + MAX_SUMMED:,.0f}."
            )
        return np.asarray(self._sums[np.minimum(counts, len(self._sums) - 1).astype(np.int64)])

    def sf(self, values: Any) -> RealArray:
        return np.maximum(1 - self.cdf(values), 0)

    def ppf(self, mass: float) -> float:
        """The quantile, or the first value past the running sum if that never gets there."""
        while self._sums[-1] < mass and self._can_grow():
            self._grow()
        return self._first + int(np.searchsorted(self._sums, mass)) - 1

    def isf(self, mass: float) -> float:
        return self.ppf(1 - mass)

    def _is_complete(self) -> bool:
        """Whether the rest of the mass is below the rounding of the sum."""
        return bool(1 - self._sums[-1] <= np.finfo(float).eps * math.sqrt(len(self._sums)))

    def _can_grow(self) -> bool:
        return len(self._sums) <= min(self._count, MAX_SUMMED)

    def _grow(self) -> None:
        done = len(self._sums) - 1
        steps = np.arange(done, min(max(2 * done, _FIRST_SUMMED), self._count, MAX_SUMMED))
        masses = self._unshifted.pmf(self._unshifted.support()[0] + steps)
        self._sums = np.concatenate([self._sums, self._sums[-1] + np.cumsum(masses)])


def _without_shift(distribution: Any) -> Any:
    """A fractional ``loc`` would round, and SciPy gives no mass to a value that is not whole."""
    if not hasattr(distribution, "dist"):
        return distribution
    keywords = {name: value for name, value in distribution.kwds.items() if name != "loc"}
    return distribution.dist(*distribution.args[: distribution.dist.numargs], **keywords)
