"""Evenly spaced amplitudes of a state of any size."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pl_vdsp._engine.mps import Truncation, merge
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets import Target
from pl_vdsp.analysis._spectra import as_mps

# By the number of axes, the most bits of each that are shown.
_SHOWN_BITS = {1: 14, 2: 9}
# No eye sees what this drops.
_FOR_THE_EYE = Truncation(cutoff=1e-8, max_bond=256)


@dataclass(frozen=True)
class Sampling:
    """The points of a grid at which every wire but ``wires`` is 0.

    Attributes:
        shape: The grid as it is drawn: an image, or else a line.
        shown: How many points of each of its axes are kept.
        wires: The leading bits of each axis.
    """

    shape: tuple[int, ...]
    shown: tuple[int, ...]
    wires: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> "Sampling":
        shape = tuple(length for length in shape if length > 1)
        shape = shape if len(shape) == 2 else (math.prod(shape),)
        bits = [length.bit_length() - 1 for length in shape]
        kept = [min(count, _SHOWN_BITS[len(shape)]) for count in bits]
        wires = (sum(bits[:axis]) + bit for axis, count in enumerate(kept) for bit in range(count))
        return cls(shape, tuple(2**count for count in kept), tuple(wires))

    def indices(self) -> RealArray:
        """Where the points of a line lie."""
        return np.linspace(0, float(self.shape[0]), self.shown[0], endpoint=False)

    def target(self, target: Target) -> Array:
        if target.amplitudes is None:
            values = self._of_chain(target.tensors or [], range(target.num_qubits))
        else:
            steps = (slice(None, None, a // b) for a, b in zip(self.shape, self.shown, strict=True))
            values = target.amplitudes.reshape(self.shape)[tuple(steps)]
        return values * cmath.exp(1j * target.phase)

    def prepared(self, preparation: Preparation) -> Array:
        tensors = as_mps(preparation, _FOR_THE_EYE).tensors
        return self._of_chain(tensors, preparation.order) * cmath.exp(
            1j * preparation.circuit.phase
        )

    def _of_chain(self, tensors: Sequence[Array], order: Sequence[int]) -> Array:
        """``order`` has the wire of each tensor. The hidden ones fold into a neighbour first."""
        kept: list[Array] = []
        waiting = np.ones((1, 1))
        for wire, tensor in zip(order, tensors, strict=True):
            if wire in self.wires:
                kept.append(np.tensordot(waiting, tensor, 1))
                waiting = np.eye(tensor.shape[2])
            else:
                waiting = waiting @ tensor[:, 0]
        values = merge([*kept[:-1], kept[-1] @ waiting]).reshape([2] * len(kept))
        places = np.argsort([wire for wire in order if wire in self.wires])
        return values.transpose(places).reshape(self.shown)
