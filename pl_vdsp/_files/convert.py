"""Apply the options that every format has: ``qubits``, ``resize`` and ``probabilities``."""

import math
import tempfile

import numpy as np

from pl_vdsp._files import resample
from pl_vdsp._files.guards import check_count
from pl_vdsp._files.options import Reading, ReadOptions, flag, format_shape
from pl_vdsp._support.errors import InputError, writing_to
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array

#: How many values of a data set are converted at a time.
_CHUNK_VALUES = 2**20


def convert(reading: Reading, options: ReadOptions, *, is_image: bool, by_row: bool) -> Reading:
    """Convert the array as a whole, or each of its rows."""
    old = reading.values.shape[by_row:]
    if options.colour and old[2:] in ((3,), (4,)):
        new = (*_new_shape(old[:2], options, is_image=True), old[2])
    else:
        new = _new_shape(old, options, is_image)
    if not (changes := _notes(old, new, options)):
        return reading
    values = (_convert_rows if by_row else _convert)(reading.values, new, options)
    scale = reading.full_scale
    return reading._replace(
        values=values,
        notes=(*reading.notes, *changes),
        full_scale=math.sqrt(scale) if scale and options.probabilities else scale,
    )


def _new_shape(shape: tuple[int, ...], options: ReadOptions, is_image: bool) -> tuple[int, ...]:
    """The shape of one sample, after the options ``resize`` and ``qubits``."""
    if 0 in shape or not shape:
        return shape
    if options.qubits is not None:
        check_dense_size(options.qubits, "Ask for fewer.")
        needed = max(sum((length - 1).bit_length() for length in shape), 1)
        if needed == options.qubits:
            return shape
        if is_image and len(shape) == 2:
            return resample.shape_for_qubits(*shape, options.qubits)
        raise InputError(
            f"Its {format_shape(shape)} values take {needed} qubits, not {options.qubits}.",
            f"Change their number with {flag('resize')}.",
        )
    if options.resize is None:
        return shape
    lengths = np.array(options.resize)
    if lengths.shape not in ((), (len(shape),)):
        raise ValueError(
            f"{flag('resize')} needs one length for each axis of {format_shape(shape)}, got "
            f"{options.resize}."
        )
    new = tuple(np.broadcast_to(lengths, len(shape)).tolist())
    check_count(math.prod(new), "values once resized")
    return new


def _notes(old: tuple[int, ...], new: tuple[int, ...], options: ReadOptions) -> list[str]:
    resized = [f"resized from {format_shape(old)}"] * (old != new)
    return resized + ["roots of probabilities"] * options.probabilities


def _convert(values: Array, shape: tuple[int, ...], options: ReadOptions) -> Array:
    """Resize first, since it is probabilities that add up, and not their roots."""
    if options.probabilities:
        values = as_probabilities(values)
    if shape and values.shape[-len(shape) :] != shape:
        values = resample.resize(values, shape)
    return np.sqrt(values) if options.probabilities else values


def as_probabilities(values: Array) -> Array:
    """Real numbers, none of which is negative."""
    if (wrong := (values.real < 0) | (values.imag != 0)).any():
        raise InputError(
            f"It holds {values[wrong].flat[0]}, which is no probability.",
            f"Leave out {flag('probabilities', True)} if the values are amplitudes.",
        )
    return values.real.astype(np.float64)


def _convert_rows(rows: Array, shape: tuple[int, ...], options: ReadOptions) -> Array:
    """Convert a chunk at a time, into a temporary file."""
    step = max(1, _CHUNK_VALUES // max(rows[0].size, math.prod(shape)))
    dtype = _convert(rows[:1], shape, options).dtype
    with writing_to(tempfile.gettempdir()), tempfile.TemporaryFile() as file:
        # Written first and mapped afterwards, since a full disk kills whoever writes to a map.
        for start in range(0, len(rows), step):
            file.write(_convert(rows[start : start + step], shape, options).tobytes())
        file.flush()
        return np.memmap(file, dtype, "r+", shape=(len(rows), *shape))
