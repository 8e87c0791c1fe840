"""The state that a user wants prepared."""

import cmath
import numbers
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from pl_vdsp._limits import check_dense_size
from pl_vdsp._targets import dense, named
from pl_vdsp._targets.arrays import as_numbers, peek_shape
from pl_vdsp._types import Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Target:
    """A checked and normalised state. Make one with a ``from_…`` method or :meth:`named`.

    Qubit 0 is the most significant bit of the index, and a grid is flattened row by row. A target
    owns its numbers, and they are read-only.

    >>> Target.from_array([[1, 2, 2]]).state()
    array([0.33333333, 0.66666667, 0.66666667, 0.        ])

    Attributes:
        shape: The grid that the amplitudes fill, after padding.
        amplitudes: The flat vector, or None if the state is held as ``tensors``.
        tensors: A matrix product state with axes (left, qubit, right), or None.
        phase: The state is exp(i·phase) times what is held, which lets data that is real up to a
            global phase be held as real.
        interpolation_error: For an interpolated function, the estimate of ‖held − f‖ / ‖f‖ from
            points that the interpolation did not use. Otherwise 0.
    """

    shape: tuple[int, ...]
    amplitudes: Array | None = None
    tensors: list[Array] | None = None
    phase: float = 0.0
    interpolation_error: float = 0.0

    def __post_init__(self) -> None:
        if (self.amplitudes is None) == (self.tensors is None):
            raise ValueError("A Target holds amplitudes or tensors. Use Target.from_array(data).")
        for array in self._arrays:
            array.flags.writeable = False

    @classmethod
    def coerce(cls, data: Any) -> "Target":
        """The target for anything that :func:`pl_vdsp.compile_state` takes."""
        if isinstance(data, Target):
            return data
        if isinstance(data, str | PathLike):
            raise TypeError(
                f"A target must be numbers, got {data!r}. Use Target.from_file(path) for a file, "
                f"or Target.named(name) for one of {', '.join(named.NAMES)}."
            )
        return cls.from_array(data)

    @classmethod
    def from_array(cls, data: Any) -> "Target":
        """The state whose amplitudes are proportional to an array, a tensor or a nested list.

        Each axis is padded at its end with zeros, up to a power of two.
        """
        shape = dense.padded_shape(peek_shape(data))
        check_dense_size(dense.count_qubits(shape), _TOO_LARGE)
        values = as_numbers(data)
        if values.ndim == 0:
            raise ValueError(f"The data is the single number {values}. Pass a list of amplitudes.")
        shape = dense.padded_shape(values.shape)
        dense.check_amplitudes(values)
        flat = dense.pad(dense.normalise(values), shape).reshape(-1)
        amplitudes, phase = dense.split_phase(flat, dense.rounding_error(values))
        return cls(shape=shape, amplitudes=amplitudes, phase=phase)

    @classmethod
    def named(cls, name: str, qubits: int | None = None) -> "Target":
        """``"camera"``, ``"normal2d"`` or ``"ricker2d"`` on a square grid, by default 12 qubits."""
        if name not in named.NAMES:
            raise ValueError(f"No state is named {name!r}. Use one of {', '.join(named.NAMES)}.")
        qubits = named.DEFAULT_QUBITS if qubits is None else qubits
        if not isinstance(qubits, numbers.Integral) or qubits < 2 or qubits % 2:
            raise ValueError(
                f"{name!r} is a square grid, so it needs an even number of qubits from 2 up, "
                f"got {qubits!r}."
            )
        if name == "camera":
            return cls.from_array(named.camera(qubits))
        function, interval = named.FUNCTIONS[name]
        check_dense_size(qubits, _TOO_LARGE)
        axis = np.linspace(*interval, 2 ** (qubits // 2), endpoint=False)
        return cls.from_array(function(axis[:, None], axis))

    @property
    def num_qubits(self) -> int:
        return dense.count_qubits(self.shape)

    @property
    def is_complex(self) -> bool:
        """Whether the amplitudes are complex even without their global phase."""
        return any(map(np.iscomplexobj, self._arrays))

    def state(self) -> Array:
        """The amplitudes as a new dense vector, with the global phase."""
        check_dense_size(self.num_qubits, "Work with the target's tensors instead.")
        assert self.amplitudes is not None
        return self.amplitudes * (cmath.exp(1j * self.phase) if self.phase else 1.0)

    @property
    def _arrays(self) -> list[Array]:
        return (self.tensors or []) if self.amplitudes is None else [self.amplitudes]

    def __repr__(self) -> str:
        kind = "complex" if self.is_complex else "real"
        return f"<Target: {self.num_qubits} qubits, shape {self.shape}, {kind}>"


_TOO_LARGE = "Use less data, or Target.from_mps or Target.from_function, which build no vector."
