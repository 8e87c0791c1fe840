"""Change the size of a grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array


def resize(values: Array, shape: Sequence[int]) -> Array:
    """The last axes on a new grid, where each cell is the mean of the area that it covers.

    >>> resize(np.array([[0, 3, 6]]), (2,))
    array([[1., 5.]])
    """
    for axis, length in enumerate(shape, values.ndim - len(shape)):
        moved = np.moveaxis(values, axis, 0)
        flat = _overlaps(len(moved), length) @ moved.reshape(len(moved), -1) / len(moved)
        values = np.moveaxis(flat.reshape(length, *moved.shape[1:]), 0, axis)
    return values


def shape_for_qubits(rows: int, columns: int, qubits: int) -> tuple[int, int]:
    """The grid of 2^qubits cells whose proportions are nearest to an image's.

    >>> shape_for_qubits(480, 640, 12), shape_for_qubits(100, 400, 12)
    ((64, 64), (32, 128))
    """
    row_qubits = min(max(math.ceil((qubits + math.log2(rows / columns) - 1) / 2), 0), qubits)
    return 2**row_qubits, 2 ** (qubits - row_qubits)


def _overlaps(old: int, new: int) -> Any:
    """The sparse matrix of how much of each old cell lies in each new one, which spans ``old``.

    Its entries are whole, so that rounding never lifts a mean of white pixels above white.
    """
    from scipy.sparse import csr_array

    # Measured in 1/(old·new) of the axis, every edge of either grid is an integer.
    edges = np.union1d(np.arange(old + 1) * new, np.arange(new + 1) * old)
    starts = edges[:-1]
    return csr_array((np.diff(edges).astype(float), (starts // old, starts // new)), (new, old))
