"""Read a file as one array, as draws of a distribution, or as a data set."""

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pl_vdsp._files.bit_strings import counts_up
from pl_vdsp._files.convert import convert
from pl_vdsp._files.edges import edges_in
from pl_vdsp._files.folders import list_samples
from pl_vdsp._files.formats import CIFAR, IMAGE, JSON, NPY, TEXT, WORKBOOK, find_format
from pl_vdsp._files.guards import check_count
from pl_vdsp._files.label_files import read_labels
from pl_vdsp._files.labels import class_column_notes, folder_labels
from pl_vdsp._files.matching import Samples
from pl_vdsp._files.names import are_distinct_names
from pl_vdsp._files.options import (
    DataSetOptions,
    Reading,
    ReadOptions,
    SampleOptions,
    flag,
    format_shape,
    missing_value,
)
from pl_vdsp._support.errors import InputError, concerning, without_advice
from pl_vdsp._support.types import FilePath


def read_array(path: FilePath, options: ReadOptions) -> Reading:
    """As :func:`read_state`, where every value must be in its place."""
    reading = read_state(path, options)
    if reading.strings and not counts_up(reading.strings):
        raise InputError(
            f"{path}: It holds a sparse state, which can only be loaded as amplitudes, by itself.",
            "List every bit string, in order.",
        )
    return reading


def read_state(path: FilePath, options: ReadOptions) -> Reading:
    """The numbers of one state, and any bit strings. One row or one column is a vector."""
    with _reading(path) as file:
        format = find_format(file, options)
        reading = format.read(file, options)
        if reading.strings:
            return reading
        if options.sparse:
            raise ValueError(f"It holds no bit strings. Leave out {flag('sparse', True)}.")
        if format in (TEXT, WORKBOOK) and 1 in reading.values.shape:
            reading = reading._replace(values=reading.values.ravel())
        if format is CIFAR:
            raise ValueError("It is a data set, and no single state. Compile it as a batch.")
        check_count(reading.values.size, "values")
        return convert(reading, options, is_image=format is IMAGE, by_row=False)


def read_samples(path: FilePath, options: ReadOptions, *, skip_missing: bool = False) -> Reading:
    """Draws of one or more variables, with axes (draw, variable).

    A draw that misses a value is an error, or is left out with ``skip_missing``.
    """
    for name in "qubits", "resize", "probabilities", "sparse":
        if getattr(options, name):
            raise ValueError(f"{flag(name)} has no meaning for reading samples. Leave it out.")
    if skip_missing and options.fill is not None:
        raise ValueError("Give --fill or --skip-missing, not both.")
    options = SampleOptions(**vars(options), skip_missing=skip_missing)
    with _reading(path) as file:
        reading = find_format(file, options).read(file, options)
        values = reading.values
        if values.ndim not in (1, 2) or not values.size:
            raise ValueError(
                f"Samples are one row a draw, got {format_shape(values.shape)} values."
            )
        # A lone line of numbers lists the draws of one variable.
        if values.ndim == 1 or (len(values) == 1 and options.column is None):
            values = values.reshape(-1, 1)
        if not (is_missing := np.isnan(values).any(axis=1)).any():
            return reading._replace(values=values)
        missing_value(options, f"Draw {is_missing.argmax()} misses a value.")
        if is_missing.all():
            raise ValueError(f"Each of its {len(values):,} draws misses a value, so none is left.")
        note = f"{is_missing.sum():,} of {len(values):,} draws left out for a missing value"
        return reading.then(values[~is_missing], note)


def read_edges(path: FilePath) -> list[tuple[int, ...]]:
    """The pairs of nodes of a graph."""
    with without_advice(), _reading(path) as file:
        return edges_in(file)


def read_rows(path: FilePath, options: ReadOptions, labels: FilePath | None = None) -> Reading:
    """A data set, whose first axis counts the samples: a file's rows, or a folder's files.

    ``labels`` is a file with one label for each sample, or else the name of their column. Without
    it they come from the folders of the classes, or from a column named like ``label``.

    A .npy or IDX file is memory-mapped, and so is the result of resizing it or taking its roots.
    """
    if options.sparse:
        raise ValueError("--sparse is for one state.")
    source = Path(path).expanduser()
    label_file = None if labels is None else Path(labels).expanduser()
    column = None
    if (
        isinstance(labels, str)
        and not source.is_dir()
        and not (label_file and label_file.is_file())
    ):
        column, label_file = labels, None

    if source.is_dir():
        files, notes = list_samples(source, label_file)
        reading = _read_files(files, source, options, notes)
        paths = [file.relative_to(source).as_posix() for file in files]
        reading = reading._replace(names={"file": lambda: paths})
    else:
        options = DataSetOptions(**vars(options), labels=column, has_label_file=bool(label_file))
        with _reading(path) as file:
            reading = _read_data_set(file, options)
    # The columns that name a table's rows hold on to its text.
    bare = reading._replace(names={})
    if label_file is None:
        return bare
    columns = (list(map(str, column())) for column in reading.names.values())
    names = [cells for cells in columns if are_distinct_names(cells)]
    with without_advice(), _reading(label_file) as file:
        found, how = read_labels(file, Samples(len(reading.values), names))
    return bare.labelled(found, f"{file.name}, {how}")


@contextmanager
def _reading(path: FilePath) -> Iterator[Path]:
    """Open every complaint with the file's name."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    with concerning(path):
        if file.stat().st_size == 0 and file.is_file():
            raise ValueError("It is empty.")
        yield file


def _read_data_set(file: Path, options: DataSetOptions) -> Reading:
    format = find_format(file, options)
    if format is IMAGE:
        raise ValueError("An image is one sample. Give a folder of images, or a .npy stack.")
    reading = format.read(file, options)
    rows, labels = reading.values, reading.labels
    if rows.ndim < 2 or not rows.size:
        raise ValueError(f"A data set needs one row a sample, got shape {rows.shape}.")
    if labels is not None and len(labels) != len(rows):
        raise ValueError(f"It holds {len(labels):,} labels, but {len(rows):,} samples.")
    if format in (NPY, JSON) and rows.ndim == 2 and labels is None and options.column is None:
        columns = range(rows.shape[1])
        notes = class_column_notes(rows, [""] * len(columns), columns, options)
        reading = reading._replace(notes=(*reading.notes, *notes))
    return convert(reading, options, is_image=rows.ndim == 3, by_row=True)


def _read_files(
    files: Sequence[Path], folder: Path, options: ReadOptions, notes: Sequence[str]
) -> Reading:
    names = [file.relative_to(folder).as_posix() for file in (files[0], files[-1])]
    samples, scales = [], []
    for file in files:
        values, _, scale, *_ = read_array(file, options)
        samples.append(np.array(values))
        scales.append(scale or 0)
        with _reading(file):
            check_count(len(files) * values.size, "values with the folder's other files")
            if values.shape != samples[0].shape:
                raise InputError(
                    f"Its shape is {values.shape}, but that of {names[0]} is {samples[0].shape}.",
                    f"Bring them to one size with {flag('resize')}.",
                )
    full_scale = max(scales) if all(scales) else None
    for position, scale in enumerate(scales):
        if full_scale and scale != full_scale:  # Images of several depths share one white.
            samples[position] = samples[position] / scale * full_scale
    reading = Reading(np.stack(samples), (f"files {names[0]} to {names[1]}", *notes), full_scale)
    if files[0].parent == folder:
        return reading
    return reading.labelled(
        folder_labels([file.parent.name for file in files]), "the folders' names"
    )
