"""Look for a function's features all over its grid, since interpolation sees only a few fibres."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets.chain import contract
from pl_vdsp._targets.functions.grid import GridFunction

#: A lattice has 2²⁰ points: 1024 a side in two dimensions.
LATTICE_QUBITS = 20
#: Each of this many parts of a lattice names its own best point, so no feature hides the others.
_PARTS = 64
_TRIES_PER_CLIMB = 64


class Lattice(NamedTuple):
    """The function where the qubits in ``coarse`` take all values, and the others ``origin``'s."""

    coarse: IntArray
    origin: IntArray
    values: Array

    def interpolated(self, grid: GridFunction, tensors: Sequence[Array]) -> Array:
        """What an MPS gives in place of :attr:`values`."""
        bits = grid.to_bits(self.origin[None])[0]
        return contract([t if k in self.coarse else t[:, [bits[k]]] for k, t in enumerate(tensors)])

    def best_points(self, grid: GridFunction, scores: RealArray) -> IntArray:
        """The point with the highest score in each part."""
        parts = scores.reshape(_PARTS, -1)
        flat = parts.argmax(axis=1) + parts.shape[1] * np.arange(_PARTS)
        bits = flat[:, None] >> np.arange(len(self.coarse))[::-1] & 1
        return np.asarray(self.origin + bits @ grid.steps[self.coarse])


def survey(grid: GridFunction, rng: np.random.Generator) -> list[Lattice]:
    """The lattice that halving each axis again and again gives, and one between its points."""
    depths = np.concatenate([np.arange(count) for count in grid.qubits])
    order = np.argsort(depths, kind="stable")
    coarse, fine = np.sort(order[:LATTICE_QUBITS]), order[LATTICE_QUBITS:]
    spacing = grid.steps[fine].sum(axis=0) + 1
    # Near the middle of a cell, but at no round place that a periodic function would single out.
    shift = (spacing * rng.uniform(0.45, 0.55, len(spacing))).astype(np.int64)
    steps = grid.steps[coarse]
    return [
        Lattice(coarse, origin, grid.on_lattice(origin, steps)) for origin in (0 * shift, shift)
    ]


def best_decimal_points(grid: GridFunction) -> IntArray:
    """Where |f| is largest among coordinates with few decimals, at which people put their peaks."""
    most = 2 ** ((LATTICE_QUBITS + 2) / len(grid.qubits))
    axes = []
    for (start, stop), size in zip(grid.domain, grid.sizes, strict=True):
        unit = 10 ** np.ceil(np.log10(abs(stop - start) / most))
        coordinates = (np.ceil(min(start, stop) / unit) + np.arange(int(most))) * unit
        indices = np.rint((coordinates - start) / (stop - start) * size)
        axes.append(np.unique(indices[(indices >= 0) & (indices < size)]).astype(np.int64))
    shape = tuple(map(len, axes))
    best = [grid.steps[:0]]
    count = math.prod(shape)
    for part in np.array_split(np.arange(count), min(count, _PARTS)) if count > 1 else ():
        positions = np.unravel_index(part, shape)
        points = np.stack([axis[k] for axis, k in zip(axes, positions, strict=True)], axis=1)
        best.append(points[[np.abs(grid(points)).argmax()]])
    return np.concatenate(best)


def climb(
    grid: GridFunction,
    score: Callable[[IntArray], RealArray],
    starts: IntArray,
    rounds: int,
    rng: np.random.Generator,
) -> IntArray:
    """Move each start uphill by random steps of every size, up to about a lattice's spacing."""
    coarsest = max(LATTICE_QUBITS // len(grid.qubits) - 2, 0)
    points = np.unique(starts, axis=0)
    for _ in range(rounds):
        centres = np.repeat(points, _TRIES_PER_CLIMB, axis=0)
        levels = rng.integers(min(coarsest, max(grid.qubits) - 1), max(grid.qubits), len(centres))
        tries = scatter(grid, centres, levels[:, None], rng)
        tries[::_TRIES_PER_CLIMB] = points
        best = score(tries).reshape(len(points), -1).argmax(axis=1)
        points = tries[best + _TRIES_PER_CLIMB * np.arange(len(points))]
    return np.unique(points, axis=0)


def scatter(
    grid: GridFunction, centres: IntArray, levels: IntArray, rng: np.random.Generator
) -> IntArray:
    """A random point in the box around each centre. Boxes wrap around the grid's edges."""
    widths = box_widths(grid, levels)
    return (centres + rng.integers(widths, size=centres.shape) - widths // 2) % grid.sizes


def box_widths(grid: GridFunction, levels: IntArray) -> IntArray:
    """Level 0 is the whole axis, and each further level halves it, down to a single point."""
    return np.asarray(np.maximum(grid.sizes >> levels, 1))
