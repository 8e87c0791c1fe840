"""The norm that the data had before it was scaled to a state."""

import math
from typing import NamedTuple

import numpy as np

from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.dense import split_row_scales, split_scale


class Norm(NamedTuple):
    """The number ``factor`` · 2^``exponent``, which may lie outside the range of a float.

    >>> Norm.of(np.array([3, 4])).value, Norm.of(np.full(4, 1e308)).value
    (5.0, inf)
    """

    factor: float = 1.0
    exponent: int = 0

    @classmethod
    def of(cls, values: Array) -> "Norm":
        scaled, exponent = split_scale(values)
        return cls(float(np.linalg.norm(scaled)), exponent)

    @classmethod
    def from_log2(cls, logarithm: float) -> "Norm":
        exponent = round(logarithm)
        return cls(2 ** (logarithm - exponent), exponent)

    def times(self, number: float) -> "Norm":
        factor, exponent = math.frexp(number)
        return Norm(self.factor * factor, self.exponent + exponent)

    @property
    def value(self) -> float:
        """The nearest float: infinity above 1.8e308, and 0 below 5e-324."""
        try:
            return math.ldexp(self.factor, self.exponent)
        except OverflowError:
            return math.inf

    @property
    def log(self) -> float:
        return math.log(self.factor) + self.exponent * math.log(2)


def row_norms(rows: Array) -> RealArray:
    """:attr:`Norm.value` for each row of a matrix."""
    scaled, exponents = split_row_scales(rows)
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(np.linalg.norm(scaled, axis=1), exponents), np.float64)
