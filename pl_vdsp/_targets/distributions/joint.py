"""Joint distributions: of independent variables, and the multivariate normal and t."""

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.distributions.axis import Axis
from pl_vdsp._targets.distributions.univariate import Continuous

# The most values of the density for one grid, which take some ten seconds, and for one call.
_MAX_VALUES, _CHUNK = 2**27, 2**18
_MAX_NODES = 512
# The mass within the domain is summed on a grid of at most this many qubits.
_COARSE_QUBITS = 12


class Independent:
    """Variables whose masses multiply."""

    def __init__(self, marginals: Sequence[Continuous]) -> None:
        self.marginals = marginals

    def check(self, axes: Sequence[Axis]) -> None:
        """Warn if the masses on these axes will be rough."""

    def masses(self, axes: Sequence[Axis], indices: Sequence[Array]) -> RealArray:
        """For each bin, given by one array of indices for each axis."""
        masses = np.ones(len(indices[0]))
        for marginal, axis, places in zip(self.marginals, axes, indices, strict=True):
            distinct, where = np.unique(places, return_inverse=True)
            masses *= marginal.masses(axis, distinct)[where]
        return masses

    def outside(self, axes: Sequence[Axis]) -> float:
        total = 0.0
        for marginal, axis in zip(self.marginals, axes, strict=True):
            total += (1 - total) * marginal.outside(axis)
        return total


class Elliptical(Independent):
    """A normal or t density, integrated over each bin by Gauss and Legendre's rule."""

    def __init__(
        self, distribution: Any, marginals: Sequence[Continuous], scatter: RealArray
    ) -> None:
        super().__init__(marginals)
        deviations = np.sqrt(scatter.diagonal())
        if np.linalg.matrix_rank(scatter / np.outer(deviations, deviations)) < len(scatter):
            raise ValueError(
                "The covariance is singular, so there is no density. Leave out the variables that "
                "the others determine."
            )
        self._distribution = distribution
        # Along one axis the density changes over its deviation given the others. Few degrees of
        # freedom sharpen its peak.
        sharpness = max(1, 2.5 / math.sqrt(getattr(distribution, "df", math.inf)))
        self._scales = 1 / (sharpness * np.sqrt(np.linalg.inv(scatter).diagonal()))

    def check(self, axes: Sequence[Axis]) -> None:
        if (self._orders(axes) < 1 + np.floor(self._spans(axes))).any():
            warnings.warn(
                "The density is so narrow beside these bins that their masses are only rough. "
                "Narrow the domain, or use Target.from_samples(distribution.rvs(10**7), ...).",
                stacklevel=4,
            )

    def masses(self, axes: Sequence[Axis], indices: Sequence[Array]) -> RealArray:
        nodes, weights = _rule(self._orders(axes))
        widths = np.array([axis.width for axis in axes])
        corners = np.column_stack([a.edges(k) for a, k in zip(axes, indices, strict=True)])
        step = max(_CHUNK // len(weights), 1)
        means = []
        for start in range(0, len(corners), step):
            points = (corners[start : start + step, None] + nodes * widths).reshape(-1, len(axes))
            means.append(np.reshape(self._distribution.pdf(points), (-1, len(weights))) @ weights)
        return np.asarray(np.concatenate(means) * widths.prod())

    def outside(self, axes: Sequence[Axis]) -> float:
        most = 1 << max(_COARSE_QUBITS // len(axes), 1)
        coarse = [axis._replace(bins=min(axis.bins, most)) for axis in axes]
        indices = np.indices([axis.bins for axis in coarse]).reshape(len(axes), -1)
        each = [m.outside(axis) for m, axis in zip(self.marginals, axes, strict=True)]
        return float(np.clip(1 - self.masses(coarse, list(indices)).sum(), max(each), sum(each)))

    def _spans(self, axes: Sequence[Axis]) -> RealArray:
        """The bins' widths, in units of the length over which the density changes."""
        return np.asarray(np.array([axis.width for axis in axes]) / self._scales)

    def _orders(self, axes: Sequence[Axis]) -> tuple[int, ...]:
        """The nodes along each axis of a bin: enough for seven digits, as far as time allows."""
        orders = [
            min(1 + (s > 1e-4) + (s > 0.01) + (s > 0.1) + round(2 * s), _MAX_NODES)
            for s in self._spans(axes).tolist()
        ]
        bins = min(math.prod(axis.bins for axis in axes), 2**22)
        while math.prod(orders) > min(_MAX_VALUES // bins, 4 * _CHUNK):
            orders[orders.index(max(orders))] -= 1
        return tuple(orders)


@lru_cache(maxsize=2)
def _rule(orders: tuple[int, ...]) -> tuple[RealArray, RealArray]:
    """Points in the unit cube, and weights that sum to 1."""
    nodes, weights = zip(*map(np.polynomial.legendre.leggauss, orders), strict=True)
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(orders))
    products = np.prod(np.meshgrid(*weights, indexing="ij"), axis=0).ravel()
    return (points + 1) / 2, products / products.sum()


def elliptical(distribution: Any) -> Independent | None:
    """None unless ``distribution`` is SciPy's ``multivariate_normal`` or ``multivariate_t``."""
    from scipy import stats

    kind = type(distribution).__name__
    if kind not in ("multivariate_normal_frozen", "multivariate_t_frozen"):
        return None
    is_normal = "normal" in kind
    centre, scatter = (
        (distribution.mean, distribution.cov)
        if is_normal
        else (distribution.loc, distribution.shape)
    )
    family = stats.norm if is_normal else partial(stats.t, distribution.df)
    deviations = np.sqrt(scatter.diagonal())
    marginals = [Continuous(family(*pair)) for pair in zip(centre, deviations, strict=True)]
    is_diagonal = np.count_nonzero(scatter) == len(scatter)
    if len(marginals) == 1 or (is_normal and is_diagonal):
        return Independent(marginals)
    return Elliptical(distribution, marginals, scatter)
