"""Read a QNode, a quantum function or a tape."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._support.types import Array
from pl_vdsp._targets.circuits.gates import ReadCircuit, refuse

_WITHOUT_EFFECT = qml.Barrier, qml.Snapshot, qml.WireCut, qml.Identity


def read(circuit: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> ReadCircuit:
    """The wires are in the order that ``qml.state()`` would give them. Measurements are ignored."""
    tape, wires = _tape_of(circuit, args, kwargs), None
    if isinstance(circuit, qml.QNode):
        wires = circuit.device.wires
    if tape.batch_size is not None:
        raise ValueError("The circuit is broadcast over a batch. Give it one set of parameters.")
    if wires is None:
        tape = tape.map_to_standard_wires()
        wires = qml.wires.Wires(range(len(tape.wires)))
    elif strays := set(tape.wires) - set(wires):
        raise ValueError(f"The circuit uses the wires {list(strays)}, which its device lacks.")

    gates, phase = list[tuple[tuple[int, ...], Array | None]](), 0.0
    with qml.QueuingManager.stop_recording():
        for op in _basic(tape.operations):
            places = tuple(map(wires.index, op.wires))
            if isinstance(op, qml.GlobalPhase):
                phase -= float(op.data[0])
            elif isinstance(op, qml.CNOT):
                gates += [(places[1:], HADAMARD), (places, None), (places[1:], HADAMARD)]
            elif isinstance(op, qml.CZ):
                gates.append((places, None))
            else:
                gates.append((places, np.asarray(op.matrix(), complex)))

    def state() -> Array:
        plain = QuantumScript(tape.operations, [qml.state()])
        return np.asarray(qml.execute([plain], qml.device("default.qubit", wires=wires))[0])

    return ReadCircuit(len(wires), gates, phase, state)


def _tape_of(circuit: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> QuantumScript:
    if isinstance(circuit, QuantumScript):
        tape = circuit
    elif isinstance(circuit, qml.QNode):
        tape = qml.workflow.construct_tape(circuit, level="user")(*args, **kwargs)
    elif callable(circuit):
        with qml.QueuingManager.stop_recording():
            tape = qml.tape.make_qscript(circuit)(*args, **kwargs)
    else:
        raise TypeError(
            "Pass a Qiskit circuit, a QNode, a quantum function or a tape, got "
            f"{type(circuit).__name__}."
        )
    [tape], _ = qml.transforms.convert_to_numpy_parameters(tape)
    return tape


def _basic(operations: Sequence[Operator]) -> Iterator[Operator]:
    """The same as CNOT, CZ, global phases and matrices on one wire."""
    for op in operations:
        if isinstance(op, qml.ops.MidMeasure | qml.ops.Conditional):
            raise refuse("a measurement or a reset in mid-circuit")
        if isinstance(op, qml.operation.Channel):
            raise refuse(f"the noise channel {op.name}")
        is_simple = len(op.wires) == 1 and op.has_matrix
        if isinstance(op, _WITHOUT_EFFECT):
            continue
        if isinstance(op, qml.CNOT | qml.CZ | qml.GlobalPhase) or is_simple:
            yield op
        elif op.has_decomposition:
            yield from _basic(op.decomposition())
        else:
            raise ValueError(f"PennyLane has no gates for {op.name}. Pass the state as a vector.")
