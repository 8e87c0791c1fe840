"""The result of compiling a data set."""

import numbers
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._results.batch_file import write_batch
from pl_vdsp._results.conditions import (
    Compiled,
    Edges,
    Phases,
    complete_conditions,
    conditions,
    measure_name,
    nodes,
    require_fixed_phases,
)
from pl_vdsp._results.preparation import Preparation, pictures
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array, FilePath, IntArray, RealArray
from pl_vdsp._targets.arrays import as_numbers
from pl_vdsp._targets.pixels import PixelOrder, Pixels, Representation

if TYPE_CHECKING:
    from pl_vdsp._export.qiskit import QuantumCircuit
    from pl_vdsp._export.selection import VDSPSelect
    from pl_vdsp._export.template import VDSPStatePrep


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Batch(Compiled):
    """One layout of gates for a data set, and one row of angles for each sample.

    A slice, a list of indices or a mask gives a smaller batch, and one index gives that sample's
    :class:`Preparation`. A torch ``DataLoader`` over a batch yields rows of :attr:`angles`.

    >>> from pl_vdsp import compile_batch
    >>> batch = compile_batch([[1, 0, 0, 1], [3, 0, 0, 4], [1, 1, 1, 1]], max_cx=1)
    >>> len(batch[:2]), batch[1].state().round(3).real + 0
    (2, array([0.6, 0. , 0. , 0.8]))

    Attributes:
        layout: The gates, on the user's wires.
        angles: The template's parameter, with shape (samples, ``layout.num_angles``).
        infidelities: 1 − |⟨sample|prepared⟩|² for each sample, or with free phases 1 − (Σ √(pq))².
        indices: The row of the data that each sample came from, whatever was skipped or sliced.
        skipped: The rows of the data that were left out as bad.
        sample_shape: The shape of one sample, before padding. Where pixels are represented or
            reordered, it is the rows and columns alone.
        strategy: The name of the strategy that chose the layout.
        goal: The mean infidelity that was asked for, or None if only a budget was.
        anchors: A few fitted circuits, from which new samples start under ``like=``.
        labels: Each sample's label, or None if the data had none.
        norms: Each sample's norm before scaling, as in :attr:`Target.norm`. It is None for a file
            that was saved without them.
        representation: How pixels became amplitudes, as in :meth:`Target.from_image`.
        pixel_order: The order of the bits in a pixel's address.
        enlarge: Whether images were stretched to powers of two, and not padded.
        phases: ``"free"`` if only the probabilities were fitted, and otherwise ``"fixed"``.
        coupling: The edges among nodes that it was compiled for, or None for a line.
        order: The wires in the order that the chain visits them.
        placement: The node of each wire. On a line, that is its place in ``order``.
        front: Layouts that rise in size up to this one, each as a small batch of the same few rows.
            Any can be passed as ``like=``. It is empty for a file that was saved without it.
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
    labels: Array | None = None
    norms: RealArray | None = None
    representation: Representation = "amplitude"
    pixel_order: PixelOrder = "rows"
    enlarge: bool = False
    phases: Phases = "fixed"
    coupling: Edges | None = None
    order: tuple[int, ...] = ()
    placement: tuple[int, ...] = ()
    front: tuple["Batch", ...] = ()

    def __post_init__(self) -> None:
        complete_conditions(self, self.num_qubits)
        if self.labels is not None and np.shape(self.labels)[:1] != (len(self),):
            raise ValueError(f"{len(self)} samples got labels of shape {np.shape(self.labels)}.")
        if self.norms is not None and np.shape(self.norms) != (len(self),):
            raise ValueError(f"{len(self)} samples got norms of shape {np.shape(self.norms)}.")

    @property
    def pixels(self) -> Pixels:
        """How a sample becomes amplitudes."""
        return Pixels(self.sample_shape, self.representation, self.pixel_order, self.enlarge)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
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
        """Each sample's fidelity, which is 1 − :attr:`infidelities`."""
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

        Returns:
            A :class:`VDSPStatePrep`.

        Raises:
            ValueError: If the wires or the angles do not match the layout.
        """
        from pl_vdsp._export.template import VDSPStatePrep

        wires = range(self.num_qubits) if wires is None else wires
        angles = self.angles if angles is None else angles
        return VDSPStatePrep(angles, wires, layout=self.layout, placement=nodes(self))

    def select(self, index_wires: Any, wires: Iterable[Hashable]) -> "VDSPSelect":
        """The operation that takes |k⟩|0…0⟩ to |k⟩ times sample k, for any superposition of k.

        It holds only from ``|0…0⟩`` on ``wires``.

        Args:
            index_wires: The m wires that hold k, for K = 2ᵐ samples. Any other count of samples is
                filled up to a power of two with ``|0…0⟩``.
            wires: The n wires of the state.

        Returns:
            A PennyLane operation of at most CX + (K − 1)(n + 2·CX) + K − 2 two-qubit gates.

        Raises:
            ValueError: If the batch is empty or has free phases, or a count of wires is wrong.
        """
        from pl_vdsp._export.selection import selecting

        require_fixed_phases(self.phases)
        if not len(self):
            raise ValueError("This batch has no samples to choose among.")
        return selecting(self.layout, self.angles, index_wires, wires)

    def to_qiskit(self, name: str = "x") -> "QuantumCircuit":
        """One parameterised Qiskit circuit for all samples, so that it is transpiled once.

        A row of :attr:`angles` binds to its parameters in order, the global phase included. Wire
        ``k`` is qubit ``n − 1 − k``, so the amplitudes agree index for index.

        Args:
            name: That of the ``ParameterVector``. Two batches in one circuit need two names.

        Returns:
            A ``QuantumCircuit``.
        """
        from pl_vdsp._export.qiskit import parameterised

        return parameterised(self.layout, name)

    def states(self) -> Array:
        """The amplitudes that each sample's circuit prepares.

        Given to ``qml.StatePrep``, they train a noiseless model on what the circuits would load.

        Returns:
            An array of shape (samples, 2ⁿ).

        Raises:
            ValueError: Past 26 qubits.
        """
        from pl_vdsp._engine.simulate import circuit_vector

        check_dense_size(self.num_qubits, "Use the template instead.")
        # With real gates, only a global phase makes a state complex.
        is_real = not self.layout.is_complex and np.isrealobj(
            np.real_if_close(np.exp(1j * self.angles[:, -1]))
        )
        states = np.empty((len(self), 1 << self.num_qubits), float if is_real else complex)
        for state, angles in zip(states, self.angles, strict=True):
            state[:] = circuit_vector(Circuit(self.layout, angles))
        return states

    def images(self) -> Array:
        """The picture that each sample's circuit prepares, as :meth:`Preparation.image` has it.

        Returns:
            An array with the samples along its first axis.

        Raises:
            ValueError: If the samples are no pictures, or past 26 qubits.
        """
        return pictures(self.pixels, self.states(), self.phases)

    def save(self, path: FilePath) -> None:
        """Write this batch as a .npz archive, for :func:`pl_vdsp.load`.

        Args:
            path: The file. It is replaced whole, or not at all.

        Raises:
            OSError: If it cannot be written.
        """
        write_batch(vars(self) | {"front": [vars(point) for point in self.front]}, path)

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
            return replace(
                self,
                angles=angles,
                infidelities=infidelities,
                indices=self.indices[key],
                labels=None if self.labels is None else self.labels[key],
                norms=None if self.norms is None else self.norms[key],
            )
        return Preparation(
            circuit=Circuit(self.layout, angles),
            infidelity=float(infidelities),
            converged=self.goal is None or float(infidelities) <= self.goal,
            strategy=self.strategy,
            shape=self.pixels.shape,
            meaning=self.pixels if len(self.sample_shape) > 1 else None,
            norm=None if self.norms is None else float(self.norms[key]),
            **conditions(self),
        )

    def __getitems__(self, indices: Sequence[int]) -> list[RealArray]:
        """What a torch ``DataLoader`` asks for."""
        return list(self.angles[list(indices)])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Batch):
            return NotImplemented
        return all(_same(getattr(self, f.name), getattr(other, f.name)) for f in fields(self))

    def __repr__(self) -> str:
        measure = measure_name(self.phases, "infidelity")
        mean = f", mean {measure} {self.infidelities.mean():.3g}" if len(self) else ""
        return (
            f"<Batch of {len(self)} by {self.strategy!r}: {self.num_qubits} qubits, "
            f"{self.cx_count} CX, depth {self.depth}{mean}, converged={self.converged}>"
        )


def _same(a: Any, b: Any) -> bool:
    if not (isinstance(a, np.ndarray) and isinstance(b, np.ndarray)):
        return not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and bool(a == b)
    # A label may be missing.
    return np.array_equal(a, b, equal_nan=a.dtype.kind == b.dtype.kind == "f")
