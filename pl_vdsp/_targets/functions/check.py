"""Measure an interpolation's error on points that it did not use."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets import chain
from pl_vdsp._targets.functions.grid import GridFunction
from pl_vdsp._targets.functions.survey import Lattice, box_widths, climb, scatter

#: How many points come from each of the four kinds of draw in :func:`check`.
_DRAWS = 2048
_SUSPECTS = 16
_CLIMB_ROUNDS = 4
_BISECTIONS = 64


class Interpolant(NamedTuple):
    """The function ``rms · √(2ⁿ) · ψ``, for a right-canonical state ψ."""

    state: list[Array]
    rms: float

    def tensors(self) -> list[Array]:
        # Each site takes its own √2, since 2ⁿ may overflow.
        first, *others = (np.sqrt(2) * tensor for tensor in self.state)
        return [self.rms * first, *others]


class Verdict(NamedTuple):
    """The estimate of ‖g − f‖ / ‖f‖, and points that would mend g, the most urgent first."""

    error: float
    pivots: IntArray


def check(
    grid: GridFunction,
    interpolant: Interpolant,
    lattices: Sequence[Lattice],
    peaks: IntArray,
    rng: np.random.Generator,
) -> Verdict:
    """Estimate the error by importance sampling.

    Uniform points alone would miss a narrow feature and report no error. So points are also drawn
    from |g|², and from boxes of every size around the worst errors that a search can find. Each is
    weighted by the inverse of its probability, which leaves the sums unbiased.
    """
    tensors = interpolant.tensors()

    def misfit(points: IntArray) -> RealArray:
        return np.asarray(np.abs(chain.amplitudes_at(tensors, grid.to_bits(points)) - grid(points)))

    starts = [peaks, _near(grid, peaks, rng, is_square=True), _at_jumps(grid, interpolant, rng)]
    for lattice in lattices:
        misfits = np.abs(lattice.interpolated(grid, tensors) - lattice.values / grid.unit)
        starts.append(lattice.best_points(grid, misfits))
    # Half of the suspects are near known peaks or jumps, and half are from the lattices.
    groups = [np.unique(np.concatenate(group), axis=0) for group in (starts[:3], starts[3:])]
    worst = [group[np.argsort(-misfit(group))[: _SUSPECTS // 2]] for group in groups]
    suspects = climb(grid, misfit, np.concatenate(worst), _CLIMB_ROUNDS, rng)

    points = np.concatenate(
        [
            rng.integers(grid.sizes, size=(_DRAWS, len(grid.sizes))),
            chain.sample(interpolant.state, _DRAWS, rng) @ grid.steps,
            _near(grid, suspects, rng, is_square=True),
            _near(grid, suspects, rng, is_square=False),
        ]
    )
    exact, found = grid(points), chain.amplitudes_at(tensors, grid.to_bits(points))
    density = 1 + np.abs(found / interpolant.rms) ** 2 + _near_density(grid, suspects, points)
    errors = np.abs(found - exact) ** 2 / density
    total = (np.abs(exact) ** 2 / density).sum()
    # A weighted shuffle: the very worst points would all lie in one place.
    order = np.argsort(-errors / rng.exponential(size=len(errors)))
    error = float(np.sqrt(errors.sum() / total)) if total else np.inf
    return Verdict(error, np.concatenate([suspects, points[order]]))


def _at_jumps(grid: GridFunction, interpolant: Interpolant, rng: np.random.Generator) -> IntArray:
    """Points on both sides of the interpolant's steepest steps, by bisection along an axis.

    A jump that is slightly misplaced leaves an error in too thin a strip for random points to hit.
    """
    tensors = interpolant.tensors()

    def value(points: IntArray) -> Array:
        return chain.amplitudes_at(tensors, grid.to_bits(points))

    first = chain.sample(interpolant.state, _BISECTIONS, rng) @ grid.steps
    is_moved = np.arange(len(grid.sizes)) == rng.integers(len(grid.sizes), size=(len(first), 1))
    last = np.where(is_moved, rng.integers(grid.sizes, size=first.shape), first)
    at_first, at_last = value(first), value(last)
    for _ in range(max(grid.qubits)):
        at_middle = value(middle := first + (last - first) // 2)
        is_early = np.abs(at_middle - at_first) > np.abs(at_middle - at_last)
        first[~is_early], at_first[~is_early] = middle[~is_early], at_middle[~is_early]
        last[is_early], at_last[is_early] = middle[is_early], at_middle[is_early]
    return np.concatenate([first, last])


def _near(
    grid: GridFunction, centres: IntArray, rng: np.random.Generator, *, is_square: bool
) -> IntArray:
    """Points from boxes of every size: square ones suit peaks, and oblong ones ridges."""
    shape = (_DRAWS, 1 if is_square else len(grid.qubits))
    levels = rng.integers(max(grid.qubits) + 1, size=shape)
    return scatter(grid, rng.choice(centres, _DRAWS), levels, rng)


def _near_density(grid: GridFunction, centres: IntArray, points: IntArray) -> RealArray:
    """The densities of both kinds of :func:`_near` added up, where a uniform draw has 1."""
    widths = box_widths(grid, np.arange(max(grid.qubits) + 1)[:, None])
    heights = grid.sizes / widths
    # The boxes are nested, so a point lies in those of the first few levels.
    square = np.cumsum(heights.prod(axis=1)) / len(widths)
    oblong = np.cumsum(heights, axis=0) / len(widths)
    offsets = (points[:, None] - centres + grid.sizes // 2) % grid.sizes - grid.sizes // 2
    least_widths = np.where(offsets < 0, -2 * offsets, 2 * offsets + 1)
    axes = range(len(grid.qubits))
    deepest = [np.searchsorted(-widths[:, a], -least_widths[..., a], "right") - 1 for a in axes]
    both = square[np.min(deepest, axis=0)] + np.prod([oblong[deepest[a], a] for a in axes], axis=0)
    return np.asarray(both.mean(axis=1))
