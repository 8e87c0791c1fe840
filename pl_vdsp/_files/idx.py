"""IDX, the format of MNIST and its kin: a type, a shape, and then big-endian values."""

import math
import struct
from pathlib import Path

import numpy as np

from pl_vdsp._files.choices import keep_columns
from pl_vdsp._files.guards import check_count, damaged, is_gzipped, open_binary
from pl_vdsp._files.options import Reading, ReadOptions, full_scale_of

_KIND = "IDX file"
_DTYPES = {0x08: "u1", 0x09: "i1", 0x0B: ">i2", 0x0C: ">i4", 0x0D: ">f4", 0x0E: ">f8"}


def is_idx(start: bytes) -> bool:
    """Whether a file that starts with these four bytes is IDX."""
    return len(start) == 4 and start[:2] == b"\0\0" and start[2] in _DTYPES and start[3] > 0


def read_idx(path: Path, options: ReadOptions) -> Reading:
    """The array, memory-mapped unless it is gzipped."""
    with open_binary(path) as file:
        with damaged(_KIND):
            if not is_idx(magic := file.read(4)):
                raise ValueError(f"it starts with {magic!r}")
            shape = struct.unpack(f">{magic[3]}I", file.read(4 * magic[3]))
        dtype, start = np.dtype(_DTYPES[magic[2]]), 4 + 4 * len(shape)
        size = math.prod(shape) * dtype.itemsize
        if is_gzipped(path):
            check_count(math.prod(shape), "values")
        with damaged(_KIND):
            if is_gzipped(path):
                data = np.frombuffer(bytearray(file.read(size + 1)), np.uint8)
            else:
                data = np.memmap(path, np.uint8, "r", start)
            if len(data) != size:
                raise ValueError(f"its header declares the shape {shape}, or {size:,} bytes")
    values = data.view(dtype).reshape(shape)
    return keep_columns(Reading(values, full_scale=full_scale_of(dtype)), options)
