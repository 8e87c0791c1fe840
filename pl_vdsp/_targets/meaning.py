"""What the amplitudes stand for. A target knows it, and hands it on to its results."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import RealArray
from pl_vdsp._targets.dense import count_qubits
from pl_vdsp._targets.pixels import PixelOrder, Pixels, Representation


@dataclass(frozen=True)
class Bins:
    """The squared amplitudes are the masses of equal bins, and each stands for its centre.

    Attributes:
        domain: For each axis, where its first bin starts and its last one stops.
        cut_off_mass: The probability that lay outside, before the rest was scaled to sum to 1.
    """

    domain: tuple[tuple[float, float], ...]
    cut_off_mass: float = 0.0


Meaning: TypeAlias = Pixels | Bins | None


class Described:
    """What a target and a preparation can both say from their ``shape`` and ``meaning``."""

    shape: tuple[int, ...]
    meaning: Meaning

    @property
    def representation(self) -> Representation:
        """How a picture's pixels became amplitudes."""
        return self.meaning.representation if isinstance(self.meaning, Pixels) else "amplitude"

    @property
    def pixel_order(self) -> PixelOrder:
        """The order of the bits in a pixel's address."""
        return self.meaning.pixel_order if isinstance(self.meaning, Pixels) else "rows"

    @property
    def domain(self) -> tuple[tuple[float, float], ...] | None:
        """For a distribution, where the bins of each axis start and stop."""
        return self.meaning.domain if isinstance(self.meaning, Bins) else None

    @property
    def cut_off_mass(self) -> float:
        """For a distribution, the probability that lies outside the domain."""
        return self.meaning.cut_off_mass if isinstance(self.meaning, Bins) else 0.0

    def values(self, indices: Any = None) -> RealArray:
        """For a distribution, the value that each basis state stands for: its bin's centre.

        Args:
            indices: The basis states, such as those that were measured. By default all, in order.

        Returns:
            An array in the shape of ``indices``. With several variables, a last axis counts them.

        Raises:
            ValueError: If the target is not a distribution, an index is out of range, or all are
                asked for past 26 qubits.
        """
        if self.domain is None:
            raise ValueError(
                "Only a distribution has values. Make the target with Target.from_distribution, "
                "from_samples or from_probabilities."
            )
        num_qubits = count_qubits(self.shape)
        if indices is None:
            check_dense_size(num_qubits, "Pass the indices whose values you need.")
            indices = np.arange(1 << num_qubits)
        # Past 62 qubits an index is one of Python's own integers.
        rest = np.asarray(indices, dtype=object if num_qubits > 62 else None)
        is_whole = rest.dtype.kind in "iuO" or not rest.size
        if not is_whole or np.any((rest < 0) | (rest >= 1 << num_qubits)):
            raise ValueError(f"indices must be whole numbers from 0 to 2^{num_qubits} − 1.")
        rest, columns = rest if num_qubits > 62 else rest.astype(np.int64), []
        for (start, stop), length in zip(self.domain[::-1], self.shape[::-1], strict=True):
            rest, place = rest // length, np.asarray(rest % length, dtype=np.float64)
            columns.append(start + (place + 0.5) * ((stop - start) / length))
        return np.asarray(columns[0] if len(columns) == 1 else np.stack(columns[::-1], axis=-1))
