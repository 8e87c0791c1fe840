"""Choose the steps' preconditioner: its shape from the curvature, and its size by trial.

*Stretch* is how far the prepared state moves, over how far the input moves. Longer steps gain
fidelity, but they carry neighbouring states to different optima, and past a limit they diverge.
"""

import numpy as np
import scipy.linalg
import torch
from torch import Tensor

from pl_vdsp._batch.curvature import curvature
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._encoder.network import Tensors, first_angles
from pl_vdsp._encoder.steps import prepared_states, refined
from pl_vdsp._support.types import RealArray

# Added to the curvature, for directions that are flat on average but not for every row.
_DAMPING = 0.3
# One row's curvature says less about the others', so it takes a shorter step.
_SIZE_OF_ONE = 0.4
# The curvature is taken at this many rows, unless their matrices would have more entries in all.
_CURVATURE_ROWS, _CURVATURE_ENTRIES = 192, 2**23
# The sizes that are tried, in units of one over the largest curvature of a typical hard row.
_SIZES = 3.2 * 0.87 ** np.arange(28)
# No probe may stretch more than the first figure, or than the second times the network's own worst.
_MAX_STRETCH, _OVER_THE_NETWORK = 3.0, 1.3
# New rows can be harder than any probe, so the steps are this much shorter than the probes allow.
_CAUTION = 0.85
# How far a probe moves towards another row, and how many are tried at a time.
_PROBE_STEP, _PROBES_AT_ONCE = 1e-3, 64


def cautious_preconditioner(layout: Layout, angles: RealArray) -> Tensor:
    """One that is stable for states near that of these ``angles``."""
    return torch.from_numpy(_SIZE_OF_ONE * _power(_damped_curvature(layout, angles), -1))


def natural_scales(layout: Layout, angles: RealArray) -> Tensor:
    """A matrix that takes unit vectors to changes of these ``angles`` that matter about equally."""
    return torch.from_numpy(_power(_damped_curvature(layout, angles), -0.5))


def tuned_preconditioner(layout: Layout, tensors: Tensors, states: Tensor, steps: int) -> Tensor:
    """The one with the longest steps that keep the stretch low on ``states``. All are float64."""
    first = first_angles(tensors, states)
    # The steps lead to larger curvature than they start from, so it is taken where they end.
    count = min(_CURVATURE_ROWS, max(_CURVATURE_ENTRIES // first.shape[1] ** 2, 2))
    cautious = cautious_preconditioner(layout, first.mean(dim=0).numpy())
    ends = refined(layout, states[:count], first[:count], cautious, 2 * steps, is_single=True)
    matrices = _curvatures(layout, ends.numpy()) + _DAMPING * np.eye(first.shape[1])
    bound = _upper_mean(matrices)
    largest = [scipy.linalg.eigvalsh(matrix, bound)[-1] for matrix in matrices]
    unit = torch.from_numpy(np.linalg.inv(bound) / np.quantile(largest, 0.9))

    moved = states + _PROBE_STEP * (states.roll(1, dims=0) - states)
    moved /= torch.linalg.vector_norm(moved, dim=1, keepdim=True)
    pairs = torch.stack([states, moved], dim=1).split(_PROBES_AT_ONCE)

    def worst_stretch(group: Tensor, size: float, steps: int) -> float:
        rows = group.flatten(0, 1)
        angles = refined(layout, rows, first_angles(tensors, rows), size * unit, steps)
        prepared = prepared_states(layout, angles).reshape(group.shape)
        # Two equal rows make a probe that does not move.
        return float((_distances(prepared) / _distances(group).clamp(min=1e-6)).max())

    own = max(worst_stretch(group, 0.0, 0) for group in pairs)
    limit, sizes = max(_MAX_STRETCH, _OVER_THE_NETWORK * own), list(map(float, _SIZES))
    # Shorter steps stretch less, so a group that has passed is not tried again.
    for group in pairs:
        while len(sizes) > 1 and not worst_stretch(group, sizes[0], steps) <= limit:
            sizes.pop(0)
    return _CAUTION * sizes[0] * unit


def _damped_curvature(layout: Layout, angles: RealArray) -> RealArray:
    matrix: RealArray = _curvatures(layout, angles[None])[0]
    return matrix + _DAMPING * np.eye(len(angles))


def _upper_mean(matrices: RealArray) -> RealArray:
    """A mean of fourth powers. The largest curvature in a direction is what limits a step there."""
    mean: RealArray = matrices.mean(axis=0)
    for _ in range(2):
        root, inverse_root = _power(mean, 0.5), _power(mean, -0.5)
        powers = np.linalg.matrix_power(inverse_root @ matrices @ inverse_root, 4)
        mean = root @ _power(powers.mean(axis=0), 0.25) @ root
    return mean


def _power(matrix: RealArray, exponent: float) -> RealArray:
    values, vectors = np.linalg.eigh(matrix)
    power: RealArray = vectors * values**exponent @ vectors.T
    return power


def _curvatures(layout: Layout, angles: RealArray) -> RealArray:
    """The Hessian of −log F at each row of ``angles``, for the state that the row prepares."""
    size, circuits = angles.shape[1], (Circuit(layout, np.append(row, 0.0)) for row in angles)
    matrices = 2 * np.array([curvature(circuit, loss=1.0) for circuit in circuits])
    if layout.is_complex:
        # F does not depend on the global phase, so what only turns that has no curvature.
        column = matrices[:, :size, size:]
        matrices = matrices[:, :size, :size] - column @ column.mT / matrices[:, size:, size:]
    return matrices


def _distances(pairs: Tensor) -> Tensor:
    """Between the two states of each pair [pair, 2, amplitude], whatever their global phases."""
    first, second = pairs.unbind(dim=1)
    across = second - torch.linalg.vecdot(first, second)[:, None] * first
    distances: Tensor = torch.linalg.vector_norm(across, dim=1)
    return distances
