"""Operations on a matrix product state, as a list of tensors with axes (left, qubit, right)."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from pl_vdsp._support.types import Array
from pl_vdsp._targets.dense import split_scale

#: What rounding leaves of a sum that should cancel, relative to its terms, along a long chain.
_ROUNDING = 1e-13


def orthogonalise(tensors: Sequence[Array]) -> tuple[list[Array], float]:
    """New left-canonical tensors of norm 1, and log₂ of the norm, which may overflow a float."""
    result, carry, log_norm = [], np.ones((1, 1)), 0.0
    for site, tensor in enumerate(tensors):
        tensor, exponent = split_scale(tensor)
        matrix = tensor.reshape(len(tensor), -1)
        merged = carry @ matrix
        if np.abs(merged).max() <= _ROUNDING * (np.abs(carry) @ np.abs(matrix)).max():
            raise ValueError(f"The MPS is zero, so it is no state: it vanishes at site {site}.")
        isometry, carry = np.linalg.qr(merged.reshape(-1, tensor.shape[2]))
        result.append(isometry.reshape(-1, 2, isometry.shape[1]))
        carry, shift = split_scale(carry)
        log_norm += exponent + shift
    result[-1] = result[-1] * np.sign(carry.item())
    return result, log_norm + math.log2(abs(carry.item()))


def compress(tensors: Sequence[Array], cutoff: float) -> tuple[list[Array], float]:
    """As :func:`orthogonalise`, but right-canonical, and without Schmidt values ≤ ``cutoff``."""
    result, log_norm = orthogonalise(tensors)
    for site in range(len(result) - 1, 0, -1):
        tensor = result[site]
        left, values, right = np.linalg.svd(tensor.reshape(len(tensor), -1), full_matrices=False)
        rank = max(int(np.count_nonzero(values > cutoff)), 1)
        result[site] = right[:rank].reshape(rank, 2, -1)
        result[site - 1] = result[site - 1] @ (left[:, :rank] * values[:rank])
    norm = np.linalg.norm(result[0])
    result[0] = result[0] / norm
    return result, log_norm + math.log2(norm)


def split_phase(tensors: Sequence[Array]) -> tuple[list[Array], float]:
    """Real tensors and a global phase for a normalised state, if there are such, in any gauge."""
    if not any(tensor.imag.any() for tensor in tensors):
        return [np.array(tensor.real, order="C") for tensor in tensors], 0.0
    # Σψ² has modulus 1 just when every amplitude lies on one line through 0.
    square = np.ones((1, 1))
    for tensor in tensors:
        square = np.tensordot(tensor, np.tensordot(square, tensor, 1), ((0, 1), (0, 1)))
    if abs(square.item()) < 1 - _ROUNDING:
        return [np.array(tensor, dtype=np.complex128, order="C") for tensor in tensors], 0.0
    phase = cmath.phase(square.item()) / 2
    # With a + ib as [[a, b], [−b, a]], the real part of a product is its upper left entry.
    turned = [tensors[0] * cmath.exp(-1j * phase), *tensors[1:]]
    real = [np.block([[[t.real, t.imag]], [[-t.imag, t.real]]]) for t in turned]
    real[0] = real[0][:1]
    real[-1] = real[-1][..., :1]
    return [np.ascontiguousarray(tensor) for tensor in compress(real, _ROUNDING)[0]], phase


def contract(tensors: Sequence[Array]) -> Array:
    """The dense vector. The two halves meet in the middle, so nothing larger is ever built."""
    sizes = np.cumsum([math.log2(tensor.shape[1]) for tensor in tensors])
    middle = int(np.searchsorted(sizes, sizes[-1] / 2))
    left = right = np.ones((1, 1))
    for tensor in tensors[:middle]:
        left = np.tensordot(left, tensor, 1).reshape(-1, tensor.shape[2])
    for tensor in reversed(tensors[middle:]):
        right = np.tensordot(tensor, right, 1).reshape(len(tensor), -1)
    return (left @ right).reshape(-1)


def amplitudes_at(tensors: Sequence[Array], bits: Array) -> Array:
    """The amplitude of each row of ``bits``."""
    rows, partial = np.arange(len(bits)), np.ones((len(bits), 1))
    for tensor, bit in zip(tensors, bits.T, strict=True):
        partial = np.tensordot(partial, tensor, 1)[rows, bit]
    return partial[:, 0]


def sample(tensors: Sequence[Array], count: int, rng: np.random.Generator) -> Array:
    """Rows of bits, as measuring a right-canonical state would give them."""
    rows, partial, bits = np.arange(count), np.ones((count, 1)), []
    for tensor in tensors:
        branches = np.tensordot(partial, tensor, 1)
        norms = np.linalg.norm(branches, axis=2)
        bits.append((rng.random(count) * (norms**2).sum(axis=1) < norms[:, 1] ** 2).astype(int))
        partial = branches[rows, bits[-1]] / norms[rows, bits[-1], None]
    return np.stack(bits, axis=1)
