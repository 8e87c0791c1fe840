"""Tensor cross interpolation (Oseledets and Tyrtyshnikov, 2010), with teneva's choice of rows.

``teneva.cross`` itself is not called. It takes neither complex values nor points that it must
include, and its test of convergence costs χ⁴ in time and memory.
"""

from collections.abc import Sequence

import numpy as np

from pl_vdsp._support.types import Array, IntArray
from pl_vdsp._targets.functions.grid import GridFunction

#: Singular values this far below the largest are the rounding of the function's values.
_NOISE = 1e-14


class CrossInterpolation:
    """Interpolates a function through a few of its fibres, which each refinement chooses anew."""

    def __init__(self, grid: GridFunction, max_bond: int) -> None:
        self._grid = grid
        self._max_bond = max_bond
        self._columns: Sequence[IntArray] = [grid.steps[:0]] * len(grid.steps)

    def refine(self, pivots: IntArray, threshold: float) -> list[Array]:
        """An MPS that also knows the fibres through ``pivots``, down to values of ``threshold``."""
        steps = self._grid.steps
        _, rows = self._sweep(steps, self._columns, pivots, threshold)
        tensors, self._columns = self._sweep(steps[::-1], rows, pivots, threshold)
        return [tensor.T for tensor in reversed(tensors)]

    def _sweep(
        self, steps: IntArray, columns: Sequence[IntArray], pivots: IntArray, threshold: float
    ) -> tuple[list[Array], list[IntArray]]:
        """One pass along ``steps``. The rows that it chooses are the columns of the pass back.

        At each qubit a row sets the bits up to it, and a column the bits after it.
        """
        rows, later = np.zeros_like(steps[:1]), steps.sum(axis=0)
        tensors, chosen = [], []
        for step, known in zip(steps, columns, strict=True):
            chosen.append(rows)
            later = later - step
            rows = np.stack([rows, rows + step], axis=1).reshape(-1, len(step))
            fibres = np.unique(np.concatenate([known, pivots & later]), axis=0)
            values = self._grid((rows[:, None] + fibres).reshape(-1, len(step)))
            matrix = values.reshape(len(rows), -1)
            if later.any():
                kept, matrix = self._choose_rows(matrix, threshold)
                rows = rows[kept]
            tensors.append(matrix.reshape(-1, 2, matrix.shape[1]))
        return tensors, chosen[::-1]

    def _choose_rows(self, matrix: Array, threshold: float) -> tuple[Array, Array]:
        """The rows that span ``matrix``, and the coefficients that give every row from them."""
        from teneva import maxvol

        basis, values, _ = np.linalg.svd(matrix, full_matrices=False)
        floor = max(threshold * np.sqrt(matrix.size), _NOISE * values[0])
        rank = int(np.count_nonzero(values > floor))
        rank = min(max(rank, 1), self._max_bond)
        if rank == len(matrix):
            return np.arange(rank), np.eye(rank)
        kept, coefficients = maxvol(basis[:, :rank])
        return kept, coefficients
