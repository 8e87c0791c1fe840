"""Draws from a distribution, checked and counted in equal bins."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._support.limits import MAX_DENSE_QUBITS, check_dense_size
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.arrays import as_numbers, checked_reals, format_index
from pl_vdsp._targets.dense import count_qubits
from pl_vdsp._targets.distributions.axis import Axis, checked_axes, checked_bins, no_mass_error

# Samples that span this many interquartile ranges have far outliers. A million normal ones span 7.
_FAR_SPAN = 16


def checked_draws(samples: Any, skip_missing: bool) -> RealArray:
    """A row for each draw. A draw that misses a value is left out, or else it is an error."""
    values = _with_nan_for_missing(samples)
    if values.ndim not in (1, 2):
        raise ValueError(f"The samples must be one row a draw, got shape {values.shape}.")
    if values.ndim == 2 and values.shape[1] > max(len(values), MAX_DENSE_QUBITS):
        raise ValueError(f"The samples must be one row a draw. Transpose shape {values.shape}.")
    is_missing = np.isnan(values)
    if is_missing.any() and not skip_missing:
        index = format_index(np.argwhere(is_missing)[0].tolist())
        raise ValueError(
            f"The samples have nan at index {index}, a missing value. Pass skip_missing=True to "
            "leave out every draw that misses one."
        )
    # The check comes first, so that its error gives an index into the user's own array.
    reals = checked_reals(np.where(is_missing, 0, values), "The samples")
    is_complete = ~is_missing.reshape(len(values), -1).any(axis=1)
    if not is_complete.any():
        raise ValueError(f"Each of the {len(values)} draws misses a value, so none is left.")
    return reals.reshape(len(values), -1)[is_complete].astype(np.float64, copy=False)


def histogram(
    points: Array, weights: RealArray, domain: Any, qubits: Any
) -> tuple[RealArray, list[Axis], float]:
    """The roots of the bins' masses, their axes, and the share of the weight that lies outside.

    A variable whose values are all whole gets bins centred on whole numbers, whatever its type.
    """
    columns = points.astype(np.float64, copy=False).T
    bins = checked_bins(qubits, len(columns))
    check_dense_size(count_qubits(bins), "Use fewer qubits.")
    if domain is None:
        axes = [_spanning(column, count) for column, count in zip(columns, bins, strict=True)]
    else:
        axes = [
            axis.around_integers() if _is_whole(column) else axis
            for column, axis in zip(columns, checked_axes(domain, bins), strict=True)
        ]
    cells, inside = np.zeros(len(points), np.int64), np.ones(len(points), bool)
    for column, axis in zip(columns, axes, strict=True):
        axis.check_resolution()
        inside &= (axis.start <= column) & (column <= axis.stop)
        inner_edges = axis.edges(np.arange(1, axis.bins))
        cells = cells * axis.bins + np.searchsorted(inner_edges, column, side="right")
    if not weights[inside].any():
        raise no_mass_error(axes)
    masses = np.bincount(cells[inside], weights[inside], math.prod(bins))
    return np.sqrt(masses).reshape(bins), axes, weights[~inside].sum() / weights.sum()


def warn_of_outliers(draws: RealArray, axes: Sequence[Axis]) -> None:
    """Warn if a few far draws have stretched a default domain until the rest share a bin."""
    for variable, (column, axis) in enumerate(zip(draws.T, axes, strict=True)):
        lower, upper = np.quantile(column, [0.25, 0.75])
        if lower == upper:  # Most draws have one value, so it is the others that need the bins.
            lower, upper = np.quantile(np.unique(column), [0.25, 0.75])
        bulk = upper - lower
        keeps_values = axis.width == 1 and _is_whole(column)
        if 2 * bulk < axis.width and _FAR_SPAN * bulk < np.ptp(column) and not keeps_values:
            warnings.warn(
                f"Far outliers stretch the domain of variable {variable} to ({axis.start:.4g}, "
                f"{axis.stop:.4g}), which leaves most of the mass in a bin or two: half of it lies "
                f"from {lower:.4g} to {upper:.4g}. Pass a narrower domain, or more qubits.",
                stacklevel=4,
            )


def _with_nan_for_missing(samples: Any) -> Array:
    """NumPy marks a missing value with a mask, pandas with NA, and a list with None."""
    if np.ma.is_masked(samples):
        samples = np.where(np.ma.getmaskarray(samples), np.nan, np.ma.getdata(samples))
    elif hasattr(samples, "isna") and np.any(is_missing := np.asarray(samples.isna())):
        samples = np.where(is_missing, np.nan, np.asarray(samples, dtype=object))
    try:
        return as_numbers(samples, "The samples")
    except TypeError:
        objects = np.array(samples, dtype=object)
        is_none = np.vectorize(lambda item: item is None, otypes=[bool])(objects)
        if not is_none.any():
            raise
    return as_numbers(np.where(is_none, np.nan, objects), "The samples")


def _is_whole(column: RealArray) -> bool:
    return not (column % 1).any()


def _spanning(column: RealArray, bins: int) -> Axis:
    first, last = float(column.min()), float(column.max())
    if not math.isfinite(last - first):
        raise ValueError(f"No float holds the span from {first} to {last}. Scale the samples down.")
    if _is_whole(column):
        return Axis.covering(first, last, bins)
    if first == last:
        raise ValueError(f"Every sample is {first}, which leaves an empty domain. Pass a domain.")
    return Axis(first, last, bins)
