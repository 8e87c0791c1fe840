"""Compare the outcomes of a run with the target's: one by one, and on a coarse grid."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.distributions import as_vector, hellinger_distance, shot_noise
from pl_vdsp.hardware._common.target_odds import TargetOdds
from pl_vdsp.hardware._mitigation.m3 import (
    corrected_distribution,
    corrected_on_all_outcomes,
    corrected_probabilities,
)
from pl_vdsp.hardware._running.outcomes import Outcome

#: A grid has at least this many shots for each cell, so shot noise is a distance of 0.05 at most.
SHOTS_PER_CELL = 50
#: More cells than 2¹⁰ are narrower than a pixel of the picture.
MAX_GRID_BITS = 10
#: Shot noise swamps a distance if it alone gives more than this, and more than half of the figure.
SWAMPING_DISTANCE = 1 / 3
#: M3 takes memory as the square of the outcomes seen. On a wide target so many are too sparse too.
MAX_WIDE_M3_OUTCOMES = 4096


def compare_outcomes(outcome: Outcome, wanted: TargetOdds) -> dict[str, Any]:
    """The fields of a :class:`RunResult` that come from its histogram."""
    (counts, errors), corrected = outcome, False
    shots, num_wires = counts.total(), len(next(iter(counts)))
    distribution = wide_distances = None
    if wanted.vector is None:
        weights: dict[str, float] = dict(counts)
        if errors is not None and len(counts) <= MAX_WIDE_M3_OUTCOMES:
            weights, corrected = corrected_probabilities(counts, errors)
        wide_distances = wanted.distance(weights), wanted.distance(counts)
        distance = wide_distances[0]
    else:
        if errors is None:
            distribution = as_vector(counts, num_wires)
        else:
            distribution, corrected = corrected_distribution(counts, errors)
        distance = hellinger_distance(distribution, wanted.vector)

    wires, shape = coarse_grid(wanted.shape, shots)
    grid_target = wanted.marginal(wires)
    is_whole = distribution is not None and len(wires) == num_wires
    grid = np.asarray(distribution) if is_whole else _on_grid(outcome, wires)
    if is_swamped(distance, floor := wanted.shot_noise(shots)):
        warnings.warn(
            f"{shots} shots are too few for a Hellinger distance on {num_wires} wires: a perfect "
            f"device would get {floor:.2f}, and this run got {distance:.2f}. Read the distance on "
            f"the grid of {len(grid)} cells instead, or measure the fidelity with a mirror.",
            stacklevel=4,
        )
    return {
        "distribution": distribution,
        "target_distribution": wanted.vector,
        "corrected": corrected,
        "hellinger_floor": floor,
        "grid_distribution": grid.reshape(shape),
        "grid_target_distribution": grid_target.reshape(shape),
        "grid_hellinger_floor": shot_noise(grid_target, shots),
        "_wide_distances": wide_distances,
    }


def is_swamped(distance: float, floor: float) -> bool:
    return floor > max(SWAMPING_DISTANCE, distance / 2)


def coarse_grid(shape: tuple[int, ...], shots: int) -> tuple[list[int], tuple[int, ...]]:
    """The wires of the leading bits of each axis, shared out in turn, and the grid's shape."""
    sizes = [length.bit_length() - 1 for length in shape]
    budget = int(np.clip((shots // SHOTS_PER_CELL).bit_length() - 1, 1, MAX_GRID_BITS))
    kept = sorted((bit, axis) for axis, size in enumerate(sizes) for bit in range(size))[:budget]
    bits_of = Counter(axis for _, axis in kept)
    wires = sorted(sum(sizes[:axis]) + bit for bit, axis in kept)
    return wires, tuple(2 ** bits_of[axis] for axis in range(len(shape)))


def _on_grid(outcome: Outcome, wires: list[int]) -> RealArray:
    cells: Counter[str] = Counter()
    for bits, count in outcome.counts.items():
        cells["".join(bits[wire] for wire in wires)] += count
    if outcome.readout_errors is None:
        return as_vector(cells, len(wires))
    return corrected_on_all_outcomes(cells, outcome.readout_errors[wires])
