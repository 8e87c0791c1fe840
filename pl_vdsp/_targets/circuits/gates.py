"""What is read from a circuit of either framework, and its simulation on many qubits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder
from pl_vdsp._support.types import Array

# Schmidt values whose squares sum to less than this are dropped even below the bond limit.
_CUTOFF = 1e-16


class ReadCircuit(NamedTuple):
    """A circuit on wires 0 to n − 1, of which 0 is the most significant bit.

    Attributes:
        num_qubits: n.
        gates: Each is its wires, and a 2×2 matrix or None for a CZ.
        phase: The global phase.
        state: Gives the vector, from the framework's own simulator.
    """

    num_qubits: int
    gates: list[tuple[tuple[int, ...], Array | None]]
    phase: float
    state: Callable[[], Array]

    def circuit(self) -> Circuit:
        builder = CircuitBuilder(self.num_qubits)
        for wires, matrix in self.gates:
            if matrix is None:
                builder.cz(*wires)
            else:
                builder.rotate(wires[0], np.real_if_close(matrix))
        built = builder.build()
        return built.with_phase(built.phase + self.phase)

    def simulated(self, max_bond: int) -> tuple[list[Array], float]:
        """The MPS, with the phase, and quimb's estimate of the infidelity that truncation left."""
        from quimb.tensor import CircuitMPS

        simulator = CircuitMPS(self.num_qubits, max_bond=max_bond, cutoff=_CUTOFF)
        for wires, matrix in self.gates:
            if matrix is None:
                simulator.apply_gate("CZ", *wires)
            else:
                simulator.apply_gate_raw(matrix, wires)
        state, lost = simulator.psi, max(1 - float(simulator.fidelity_estimate()), 0.0)
        state.permute_arrays("lpr")
        first, *rest = state.arrays
        return [np.exp(1j * self.phase) * first, *rest], lost


def refuse(what: str) -> ValueError:
    return ValueError(f"The circuit has {what}, so it prepares no one state. Take that out.")
