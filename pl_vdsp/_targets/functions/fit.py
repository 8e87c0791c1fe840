"""Evaluate a small grid; on a large one, survey, then interpolate and check until it is good."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._support.limits import MAX_DENSE_QUBITS
from pl_vdsp._support.types import Array, IntArray
from pl_vdsp._targets import chain
from pl_vdsp._targets.functions.check import Interpolant, check
from pl_vdsp._targets.functions.cross import CrossInterpolation
from pl_vdsp._targets.functions.grid import GridFunction
from pl_vdsp._targets.functions.survey import Lattice, best_decimal_points, climb, survey

#: Up to here, evaluating every point costs no more than interpolating, and misses nothing.
EVALUATED_QUBITS = 22
#: Errors add up over the bonds, so each bond gets this share of the tolerance.
_BOND_SHARE = 1 / 50
_MAX_ROUNDS = 20
#: Give up once this many rounds have not halved the error.
_PATIENCE = 4
#: Fitting noise fills the bonds and amplifies it, so full bonds coarsen the threshold by this.
_BACK_OFF = 30
_MIN_PIVOTS = 32
_CLIMB_ROUNDS = 20
_HEIGHT_DRAWS = 1024
#: A function is narrow if fewer lattice points than this see more than ``_FAINT`` of its peak.
_FEW_POINTS, _FAINT = 2, 1e-3

_ADVICE = "Pass hints=[point, ...] with a point on each peak, or narrow the domain."


class Fit(NamedTuple):
    """A normalised state, its relative error, and the root mean square of the function."""

    tensors: list[Array]
    error: float
    rms: float


def fit(grid: GridFunction, hints: Any, tolerance: float, max_bond: int) -> Fit | Array:
    """An MPS and its error, or the grid's values where that is quicker or the MPS is in doubt."""
    resolved = grid.resolved()
    hinted = resolved.nearest_points(hints)
    num_qubits = sum(grid.qubits)
    if num_qubits <= EVALUATED_QUBITS:
        return _evaluate(grid)

    rng = np.random.default_rng(0)
    lattices = survey(resolved, rng)
    peaks = _find_peaks(resolved, lattices, hinted, rng)
    height = float(np.abs(resolved(peaks)).max())
    can_evaluate = num_qubits <= MAX_DENSE_QUBITS
    if can_evaluate and _is_narrow(lattices, height):
        return _evaluate(grid)
    if height == 0:
        raise ValueError(f"The function is zero at all the points of a fine survey. {_ADVICE}")

    scaled = replace(resolved, unit=height)
    state, error, rms = _interpolate(scaled, lattices, peaks, tolerance, max_bond, rng)
    heavy = chain.sample(state, _HEIGHT_DRAWS, rng) @ resolved.steps
    is_narrow = _is_narrow(lattices, max(height, np.abs(resolved(heavy)).max()))
    if can_evaluate and (is_narrow or error > tolerance):
        return _evaluate(grid)
    if error > tolerance:
        warnings.warn(
            f"The interpolated function has a relative error of about {error:.1e}, above the "
            f"tolerance {tolerance:g}, and fidelities will refer to it. The function may be rough, "
            f"noisy or discontinuous: smooth it, raise max_bond ({max_bond}), or use at most "
            f"{MAX_DENSE_QUBITS} qubits.",
            stacklevel=3,
        )
    if is_narrow and not len(hinted):
        warnings.warn(
            "The function's peak is narrower than the spacing of the survey that found it, so "
            f"other such peaks may have been missed. {_ADVICE}",
            stacklevel=3,
        )
    return Fit(_with_all_qubits(state, resolved.qubits, grid.qubits), error, rms * height)


def _evaluate(grid: GridFunction) -> Array:
    values = grid.on_lattice(0 * grid.sizes, grid.steps).reshape(grid.sizes)
    return values if grid.components is None else values[: grid.components.number]


def _is_narrow(lattices: Sequence[Lattice], height: float) -> bool:
    seen = sum(int((np.abs(lattice.values) > _FAINT * height).sum()) for lattice in lattices)
    return seen < _FEW_POINTS


def _find_peaks(
    grid: GridFunction, lattices: Sequence[Lattice], hinted: IntArray, rng: np.random.Generator
) -> IntArray:
    """The hints, and local maxima of |f|."""
    found = [lattice.best_points(grid, np.abs(lattice.values)) for lattice in lattices]
    starts = np.concatenate([hinted, best_decimal_points(grid), *found])
    tops = climb(grid, lambda points: np.abs(grid(points)), starts, _CLIMB_ROUNDS, rng)
    return np.unique(np.concatenate([hinted, tops]), axis=0)


def _interpolate(
    grid: GridFunction,
    lattices: Sequence[Lattice],
    peaks: IntArray,
    tolerance: float,
    max_bond: int,
    rng: np.random.Generator,
) -> Fit:
    cross, cutoff = CrossInterpolation(grid, max_bond), tolerance * _BOND_SHARE
    pivots, rms, threshold, errors = peaks, 1.0, cutoff, []
    best = Fit([], np.inf, rms)
    for _ in range(_MAX_ROUNDS):
        tensors = cross.refine(pivots, threshold * rms)
        if max(map(len, tensors)) == max_bond:
            threshold *= _BACK_OFF
        state, log_norm = chain.compress(tensors, cutoff)
        rms = 2 ** (log_norm - len(state) / 2)
        error, wanted = check(grid, Interpolant(state, rms), lattices, peaks, rng)
        if error <= best.error:
            best = Fit(state, error, rms)
        errors.append(best.error)
        is_stuck = len(errors) > _PATIENCE and best.error > errors[-1 - _PATIENCE] / 2
        if error <= tolerance or is_stuck:
            break
        pivots = wanted[: _MIN_PIVOTS + max(map(len, state))]
    return best


def _with_all_qubits(
    state: list[Array], resolved: Sequence[int], wanted: Sequence[int]
) -> list[Array]:
    """The qubits that change no coordinate are in the state |+⟩."""
    tensors: list[Array] = []
    for stop, count, total in zip(np.cumsum(resolved), resolved, wanted, strict=True):
        tensors += state[stop - count : stop]
        passing = np.eye(tensors[-1].shape[2])[:, None] * np.full((2, 1), np.sqrt(0.5))
        tensors += [passing] * (total - count)
    return tensors
