"""A function on a grid. A *point* is a row of integers, one index for each axis."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pl_vdsp._support.types import Array, IntArray, RealArray
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.functions.components import Components, HasComponents, result_values

#: A float has no more bits than this to tell the points of an axis apart.
MAX_AXIS_QUBITS = 52
#: How many points the function gets at a time: few enough that its temporaries stay in cache.
_CHUNK = 2**15


@dataclass(frozen=True, eq=False)
class GridFunction:
    """``function / unit`` on 2^qubits[a] points from ``domain[a, 0]`` up to ``domain[a, 1]``.

    If it has ``components``, the first axis counts them and is no argument of the function.
    """

    function: Callable[..., Any]
    domain: RealArray
    qubits: tuple[int, ...]
    unit: float = 1.0
    components: Components | None = None

    @classmethod
    def checked(cls, function: Any, domain: Any, qubits: Any) -> "GridFunction":
        """From the arguments of ``Target.from_function``."""
        if not callable(function):
            raise TypeError(f"The function must be callable, got {type(function).__name__}.")
        bounds = np.atleast_2d(as_numbers(domain, "The domain"))
        is_pairs = bounds.shape[1:] == (2,) and len(bounds) and np.isrealobj(bounds)
        if not (is_pairs and np.isfinite(bounds).all() and (bounds[:, 0] != bounds[:, 1]).all()):
            raise ValueError(
                "The domain must be a pair (start, stop) of different finite numbers for each "
                f"axis, got {domain!r}."
            )
        counts = list(qubits) if np.ndim(qubits) == 1 else [qubits]
        is_whole = all(isinstance(count, numbers.Integral) and int(count) > 0 for count in counts)
        if len(counts) != len(bounds) or not is_whole:
            raise ValueError(
                f"qubits must hold one positive integer for each of the domain's {len(bounds)} "
                f"axes, got {qubits!r}."
            )
        return cls(function, bounds.astype(np.float64), tuple(map(int, counts)))

    def with_components(self, components: Components) -> "GridFunction":
        domain = np.vstack([(0, 1 << components.num_qubits), self.domain])
        qubits = components.num_qubits, *self.qubits
        return replace(self, domain=domain, qubits=qubits, components=components)

    def resolved(self) -> "GridFunction":
        """The grid without the qubits that change no coordinate."""
        return replace(self, qubits=tuple(min(count, MAX_AXIS_QUBITS) for count in self.qubits))

    @cached_property
    def sizes(self) -> IntArray:
        return np.left_shift(1, np.array(self.qubits, dtype=np.int64))

    @cached_property
    def steps(self) -> IntArray:
        """For each qubit, the point whose only set bit is that qubit's."""
        axes = np.eye(len(self.qubits), dtype=np.int64)
        bits = [(axis, bit) for axis, count in enumerate(self.qubits) for bit in range(count)[::-1]]
        return np.array([axes[axis] << bit for axis, bit in bits])

    def to_bits(self, points: IntArray) -> Array:
        axes = self.steps.argmax(axis=1)
        return np.asarray(points[:, axes] & self.steps.max(axis=1) > 0, dtype=np.uint8)

    def nearest_points(self, coordinates: Any) -> IntArray:
        """The point next to each row of ``coordinates``, which the user gave as hints."""
        if self.components is not None:
            space = GridFunction(self.function, self.domain[1:], self.qubits[1:])
            places = space.nearest_points(coordinates)
            each = range(self.components.number)
            return np.concatenate([np.insert(places, 0, index, axis=1) for index in each])
        rows = as_numbers(coordinates, "hints").astype(np.float64)
        start, stop = self.domain.T
        if rows.size % len(start) == 0 and (rows.ndim < 2 or rows.shape[1:] == start.shape):
            shares = (rows.reshape(-1, len(start)) - start) / (stop - start)
            if ((shares >= 0) & (shares <= 1)).all():
                return np.asarray(
                    np.minimum(np.rint(shares * self.sizes), self.sizes - 1), np.int64
                )
        raise ValueError(f"hints must be points within {self.domain.tolist()}, got {coordinates}.")

    def __call__(self, points: IntArray) -> Array:
        chunks = [self._evaluate(points[k : k + _CHUNK]) for k in range(0, len(points), _CHUNK)]
        return np.concatenate(chunks)

    def on_lattice(self, origin: IntArray, steps: IntArray) -> Array:
        """The values at ``origin`` plus every sum of ``steps``, the first the most significant."""
        split = max(len(steps) - _CHUNK.bit_length() + 1, 0)
        block = origin + subset_sums(steps[split:])
        return np.concatenate([self(block + corner) for corner in subset_sums(steps[:split])])

    def _coordinates(self, points: IntArray) -> Sequence[RealArray]:
        axes = list(zip(self.domain, points.T, self.sizes, strict=True))
        if self.components is not None:
            del axes[0]
        return [start + index * ((stop - start) / size) for (start, stop), index, size in axes]

    def _evaluate(self, points: IntArray) -> Array:
        coordinates = self._coordinates(points)
        try:
            result = self.function(*coordinates)
        except Exception as error:
            error.add_note(
                f"The function was called with {len(coordinates)} array(s) of shape "
                f"({len(points)},), one for each axis. np.vectorize adapts a function of scalars."
            )
            raise
        values = self._one_for_each(points, result)
        if not (finite := np.isfinite(values)).all():
            raise ValueError(
                f"The function is {values[finite.argmin()]} at "
                f"{self._format(points[finite.argmin()])}. Amplitudes must be finite: define it "
                "there, or move the domain."
            )
        return values / np.float64(self.unit)

    def _one_for_each(self, points: IntArray, result: Any) -> Array:
        values = result_values(result, len(points))
        if self.components is not None:
            if values.shape == self.components.shape(len(points)):
                return self.components.pick(values, points[:, 0])
        elif values.shape == (len(points),):
            return values
        elif (found := Components.find(result, values, len(points))) is not None:
            raise HasComponents(found)
        raise ValueError(
            "The function must return one value for each point, or a tuple of the same few such "
            f"components each time, but gave shape {values.shape} for {len(points)} points, the "
            f"first at {self._format(points[0])}."
        )

    def _format(self, point: IntArray) -> str:
        return "(" + ", ".join(str(x.item()) for x in self._coordinates(point[None])) + ")"


def subset_sums(steps: IntArray) -> IntArray:
    """Every sum of some rows of ``steps``, in the order of binary counting."""
    sums = np.zeros((1, steps.shape[1]), dtype=np.int64)
    for step in steps[::-1]:
        sums = np.concatenate([sums, sums + step])
    return sums
