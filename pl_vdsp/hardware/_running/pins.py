"""Carry the qubits that a template was compiled for through its decomposition."""

from collections.abc import Hashable
from numbers import Integral
from typing import Any

from pennylane.devices.preprocess import decompose
from pennylane.operation import Operation
from pennylane.tape import QuantumScript

from pl_vdsp.hardware._running.measurements import Transformed


class Pin(Operation):  # type: ignore[misc]
    """No gate, but a note that a wire belongs on a physical qubit."""

    num_params = 0
    num_wires = 1

    def __init__(self, wires: Hashable, qubit: int) -> None:
        super().__init__(wires=wires)
        self.hyperparameters["qubit"] = qubit


def decompose_keeping_places(tape: QuantumScript, **options: Any) -> Transformed:
    """A transform: PennyLane's ``decompose``, with a pin for each wire that has a place."""
    pins = [
        Pin(operation.wires.subset(k), int(node))
        for operation in tape.operations
        for k, node in enumerate(operation.hyperparameters.get("placement") or ())
        if isinstance(node, Integral)
    ]
    [gates], postprocess = decompose(tape, **options)
    return [gates.copy(operations=pins + gates.operations) if pins else gates], postprocess
