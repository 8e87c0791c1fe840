"""A function that gives several numbers at each point, such as a velocity field."""

from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._support.types import Array
from pl_vdsp._targets.arrays import as_numbers


class Components(NamedTuple):
    """How many there are, and along which ``axis`` of the function's result."""

    number: int
    axis: int

    @classmethod
    def find(cls, result: Any, values: Array, num_points: int) -> "Components | None":
        """Those of a ``result``, whose numbers are ``values``, or None if it is of no such shape.

        A square array could be either way round, or a slip in broadcasting. A tuple is neither.
        """
        if values.ndim != 2 or num_points not in values.shape or 1 in values.shape:
            return None
        if values.shape[0] == values.shape[1]:
            return cls(num_points, 0) if isinstance(result, tuple) else None
        axis = 1 - values.shape.index(num_points)
        return cls(values.shape[axis], axis)

    @property
    def num_qubits(self) -> int:
        return (self.number - 1).bit_length()

    def shape(self, num_points: int) -> tuple[int, int]:
        """That of the function's result for so many points."""
        return (num_points, self.number) if self.axis else (self.number, num_points)

    def pick(self, values: Array, indices: Array) -> Array:
        """For each point the component with its index. Those that pad the wires are zero."""
        by_component = np.moveaxis(values, self.axis, 0)
        picked = by_component[np.minimum(indices, self.number - 1), np.arange(len(indices))]
        return np.where(indices < self.number, picked, 0)


class HasComponents(Exception):
    """The function's first result had components, so its grid needs an axis for them."""

    def __init__(self, components: Components) -> None:
        self.components = components


def result_values(result: Any, num_points: int) -> Array:
    """A function's result as numbers. Beside components that vary, a constant is one number."""
    name = "The function's result"
    if isinstance(result, tuple | list) and any(getattr(item, "ndim", 0) for item in result):
        parts = [as_numbers(item, name) for item in result]
        result = [part if part.ndim else np.full(num_points, part) for part in parts]
    return as_numbers(result, name)
