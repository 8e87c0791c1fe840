"""The result of compiling a state."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._results.conditions import (
    Compiled,
    Edges,
    Phases,
    complete_conditions,
    measure_name,
    nodes,
    require_fixed_phases,
)
from pl_vdsp._results.history import GateChoice
from pl_vdsp._results.preparation_file import write_preparation
from pl_vdsp._support.checks import check_count
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets.meaning import Described, Meaning
from pl_vdsp._targets.pixels import Pixels

if TYPE_CHECKING:
    from pl_vdsp._export.qiskit import QuantumCircuit
    from pl_vdsp._export.selection import VDSPSelect
    from pl_vdsp._export.template import VDSPStatePrep


@dataclass(frozen=True, kw_only=True, repr=False)
class Preparation(Described, Compiled):
    """A circuit that prepares a target, and how well it does.

    >>> from pl_vdsp import compile_state
    >>> prep = compile_state([3, 0, 0, 4])
    >>> [(point.cx_count, round(point.fidelity, 3)) for point in prep.front]
    [(0, 0.64), (1, 1.0)]

    Attributes:
        circuit: The gates and their angles, on the user's wires.
        infidelity: 1 − |⟨target|prepared⟩|², measured on this circuit against the whole target.
            With free phases it is the classical one, 1 − (Σ √(pq))².
        converged: Whether the circuit meets the goal that was asked for.
        strategy: The name of the strategy that found it.
        order: The wires in the order that the chain visits them.
        shape: The grid that the amplitudes fill, after padding.
        mpd_cx_count: How many leading CZ belong to the MPD layer M; the others are U†.
        history: The gates that the greedy strategy chose, and nothing for other strategies.
        cheaper: The points of :attr:`front` before this one.
        phases: ``"free"`` if only the probabilities were fitted, and otherwise ``"fixed"``.
        coupling: The edges among nodes that it was compiled for, or None for a line.
        placement: The node of each wire. On a line, that is its place in ``order``.
        meaning: The target's pixels or bins, if it was an image or a distribution.
        norm: The data's norm before scaling, as in :attr:`Target.norm`. It is None for a file
            that was saved without it.
    """

    circuit: Circuit
    infidelity: float
    converged: bool
    strategy: str
    order: tuple[int, ...]
    shape: tuple[int, ...]
    mpd_cx_count: int = 0
    history: tuple[GateChoice, ...] = ()
    cheaper: tuple["Preparation", ...] = field(default=(), hash=False)
    phases: Phases = "fixed"
    coupling: Edges | None = None
    placement: tuple[int, ...] = ()
    meaning: Meaning = None
    norm: float | None = None

    def __post_init__(self) -> None:
        complete_conditions(self, self.num_qubits)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.circuit.num_qubits

    @property
    def fidelity(self) -> float:
        """|⟨target|prepared⟩|², or with free phases (Σ √(pq))². It is 1 − :attr:`infidelity`."""
        return 1.0 - self.infidelity

    @property
    def cx_count(self) -> int:
        """The number of two-qubit gates. They are CZ, each a CX up to one-qubit gates."""
        return self.circuit.cx_count

    @property
    def depth(self) -> int:
        """The two-qubit depth."""
        return self.circuit.layout.depth

    @property
    def angles(self) -> RealArray:
        """The template's one parameter."""
        return self.circuit.angles

    @property
    def front(self) -> tuple["Preparation", ...]:
        """The best circuit found at each CX count, ending with this one.

        Both the count and the fidelity rise along it: a count is left out if fewer gates did as
        well.
        """
        return (*self.cheaper, self)

    def template(self, wires: Iterable[Hashable] | None = None) -> "VDSPStatePrep":
        """The PennyLane operation that prepares the state from ``|0…0⟩``.

        >>> import pennylane as qml
        >>> from pl_vdsp import compile_state
        >>> prep = compile_state([3, 0, 0, 4])
        >>> @qml.qnode(qml.device("default.qubit"))
        ... def circuit():
        ...     prep.template(wires=["a", "b"])
        ...     return qml.probs(["a", "b"])
        >>> circuit().round(3)
        array([0.36, 0.  , 0.  , 0.64])

        Args:
            wires: By default 0 to n − 1. The first is the most significant bit.

        Returns:
            A :class:`VDSPStatePrep`.

        Raises:
            ValueError: If there are not n wires.
        """
        from pl_vdsp._export.template import VDSPStatePrep

        wires = range(self.num_qubits) if wires is None else wires
        return VDSPStatePrep(self.angles, wires, layout=self.circuit.layout, placement=nodes(self))

    def controlled(self, control: Hashable, wires: Iterable[Hashable]) -> "VDSPSelect":
        """The operation that keeps |0⟩|0…0⟩, and takes |1⟩|0…0⟩ to |1⟩ times the state.

        It holds only from ``|0…0⟩`` on ``wires``.

        Args:
            control: The wire of the control.
            wires: The n wires of the state.

        Returns:
            A PennyLane operation of at most 3·CX + n two-qubit gates.

        Raises:
            ValueError: If the phases are free, or a count of wires is wrong.
        """
        from pl_vdsp._export.selection import selecting

        require_fixed_phases(self.phases)
        rows = np.array([np.zeros_like(self.angles), self.angles])
        return selecting(self.circuit.layout, rows, control, wires)

    def state(self) -> Array:
        """The amplitudes that the circuit prepares.

        Returns:
            A vector of length 2ⁿ, with the target's global phase.

        Raises:
            ValueError: Past 26 qubits.
        """
        from pl_vdsp._engine.simulate import circuit_vector

        return circuit_vector(self.circuit)

    def to_mps(self, *, max_bond: int | None = None) -> Any:
        """The prepared state as an MPS.

        Site k is wire k, whatever the order of the chain. No dense vector is needed.

        Args:
            max_bond: Truncate to this bond dimension, and normalise. By default nothing is
                truncated, and a state that needs more than 1024 is an error.

        Returns:
            A quimb ``MatrixProductState``, with the target's global phase.

        Raises:
            ValueError: If ``max_bond`` is below 1, or is not given for a state that needs more than
                1024.
        """
        from pl_vdsp._results.prepared_mps import prepared_mps

        max_bond = None if max_bond is None else check_count("max_bond", max_bond, 1)
        return prepared_mps(self.circuit, self.order, max_bond)

    def image(self) -> Array:
        """The picture that the circuit prepares, without the padding of an image.

        For ``"frqi"`` and ``"mcrqi"`` its pixels are in [0, 1], with colour along the last axis.
        For ``"amplitude"``, which loses the overall brightness, they are the amplitudes.

        Returns:
            An array in the shape of the picture.

        Raises:
            ValueError: If the target was no picture, or past 26 qubits.
        """
        pixels = self.meaning if isinstance(self.meaning, Pixels) else Pixels(self.shape)
        return np.asarray(pictures(pixels, self.state()[None], self.phases)[0])

    def to_qiskit(self) -> "QuantumCircuit":
        """A Qiskit circuit whose ``Statevector`` is :meth:`state`, index for index.

        Qiskit counts bits from the other end, so wire ``k`` is its qubit ``n − 1 − k``.

        Returns:
            A ``QuantumCircuit``, with the global phase.
        """
        from pl_vdsp._export.qiskit import to_qiskit

        return to_qiskit(self.circuit)

    def to_qasm(self, version: int = 2, *, wire_order: str = "qiskit") -> str:
        """The circuit as OpenQASM. A comment in it states the order of the wires.

        Args:
            version: 2, which cannot say the global phase, or 3, which keeps it.
            wire_order: ``"qiskit"`` for :meth:`to_qiskit`'s circuit, or ``"pennylane"`` for wire
                ``k`` on ``q[k]``.

        Returns:
            The text.

        Raises:
            ValueError: For any other version or order.
        """
        from pl_vdsp._export.qiskit import to_qasm

        return to_qasm(self.circuit, version, wire_order=wire_order)

    def save(self, path: str | PathLike[str]) -> None:
        """Write this result and its front as JSON, for :func:`pl_vdsp.load`.

        Args:
            path: The file. It is replaced whole, or not at all.

        Raises:
            OSError: If it cannot be written.
        """
        write_preparation(vars(self), path)

    def __repr__(self) -> str:
        return (
            f"<Preparation by {self.strategy!r}: {self.num_qubits} qubits, {self.cx_count} CX, "
            f"depth {self.depth}, {measure_name(self.phases, 'infidelity')} {self.infidelity:.3g}, "
            f"converged={self.converged}>"
        )


def pictures(pixels: Pixels, states: Array, phases: Phases) -> Array:
    """The picture in each of these prepared states."""
    if len(pixels.size) < 2:
        raise ValueError(
            f"The data had shape {pixels.size}, so it is no picture. Use prep.state() or "
            "batch.states(), or compile it with rows and columns."
        )
    return pixels.decode(np.abs(states) if phases == "free" else states)
