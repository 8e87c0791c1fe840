"""The result of compiling a data set."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array, FilePath, IntArray, RealArray
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.dense import padded_shape

if TYPE_CHECKING:
    from pl_vdsp._export.template import VDSPStatePrep


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Batch:
    """One layout of gates for a data set, and one row of angles for each sample.

    A slice, a list of indices or a mask gives a smaller batch, and one index gives that sample's
    :class:`Preparation`. A torch ``DataLoader`` over a batch yields rows of :attr:`angles`.

    Attributes:
        layout: The gates.
        angles: The template's parameter, with shape (samples, ``layout.num_angles``).
        infidelities: 1 − |⟨sample|prepared⟩|² for each sample.
        indices: The row of the data that each sample came from. ``labels[batch.indices]`` lines
            up with it, whatever was skipped or sliced.
        skipped: The rows of the data that were left out as bad.
        sample_shape: The shape of one sample, before padding.
        strategy: The name of the strategy that chose the layout.
        goal: The mean infidelity that was asked for, or None if only a budget was.
        anchors: A few fitted circuits, from which new samples start under ``like=``.
    """

    layout: Layout
    angles: RealArray
    infidelities: RealArray
    indices: IntArray
    skipped: tuple[int, ...]
    sample_shape: tuple[int, ...]
    strategy: str
    goal: float | None
    anchors: tuple[Circuit, ...]

    @property
    def num_qubits(self) -> int:
        return self.layout.num_qubits

    @property
    def cx_count(self) -> int:
        """The number of two-qubit gates that each sample takes."""
        return self.layout.cx_count

    @property
    def depth(self) -> int:
        """The two-qubit depth."""
        return self.layout.depth

    @property
    def fidelities(self) -> RealArray:
        return 1.0 - self.infidelities

    @property
    def converged(self) -> bool:
        """Whether the mean fidelity of these samples meets the goal."""
        return self.goal is None or bool(self.infidelities.sum() <= self.goal * len(self))

    def template(
        self, wires: Iterable[Hashable] | None = None, *, angles: Any = None
    ) -> "VDSPStatePrep":
        """The PennyLane operation that prepares every sample on ``wires``, by broadcasting.

        Args:
            wires: By default 0 to n − 1. The first is the most significant bit.
            angles: A row or rows to use in place of all of :attr:`angles`, in any interface: what
                a ``DataLoader`` yields, or the argument of a function under ``jax.jit``.
        """
        from pl_vdsp._export.template import VDSPStatePrep

        wires = range(self.num_qubits) if wires is None else wires
        return VDSPStatePrep(self.angles if angles is None else angles, wires, layout=self.layout)

    def save(self, path: FilePath) -> None:
        """Write this batch as a .npz archive, for :func:`pl_vdsp.load`."""
        from pl_vdsp._results.batch_file import save_batch

        save_batch(self, path)

    def __len__(self) -> int:
        return len(self.angles)

    def __iter__(self) -> Iterator[Preparation]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer) -> Preparation: ...
    @overload
    def __getitem__(self, key: slice | Sequence[int] | Array) -> "Batch": ...
    def __getitem__(self, key: Any) -> "Preparation | Batch":
        if not isinstance(key, slice | numbers.Integral):
            is_tuple, key = isinstance(key, tuple), as_numbers(key, "A batch's index")
            if is_tuple or key.ndim > 1:
                raise IndexError("A batch has one axis, its samples. Index batch.angles instead.")
            key = key if key.size else key.astype(int)
        angles, infidelities = self.angles[key], self.infidelities[key]
        if angles.ndim == 2:
            indices = self.indices[key]
            return replace(self, angles=angles, infidelities=infidelities, indices=indices)
        return Preparation(
            circuit=Circuit(self.layout, angles),
            infidelity=float(infidelities),
            converged=self.goal is None or float(infidelities) <= self.goal,
            strategy=self.strategy,
            order=tuple(range(self.num_qubits)),
            shape=padded_shape(self.sample_shape),
        )

    def __getitems__(self, indices: Sequence[int]) -> list[RealArray]:
        """What a torch ``DataLoader`` asks for."""
        return list(self.angles[list(indices)])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Batch):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)

    def __repr__(self) -> str:
        mean = f", mean infidelity {self.infidelities.mean():.3g}" if len(self) else ""
        return (
            f"<Batch of {len(self)} by {self.strategy!r}: {self.num_qubits} qubits, "
            f"{self.cx_count} CX, depth {self.depth}{mean}, converged={self.converged}>"
        )
