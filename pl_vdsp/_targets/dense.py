"""The steps from an array of numbers to amplitudes: check, normalise, pad, take out the phase."""

import cmath
from collections.abc import Sequence

import numpy as np

from pl_vdsp._support.types import Array
from pl_vdsp._targets.arrays import format_index


def padded_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """Each axis rounded up to a power of two. A single amplitude gets one qubit.

    >>> padded_shape((28, 3)), padded_shape((1,))
    ((32, 4), (2,))
    """
    padded = tuple(1 << (max(length, 1) - 1).bit_length() for length in shape)
    return padded if count_qubits(padded) else (*padded[:-1], 2)


def count_qubits(shape: Sequence[int]) -> int:
    """The qubits that a grid takes, when each of its axes is a power of two."""
    return sum(length.bit_length() - 1 for length in shape)


def check_amplitudes(values: Array, name: str = "The data") -> None:
    """Raise a ValueError, opening with ``name``, unless ``values`` can be normalised."""
    if values.size == 0:
        raise ValueError(f"{name} is empty (shape {values.shape}). Pass at least one amplitude.")
    finite = np.isfinite(values)
    if not finite.all():
        index = np.unravel_index(finite.argmin(), values.shape)
        raise ValueError(
            f"{name} has {values[index]} at index {format_index(index)}. Amplitudes must be "
            "finite: replace or remove such values."
        )
    if not values.any():
        raise ValueError(
            f"{name} is all zero (shape {values.shape}), so it is no state. At least one "
            "amplitude must differ from zero."
        )


def normalise(values: Array) -> Array:
    """A float64 or complex128 copy of checked ``values``, with norm 1.

    >>> normalise(np.array([3e-200, -4e-200]))
    array([ 0.6, -0.8])
    """
    scaled, _ = split_scale(values)
    scaled /= np.linalg.norm(scaled)
    return scaled


def normalise_rows(rows: Array) -> Array:
    """:func:`normalise` for each row of a matrix."""
    scaled, _ = split_row_scales(rows)
    parts = scaled.view(scaled.real.dtype)
    parts /= np.sqrt((parts * parts).sum(axis=1, keepdims=True))
    return scaled.astype(np.complex128 if np.iscomplexobj(scaled) else np.float64, copy=False)


def split_row_scales(rows: Array) -> tuple[Array, Array]:
    """:func:`split_scale` for each row of a matrix, in at least double precision."""
    scaled = np.array(rows, dtype=np.result_type(rows, np.float64), order="C")
    parts = scaled.view(scaled.real.dtype)
    exponents = np.frexp(np.abs(parts).max(axis=1))[1]
    np.ldexp(parts, -exponents[:, None], out=parts)
    return scaled, exponents


def split_scale(values: Array) -> tuple[Array, int]:
    """A double-precision copy whose largest part is in [½, 1), and the power of two taken out.

    Squares of the copy neither overflow nor vanish, and scaling by a power of two rounds nothing.
    """
    scaled = np.array(values, dtype=np.result_type(values, np.float64), order="C")
    parts = scaled.reshape(-1).view(scaled.real.dtype)
    exponent = int(np.frexp(max(parts.max(), -parts.min()))[1])
    np.ldexp(parts, -exponent, out=parts)
    double = np.complex128 if np.iscomplexobj(scaled) else np.float64
    return scaled.astype(double, copy=False), exponent


def pad(values: Array, shape: Sequence[int]) -> Array:
    """``values`` with zeros after the end of each axis, up to ``shape``."""
    widths = [(0, new - old) for old, new in zip(values.shape, shape, strict=True)]
    return np.pad(values, widths) if values.shape != tuple(shape) else values


def split_phase(amplitudes: Array, precision: float) -> tuple[Array, float]:
    """A real vector v and a phase γ with ``amplitudes`` = exp(iγ)·v, if there are such.

    Otherwise ``amplitudes`` itself and 0. ``precision`` is the largest norm of an imaginary part
    that counts as rounding. Real amplitudes take fewer gates and half the angles.
    """
    if not np.iscomplexobj(amplitudes):
        return amplitudes, 0.0
    phase = cmath.phase(amplitudes @ amplitudes) / 2
    turned = amplitudes * cmath.exp(-1j * phase)
    if np.linalg.norm(turned.imag) > precision:
        return amplitudes, 0.0
    return turned.real / np.linalg.norm(turned.real), phase


def rounding_error(values: Array) -> float:
    """The relative error that a few operations leave in numbers stored as ``values`` are."""
    is_single = values.dtype in (np.float32, np.complex64)
    return 8 * float(np.finfo(np.float32 if is_single else np.float64).eps)
