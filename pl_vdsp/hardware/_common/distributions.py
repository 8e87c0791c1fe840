"""Distributions of outcomes, in which the first wire is the most significant bit."""

import math
from collections.abc import Collection, Mapping
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets import Target
from pl_vdsp.hardware._common.checks import check_compiled


def hellinger_distance(p: ArrayLike, q: ArrayLike) -> float:
    """√(1 − Σ √(pᵢqᵢ)) between two distributions.

    >>> round(hellinger_distance([1, 0], [0.5, 0.5]), 4)
    0.5412

    Args:
        p: Probabilities or counts, which are scaled to sum to 1.
        q: Likewise, in the same shape.

    Returns:
        The distance, from 0 for equal distributions to 1 for those with no outcome in common.

    Raises:
        ValueError: The shapes differ, or a distribution is negative, complex or all zero.
    """
    first, second = _normalised(p), _normalised(q)
    if first.shape != second.shape:
        raise ValueError(f"The distributions' shapes differ: {first.shape} and {second.shape}.")
    # The same number, in the form that loses no digits when the two are close.
    return float(np.linalg.norm(np.sqrt(first) - np.sqrt(second)) / np.sqrt(2))


def _normalised(weights: ArrayLike) -> RealArray:
    values = np.asarray(weights)
    if (
        np.iscomplexobj(values)
        or not (np.isfinite(values) & (values >= 0)).all()
        or not values.any()
    ):
        raise ValueError(
            f"A distribution must be real, finite, non-negative and not all zero, got {values}. "
            "For amplitudes, pass abs(amplitudes) ** 2."
        )
    probabilities: RealArray = values / values.sum(dtype=np.float64)
    return probabilities


def as_vector(weights: Mapping[str, float], num_bits: int) -> RealArray:
    """Counts or probabilities by bit string, as a dense vector that sums to 1."""
    vector = np.zeros(2**num_bits)
    for bits, weight in weights.items():
        vector[int(bits, 2)] = weight
    return _normalised(vector)


def as_bits(outcomes: Collection[str]) -> Array:
    """A row of zeros and ones for each bit string."""
    characters = np.frombuffer("".join(outcomes).encode(), np.uint8)
    return characters.reshape(len(outcomes), -1) - np.uint8(ord("0"))


def shot_noise(probabilities: RealArray, shots: int) -> float:
    """The mean Hellinger distance between a distribution and so many shots drawn from it."""
    rng, exact, distances = np.random.default_rng(0), _normalised(probabilities), []
    # The distance scatters only where there are few outcomes, and there a draw is cheap.
    for _ in range(int(np.clip(2**16 // len(exact), 1, 100))):
        counts = rng.multinomial(shots, exact)
        seen = np.flatnonzero(counts)
        distances.append(math.sqrt(max(1 - np.sqrt(exact[seen] * counts[seen] / shots).sum(), 0)))
    return fmean(distances)


def check_sizes_match(prep: Preparation, target: Target) -> None:
    check_compiled(prep, Preparation)
    if prep.num_qubits != target.num_qubits:
        raise ValueError(
            f"The preparation has {prep.num_qubits} qubits but the target has "
            f"{target.num_qubits}. Pass the target that it was compiled for."
        )
