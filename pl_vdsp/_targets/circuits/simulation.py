"""Run the steps of a reading on a dense vector or on an MPS."""

import math
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array
from pl_vdsp._targets.circuits.gates import Gate, as_circuit, fused
from pl_vdsp._targets.circuits.reading import Measure, Postselect, Prepare, Reading, Reset, refuse

# Schmidt values whose squares sum to less than this are dropped even below the bond limit.
_SPLITTING = {"cutoff": 1e-20, "cutoff_mode": "rsum2"}
# An outcome with a lower probability than this is rounding error.
_IMPOSSIBLE = 1e-12


class DenseState:
    """A tensor with an axis for each wire that has been touched. The others are in |0⟩."""

    #: Gates are joined on so many wires, where one pass still costs little more than a copy.
    width = 4

    def __init__(self, num_qubits: int) -> None:
        self._num_qubits = num_qubits
        self._tensor: Array = np.ones((), complex)
        self._wires: list[int] = []

    def apply(self, gate: Gate) -> None:
        self._tensor = (gate.matrix @ self._with_rows(gate.wires)).reshape(self._tensor.shape)

    def prepare(self, step: Prepare) -> None:
        vector = step.state.vector() if isinstance(step.state, Terms) else step.state
        self._tensor = np.multiply.outer(vector.reshape([2] * len(step.wires)), self._tensor)
        self._wires = [*step.wires, *self._wires]

    def density(self, wire: int) -> Array:
        rows = self._with_rows([wire])
        return np.asarray(rows @ rows.conj().T)

    def vector(self) -> Array:
        return self._with_rows(range(self._num_qubits)).ravel()

    def _with_rows(self, wires: Iterable[int]) -> Array:
        """Bring these wires to the front, and give the matrix whose rows they number."""
        wires = list(wires)
        fresh = [wire for wire in wires if wire not in self._wires]
        if fresh:
            wider = np.zeros((2,) * len(fresh) + self._tensor.shape, complex)
            wider[(0,) * len(fresh)] = self._tensor
            self._tensor, self._wires = wider, fresh + self._wires
        order = wires + [wire for wire in self._wires if wire not in wires]
        self._tensor = self._tensor.transpose([self._wires.index(wire) for wire in order])
        self._tensor, self._wires = np.asarray(self._tensor, order="C"), order
        return self._tensor.reshape(2 ** len(wires), -1)


class ChainState:
    """quimb's MPS. It is never normalised again, so its norm tells what truncation has lost."""

    width = 2

    def __init__(self, num_qubits: int, max_bond: int) -> None:
        from quimb.tensor import MPS_computational_state

        self._state = MPS_computational_state("0" * num_qubits, dtype="complex128")
        self._factor = 1 + 0j
        self._canonical: dict[str, Any] = {"cur_orthog": (0, 0)}
        self._options = {"info": self._canonical, "max_bond": max_bond, **_SPLITTING}

    def apply(self, gate: Gate) -> None:
        from quimb.tensor import MatrixProductOperator

        matrix, wires = gate.matrix.astype(complex), gate.wires
        if not wires:
            self._factor *= matrix.item()
        elif len(wires) == 1:
            self._state.gate_(matrix, wires, contract=True)
        elif len(wires) == 2:
            self._state.gate_with_auto_swap_(matrix, wires, **self._options)
        else:
            operator = MatrixProductOperator.from_dense(
                matrix, sites=wires, L=self._state.L, **_SPLITTING
            )
            self._state.gate_with_submpo_(operator, **self._options)

    def prepare(self, step: Prepare) -> None:
        """Apply the operator |state⟩⟨0…0|."""
        from quimb.tensor import MatrixProductOperator, MatrixProductState

        order = np.argsort(step.wires).tolist()
        if isinstance(step.state, Terms):
            tensors = step.state.on(order).tensors()
            tensors = [tensors[0][0], *tensors[1:-1], tensors[-1][..., 0]]
        else:
            vector = step.state.reshape([2] * len(order)).transpose(order).ravel()
            tensors = _arrays(MatrixProductState.from_dense(vector, **_SPLITTING))
        operator = MatrixProductOperator(
            [np.multiply.outer(tensor, [1 + 0j, 0]) for tensor in tensors],
            sites=sorted(step.wires),
            L=self._state.L,
            shape="lurd",
        )
        self._state.gate_with_submpo_(operator, **self._options)

    def density(self, wire: int) -> Array:
        return np.asarray(self._state.partial_trace_to_dense_canonical(wire, info=self._canonical))

    def tensors(self) -> list[Array]:
        first, *rest = _arrays(self._state)
        return [self._factor * first, *rest]


def _arrays(state: Any) -> list[Array]:
    """The tensors [left, qubit, right] of quimb's MPS, without the two outer bonds."""
    state.permute_arrays("lpr")
    return [state[site].data for site in range(state.L)]


def simulate(reading: Reading, state: DenseState | ChainState) -> Circuit | None:
    """Run the steps on ``state``, and give them in our gates, or None if one cannot be so given."""
    gates: list[Gate] = []
    has_gates = True
    for is_gate, steps in groupby(reading.steps, lambda step: isinstance(step, Gate)):
        if is_gate:
            run = [step for step in steps if isinstance(step, Gate)]
            gates += run
            for gate in fused(run, state.width):
                state.apply(gate)
            continue
        for step in steps:
            if isinstance(step, Reset):
                gates.append(_resetting(step.wire, state.density(step.wire)))
                state.apply(gates[-1])
            elif isinstance(step, Measure):
                if state.density(step.wire).diagonal().real.min() > _IMPOSSIBLE:
                    raise refuse("a measurement in mid-circuit whose outcome is random")
            elif isinstance(step, Postselect):
                state.apply(_projecting(step, state.density(step.wire)))
                has_gates = False
            elif isinstance(step, Prepare):
                state.prepare(step)
                has_gates = False
    return as_circuit(gates, reading.num_qubits) if has_gates else None


def _resetting(wire: int, density: Array) -> Gate:
    """The rotation that does what a reset does to a wire with this density matrix."""
    if np.linalg.eigvalsh(density)[0] > _IMPOSSIBLE:
        raise refuse("a reset of a qubit that is entangled with others")
    # The state keeps the phase that it has for the likelier outcome.
    column = density[:, density.diagonal().real.argmax()]
    top, bottom = column / np.linalg.norm(column)
    return Gate((wire,), np.array([[top.conj(), bottom.conj()], [-bottom, top]]))


def _projecting(step: Postselect, density: Array) -> Gate:
    """The projector, with the factor that keeps the norm."""
    probability = density[step.bit, step.bit].real
    if probability < _IMPOSSIBLE:
        raise refuse(f"a postselection on {step.bit}, which is never measured")
    return Gate((step.wire,), np.diag(np.eye(2)[step.bit]) / math.sqrt(probability))
