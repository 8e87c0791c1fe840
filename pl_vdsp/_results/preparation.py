"""The result of compiling a state."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

from pl_vdsp._circuit import Circuit
from pl_vdsp._support.types import Array, RealArray

if TYPE_CHECKING:
    from pl_vdsp._export.qiskit import QuantumCircuit
    from pl_vdsp._export.template import VDSPStatePrep


class GateChoice(NamedTuple):
    """One step of the greedy strategy.

    Attributes:
        bond: The gate acts on positions ``bond`` and ``bond + 1`` of the chain.
        cx_count: How many CZ it takes, 1 or 2.
        gain: How much it lowered the strategy's loss.
        tail_entropy: S of the state after it.
    """

    bond: int
    cx_count: int
    gain: float
    tail_entropy: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Preparation:
    """A circuit that prepares a target, and how well it does.

    Attributes:
        circuit: The gates and their angles, on the user's wires.
        infidelity: 1 − |⟨target|prepared⟩|², measured on this circuit against the whole target.
        converged: Whether the circuit meets the goal that was asked for.
        strategy: The name of the strategy that found it.
        order: The wires in the order that the chain visits them.
        shape: The grid that the amplitudes fill, after padding.
        mpd_cx_count: How many leading CZ belong to the MPD layer M; the others are U†.
        history: The gates that the greedy strategy chose, and nothing for other strategies.
        cheaper: The points of :attr:`front` before this one.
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

    @property
    def num_qubits(self) -> int:
        return self.circuit.num_qubits

    @property
    def fidelity(self) -> float:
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
        """The PennyLane operation that prepares the state on ``wires``, by default 0 to n − 1.

        The first wire is the most significant bit.
        """
        from pl_vdsp._export.template import VDSPStatePrep

        wires = range(self.num_qubits) if wires is None else wires
        return VDSPStatePrep(self.angles, wires=wires, layout=self.circuit.layout)

    def state(self) -> Array:
        """The prepared amplitudes as a dense vector, with the target's global phase."""
        from pl_vdsp._engine.simulate import circuit_vector

        return circuit_vector(self.circuit)

    def to_qiskit(self) -> "QuantumCircuit":
        """A Qiskit circuit whose ``Statevector`` is :meth:`state`, index for index.

        Qiskit counts bits from the other end, so wire ``k`` is its qubit ``n − 1 − k``.
        """
        from pl_vdsp._export.qiskit import to_qiskit

        return to_qiskit(self.circuit)

    def to_qasm(self) -> str:
        """OpenQASM 2 for :meth:`to_qiskit`'s circuit, without the global phase it cannot say."""
        from pl_vdsp._export.qiskit import to_qasm

        return to_qasm(self.circuit)

    def save(self, path: str | PathLike[str]) -> None:
        """Write this result and its front as JSON, for :func:`pl_vdsp.load`."""
        from pl_vdsp._results.preparation_file import save_preparation

        save_preparation(self, path)

    def __repr__(self) -> str:
        return (
            f"<Preparation by {self.strategy!r}: {self.num_qubits} qubits, {self.cx_count} CX, "
            f"depth {self.depth}, infidelity {self.infidelity:.3g}, converged={self.converged}>"
        )
