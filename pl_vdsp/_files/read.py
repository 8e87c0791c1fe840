"""Read a file as one array or as a data set, and apply the options that every format has."""

import errno
import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pl_vdsp._files import resample
from pl_vdsp._files.formats import IMAGE, SUFFIXES, TEXT, WORKBOOK, find_format
from pl_vdsp._files.guards import check_count
from pl_vdsp._files.options import Reading, ReadOptions, flag, format_shape
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, FilePath

#: How many values of a data set are converted at a time.
_CHUNK_VALUES = 2**20


def read_array(path: FilePath, options: ReadOptions) -> Reading:
    """The numbers of one state. A table of one row or one column is a vector."""
    with _reading(path) as file:
        format = find_format(file, options)
        reading = format.read(file, options)
        if format in (TEXT, WORKBOOK) and 1 in reading.values.shape:
            reading = reading._replace(values=reading.values.ravel())
        check_count(reading.values.size, "values")
        shape = _new_shape(reading.values.shape, options, is_image=format is IMAGE)
        notes = _notes(reading.values.shape, shape, options)
        return Reading(_convert(reading.values, shape, options), (*reading.notes, *notes))


def read_samples(path: FilePath, options: ReadOptions) -> Reading:
    """Draws of one or more variables, with axes (draw, variable)."""
    reading = read_array(path, options)
    return reading._replace(values=reading.values.reshape(len(reading.values), -1))


def read_rows(path: FilePath, options: ReadOptions, labels: FilePath | None = None) -> Reading:
    """A data set, whose first axis counts the samples: a file's rows, or a folder's files.

    A .npy file is memory-mapped, and so is the result of resizing it or taking its roots.
    """
    if Path(path).expanduser().is_dir():
        return _read_folder(Path(path).expanduser(), options)
    with _reading(path) as file:
        format = find_format(file, options)
        if format is IMAGE:
            raise ValueError("An image is one sample. Give a folder of images, or a .npy stack.")
        rows, notes, *_ = format.read(file, options)
        if rows.ndim < 2 or not rows.size:
            raise ValueError(f"A data set needs one row a sample, got shape {rows.shape}.")
        shape = _new_shape(rows.shape[1:], options, is_image=rows.ndim == 3)
        if changes := _notes(rows.shape[1:], shape, options):
            rows = _convert_rows(rows, shape, options)
        return Reading(rows, (*notes, *changes))


@contextmanager
def _reading(path: FilePath) -> Iterator[Path]:
    """Open every complaint with the file's name."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    try:
        if file.stat().st_size == 0 and file.is_file():
            raise ValueError("It is empty.")
        yield file
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__


def _read_folder(folder: Path, options: ReadOptions) -> Reading:
    def natural(file: Path) -> list[str]:
        return [
            part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", file.name)
        ]

    visible = (file for file in folder.iterdir() if not file.name.startswith("."))
    files = sorted((file for file in visible if file.suffix.lower() in SUFFIXES), key=natural)
    if not files:
        raise ValueError(f"The folder {folder} holds no file that can be read.")
    samples: list[Array] = []
    for file in files:
        samples.append(np.array(read_array(file, options).values))
        with _reading(file):
            check_count(len(files) * samples[0].size, "values with the folder's other files")
            if samples[-1].shape != samples[0].shape:
                raise ValueError(
                    f"Its shape is {samples[-1].shape}, but that of {files[0].name} is "
                    f"{samples[0].shape}. Bring them to one size with {flag('resize')}."
                )
    return Reading(np.stack(samples), (f"files {files[0].name} to {files[-1].name}",))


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
        raise ValueError(
            f"Its {format_shape(shape)} values take {needed} qubits, not {options.qubits}. Change "
            f"their number with {flag('resize')}."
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
        if (wrong := (values.real < 0) | (values.imag != 0)).any():
            raise ValueError(
                f"It holds {values[wrong].flat[0]}, which is no probability. Leave out "
                f"{flag('probabilities', True)} if the values are amplitudes."
            )
        values = values.real.astype(np.float64)
    if shape and values.shape[-len(shape) :] != shape:
        values = resample.resize(values, shape)
    return np.sqrt(values) if options.probabilities else values


def _convert_rows(rows: Array, shape: tuple[int, ...], options: ReadOptions) -> Array:
    """Convert a chunk at a time, into a temporary file."""
    step = max(1, _CHUNK_VALUES // max(rows[0].size, math.prod(shape)))
    dtype = _convert(rows[:1], shape, options).dtype
    with tempfile.TemporaryFile() as file:
        converted = np.memmap(file, dtype, "w+", shape=(len(rows), *shape))
    for start in range(0, len(rows), step):
        converted[start : start + step] = _convert(rows[start : start + step], shape, options)
    return converted
