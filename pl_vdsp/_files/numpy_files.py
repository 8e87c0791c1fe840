"""NumPy's .npy and .npz files. Pickles in them are never loaded."""

import math
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.lib.recfunctions import structured_to_unstructured

from pl_vdsp._files.bit_strings import Table
from pl_vdsp._files.choices import choose_columns, choose_key, columns_note
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged, is_gzipped, open_binary
from pl_vdsp._files.labels import as_cells, as_labels, find_labels, keep_features, label_key
from pl_vdsp._files.options import Reading, ReadOptions, flag, full_scale_of
from pl_vdsp._files.sparse import may_be_sparse, read_sparse
from pl_vdsp._support.errors import InputError
from pl_vdsp._support.types import Array

_NPY, _NPZ = ".npy file of numbers", ".npz file of numbers"


def read_npy(path: Path, options: ReadOptions) -> Reading:
    """The array, memory-mapped unless it is gzipped."""
    values = _npy(path)
    fields = [name for name in values.dtype.names or () if values[name].ndim == 1]
    sparse = _sparse({name: values[name] for name in fields}, options)
    return sparse or _numbers(Reading(values), options)


def read_npz(path: Path, options: ReadOptions) -> Reading:
    archive, names = _open_npz(path)
    with archive:
        if may_be_sparse(options) and any(_is_list(archive, name, "SU") for name in names):
            lists = {name: _member(archive, name) for name in names if _is_list(archive, name)}
            is_chosen = options.key is not None
            chosen = choose_key(names, options, "array") if is_chosen else options.column
            if (not is_chosen or chosen in lists) and (
                sparse := _sparse(lists, replace(options, column=chosen))
            ):
                return sparse
        position, no_features = find_labels(names, options, "array")
        features = [name for k, name in enumerate(names) if k not in no_features]
        name = choose_key(names if options.key is not None else features, options, "array")
        reading = Reading(_member(archive, name), (f"array {name!r}",))
        if position is not None and names[position] != name:
            reading = reading.labelled(
                as_labels(_member(archive, names[position])), f"array {names[position]!r}"
            )
    return _numbers(reading, ReadOptions(column=options.column))


def numpy_columns(path: Path, *, is_archive: bool) -> dict[str, list[Any]]:
    """A file of labels as the columns of a table."""
    if is_archive:
        archive, names = _open_npz(path)
        with archive:
            key = label_key(names, "array")
            kept = [key, *(name for name in names if name != key and _is_list(archive, name))]
            return {name: as_cells(_member(archive, name)) for name in kept}
    values = _npy(path)
    if values.dtype.names:
        fields = [name for name in values.dtype.names if values[name].ndim == 1]
        return {name: as_cells(values[name]) for name in fields}
    if values.shape[1:] == (2,) and values.dtype.kind in "SU":
        return {"0": as_cells(values[:, 0]), "1": as_cells(values[:, 1])}
    return {"label": as_cells(values)}


def _sparse(lists: dict[str, Array], options: ReadOptions) -> Reading | None:
    """The state that a list of bit strings gives together with the lists that are as long."""
    length = next((len(items) for items in lists.values() if items.dtype.kind in "SU"), 0)
    if not length or not may_be_sparse(options):
        return None
    columns = {name: items.tolist() for name, items in lists.items() if len(items) == length}
    return read_sparse(Table.from_columns(columns), options)


def _is_list(archive: zipfile.ZipFile, name: str, kinds: str | None = None) -> bool:
    with damaged(_NPZ), archive.open(f"{name}.npy") as file:
        shape, _, dtype = _header(file)
    return len(shape) == 1 and not dtype.hasobject and (kinds is None or dtype.kind in kinds)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
    if npy_format.read_magic(file) == (1, 0):
        return npy_format.read_array_header_1_0(file)
    return npy_format.read_array_header_2_0(file)


def _npy(path: Path) -> Array:
    if is_gzipped(path):
        return _unpack(lambda: open_binary(path), _NPY)
    with damaged(_NPY):
        return npy_format.open_memmap(path, mode="r")


def _open_npz(path: Path) -> tuple[zipfile.ZipFile, list[str]]:
    with damaged(_NPZ):
        archive = zipfile.ZipFile(path)
    return archive, [name[:-4] for name in archive.namelist() if name.endswith(".npy")]


def _member(archive: zipfile.ZipFile, name: str) -> Array:
    return _unpack(lambda: archive.open(f"{name}.npy"), _NPZ)


def _unpack(open_file: Callable[[], AbstractContextManager[IO[bytes]]], kind: str) -> Array:
    """A compressed array, once its header shows that it is within the limits."""
    with damaged(kind), open_file() as file:
        shape, _, dtype = _header(file)
    check_count(math.prod(shape), "values")
    check_count(math.prod(shape) * dtype.itemsize, "bytes", 16 * MAX_VALUES)
    with damaged(kind), open_file() as file:
        return npy_format.read_array(file, allow_pickle=False)


def _numbers(reading: Reading, options: ReadOptions) -> Reading:
    values, fields = reading.values, reading.values.dtype.names
    if fields is None:
        reading = keep_features(reading, options)
    else:
        position, no_features = find_labels(fields, options, "field")
        if position is not None:
            name = fields[position]
            reading = reading.labelled(as_labels(values[name]), f"field {name!r}")
        positions = [k for k in choose_columns(fields, options, "field") if k not in no_features]
        if not positions or (options.column is None and len(positions) > 1):
            raise InputError(
                f"It holds records of {fields}.", f"Choose fields with {flag('column')}."
            )
        kept = [fields[position] for position in positions]
        values = structured_to_unstructured(values[kept]) if len(kept) > 1 else values[kept[0]]
        reading = reading.then(values, columns_note(fields, positions, "field"))
    if reading.values.dtype.kind not in "biufc":
        raise ValueError(f"It holds no numbers but dtype {reading.values.dtype}. Save floats.")
    return reading._replace(full_scale=full_scale_of(reading.values.dtype))
