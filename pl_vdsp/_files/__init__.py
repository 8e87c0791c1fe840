"""Files as people save them, read into arrays. docs/files.md says how each format is read."""

from pl_vdsp._files.options import Reading, ReadOptions
from pl_vdsp._files.read import read_array, read_edges, read_rows, read_samples, read_state

__all__ = [
    "ReadOptions",
    "Reading",
    "read_array",
    "read_edges",
    "read_rows",
    "read_samples",
    "read_state",
]
