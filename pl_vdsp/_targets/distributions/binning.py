"""From a distribution, samples or masses to the amplitudes of equal bins."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import checked_reals, format_index, peek_shape
from pl_vdsp._targets.dense import count_qubits, padded_shape
from pl_vdsp._targets.distributions.axis import Axis, checked_axes, checked_bins, no_mass_error
from pl_vdsp._targets.distributions.joint import Independent, elliptical
from pl_vdsp._targets.distributions.samples import checked_draws, histogram, warn_of_outliers
from pl_vdsp._targets.distributions.univariate import univariate
from pl_vdsp._targets.meaning import Bins

#: A domain that cuts off more than this gets a warning.
LARGE_CUT_OFF = 0.01
_COUNTS = ("multinomial_frozen", "multivariate_hypergeom_frozen", "dirichlet_multinomial_frozen")
_MAX_OUTCOMES = 2**22


class OnAGrid(NamedTuple):
    """The roots of the masses as a function of the bins' indices, and some bins to look at."""

    roots: Callable[..., RealArray]
    sizes: list[int]
    hints: RealArray


def bin_distribution(
    distribution: Any, domain: Any, qubits: Any
) -> tuple[OnAGrid | RealArray, Bins]:
    if (outcomes := _outcomes(distribution)) is not None:
        values, weights = outcomes
        roots, axes, outside = histogram(values.reshape(len(values), -1), weights, domain, qubits)
        return roots, _bins(axes, outside)
    joint = elliptical(distribution) or _independent(distribution)
    bins = checked_bins(qubits, len(joint.marginals))
    if domain is None:
        axes = [m.default_axis(count) for m, count in zip(joint.marginals, bins, strict=True)]
    else:
        axes = [
            m.adapt(a) for m, a in zip(joint.marginals, checked_axes(domain, bins), strict=True)
        ]
    for axis in axes:
        axis.check_resolution()
    middle = [(m.median - a.start) / a.width for m, a in zip(joint.marginals, axes, strict=True)]
    # Poles lie at the ends of the support, and a narrow peak at the median.
    hints = np.clip([middle, np.zeros(len(bins)), bins], 0, np.array(bins) - 1)
    for marginal, axis in zip(joint.marginals, axes, strict=True):
        if not marginal.masses(axis._replace(bins=1), np.zeros(1)).any():
            raise no_mass_error(axes)
    joint.check(axes)
    grid = OnAGrid(lambda *indices: np.sqrt(joint.masses(axes, indices)), bins, hints)
    return grid, _bins(axes, joint.outside(axes))


def bin_samples(
    samples: Any, domain: Any, qubits: Any, skip_missing: bool
) -> tuple[RealArray, Bins]:
    draws = checked_draws(samples, skip_missing)
    roots, axes, outside = histogram(draws, np.ones(len(draws)), domain, qubits)
    if domain is None:
        warn_of_outliers(draws, axes)
    return roots, _bins(axes, outside)


def bin_masses(probabilities: Any, domain: Any) -> tuple[RealArray, Bins]:
    """The bins that pad an axis to a power of two lie past the stop of its domain."""
    shape = padded_shape(peek_shape(probabilities) or (1,))
    check_dense_size(count_qubits(shape), "Use Target.from_distribution, which builds no vector.")
    masses = checked_reals(probabilities, "The probabilities")
    if not masses.ndim or not masses.any():
        raise ValueError("The probabilities must be a list of masses that are not all zero.")
    if masses.min() < 0:
        index = format_index(np.unravel_index(masses.argmin(), masses.shape))
        raise ValueError(f"The probabilities have the negative mass {masses.min()} at {index}.")
    indices = [(-0.5, length - 0.5) for length in masses.shape]
    axes = checked_axes(indices if domain is None else domain, list(masses.shape))
    padded = [
        Axis(axis.start, axis.stop + (length - axis.bins) * axis.width, length)
        for axis, length in zip(axes, shape, strict=True)
    ]
    return np.sqrt(masses.astype(np.float64)), _bins(padded, 0.0)


def _independent(distribution: Any) -> Independent:
    marginals = []
    is_list = isinstance(distribution, list | tuple) and len(distribution)
    for part in distribution if is_list else [distribution]:
        if (marginal := univariate(part)) is None:
            raise TypeError(
                "Pass a frozen SciPy distribution of one variable, a list of independent ones, or "
                f"a multivariate normal, t or multinomial, got {type(part).__name__}. For any "
                "other, use Target.from_samples(distribution.rvs(10**6), ...)."
            )
        marginals.append(marginal)
    return Independent(marginals)


def _outcomes(distribution: Any) -> tuple[Array, RealArray] | None:
    """The values and probabilities of a distribution that lists them, or that counts draws."""
    if hasattr(table := getattr(distribution, "dist", distribution), "xk"):
        return table.xk + (distribution.support()[0] - table.xk[0]), table.pk
    if type(distribution).__name__ not in _COUNTS:
        return None
    draws, kinds = round(distribution.mean().sum()), distribution.mean().shape[-1]
    if distribution.mean().ndim > 1 or (draws + 1) ** (kinds - 1) > _MAX_OUTCOMES:
        raise ValueError(
            "It has too many outcomes to list. Use Target.from_samples(distribution.rvs(...))."
        )
    free = np.indices([draws + 1] * (kinds - 1)).reshape(kinds - 1, -1).T
    counts = np.column_stack([free, draws - free.sum(axis=1)])
    counts = counts[counts[:, -1] >= 0]
    return counts, distribution.pmf(counts)


def _bins(axes: Sequence[Axis], outside: float) -> Bins:
    domain = tuple((float(axis.start), float(axis.stop)) for axis in axes)
    if outside > LARGE_CUT_OFF:
        warnings.warn(
            f"The domain {list(domain)} cuts off {outside:.1%} of the probability mass, and the "
            "rest is scaled to sum to 1. Widen the domain, or leave it out.",
            stacklevel=4,
        )
    return Bins(domain, min(float(outside), 1.0))
