"""NumPy's .npy and .npz files. Pickles in them are never loaded."""

import math
import zipfile
from pathlib import Path

from numpy.lib import format as npy_format
from numpy.lib.recfunctions import structured_to_unstructured

from pl_vdsp._files.choices import choose_columns, choose_key, columns_note, keep_columns
from pl_vdsp._files.guards import MAX_VALUES, check_count, damaged
from pl_vdsp._files.options import Reading, ReadOptions, flag


def read_npy(path: Path, options: ReadOptions) -> Reading:
    """The array, memory-mapped."""
    with damaged(".npy file of numbers"):
        values = npy_format.open_memmap(path, mode="r")
    return _numbers(Reading(values), options)


def read_npz(path: Path, options: ReadOptions) -> Reading:
    kind = ".npz file of numbers"
    with damaged(kind):
        archive = zipfile.ZipFile(path)
    with archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        name = choose_key(names, options, "array")
        with damaged(kind), archive.open(f"{name}.npy") as file:
            if npy_format.read_magic(file) == (1, 0):
                shape, _, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy_format.read_array_header_2_0(file)
        check_count(math.prod(shape), "values")
        check_count(math.prod(shape) * dtype.itemsize, "bytes", 16 * MAX_VALUES)
        with damaged(kind), archive.open(f"{name}.npy") as file:
            values = npy_format.read_array(file, allow_pickle=False)
    return _numbers(Reading(values, (f"array {name!r}",)), options)


def _numbers(reading: Reading, options: ReadOptions) -> Reading:
    values, fields = reading.values, reading.values.dtype.names
    if fields is None:
        reading = keep_columns(reading, options)
    elif options.column is None and len(fields) > 1:
        raise ValueError(f"It holds records of {fields}. Choose fields with {flag('column')}.")
    else:
        positions = choose_columns(fields, options, "field")
        kept = [fields[position] for position in positions]
        values = structured_to_unstructured(values[kept]) if len(kept) > 1 else values[kept[0]]
        reading = reading.then(values, columns_note(fields, positions, "field"))
    if reading.values.dtype.kind not in "biufc":
        raise ValueError(f"It holds no numbers but dtype {reading.values.dtype}. Save floats.")
    return reading
