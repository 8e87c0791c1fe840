"""Read a QNode, a quantum function or a tape, as ``default.qubit`` runs it."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator, StatePrepBase
from pennylane.tape import QuantumScript

from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array
from pl_vdsp._targets.circuits.reading import MAX_CHECKED_WIRES, MAX_MATRIX_WIRES, Reading, refuse
from pl_vdsp._targets.sparse import MAX_VECTOR_QUBITS, checked_terms

_WITHOUT_EFFECT = qml.Barrier, qml.Snapshot, qml.WireCut, qml.Identity

#: The wire of the reading for each of PennyLane's labels.
Places = Mapping[Hashable, int]


def read(circuit: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Reading:
    """The wires are in the order that ``qml.state()`` would give them."""
    device_wires = circuit.device.wires if isinstance(circuit, qml.QNode) else None
    with qml.QueuingManager.stop_recording():
        tape = _tape_of(circuit, args, kwargs)
        if tape.batch_size is not None:
            raise ValueError(
                "The circuit is broadcast over a batch. Give it one set of parameters."
            )
        tape, preparations = _without_preparations(tape)
        simulated = _as_simulated(tape, device_wires)
        wires = device_wires or _wire_order(tape, simulated)
        places = {wire: place for place, wire in enumerate(wires)}
        reading = Reading(len(wires), _synthesise)
        for op in preparations:
            reading.prepare(_state_of(op), [places[wire] for wire in op.wires])
        for op in simulated.operations:
            _add(reading, op, places)
    return reading


def _tape_of(circuit: Any, args: Sequence[Any], kwargs: Mapping[str, Any]) -> QuantumScript:
    """With NumPy's parameters in double precision."""
    if isinstance(circuit, QuantumScript):
        tape = circuit
    elif isinstance(circuit, qml.QNode):
        tape = qml.workflow.construct_tape(circuit, level="top")(*args, **kwargs)
        for transform in circuit.compile_pipeline:
            tape = _transformed(tape, transform)
    elif callable(circuit):
        tape = qml.tape.make_qscript(circuit)(*args, **kwargs)
    else:
        raise TypeError(
            "Pass a Qiskit circuit, a QNode, a quantum function or a tape, got "
            f"{type(circuit).__name__}."
        )
    [tape], _ = qml.transforms.convert_to_numpy_parameters(tape)
    return tape.copy(operations=list(map(_in_double_precision, tape.operations)))


def _transformed(tape: QuantumScript, transform: Any) -> QuantumScript:
    """The tape after one of a QNode's transforms."""
    if transform.tape_transform is qml.transforms.transpile.tape_transform:
        # It only moves the wires, and its post-processing moves them back.
        return tape
    name = getattr(transform.tape_transform, "__name__", "without a name")
    tapes, postprocess = transform.tape_transform(tape, *transform.args, **transform.kwargs)
    if len(tapes) != 1:
        raise ValueError(
            f"The QNode's transform {name} makes {len(tapes)} circuits of it. Pass the QNode from "
            "before that transform."
        )
    result = np.zeros(1)
    try:
        is_unchanged = postprocess([result]) is result
    except Exception:  # It expects results of another shape, so it does something with them.
        is_unchanged = False
    if not is_unchanged:
        warnings.warn(
            f"The QNode's transform {name} post-processes its results. The target is the state "
            "that the transformed circuit prepares, without that post-processing.",
            stacklevel=5,
        )
    return tapes[0]


def _in_double_precision(op: Operator) -> Operator:
    def is_single(value: Any) -> bool:
        is_numpy = isinstance(value, np.ndarray | np.generic)
        return is_numpy and value.dtype in (np.float32, np.complex64)

    if not any(map(is_single, op.data)):
        return op
    data = [value * np.float64(1) if is_single(value) else value for value in op.data]
    return qml.ops.functions.bind_new_parameters(op, data)


def _without_preparations(tape: QuantumScript) -> tuple[QuantumScript, list[StatePrepBase]]:
    """Take out the states that are put on fresh wires, which need no decomposition."""
    operations, preparations, used = [], [], set[Hashable]()
    for op in tape.operations:
        is_state = isinstance(op, qml.StatePrep) or (
            isinstance(op, StatePrepBase) and not op.has_decomposition
        )
        if is_state and used.isdisjoint(op.wires):
            preparations.append(op)
            op = qml.Identity(op.wires)
        elif getattr(op, "is_sparse", False) and is_state:
            raise ValueError("A sparse StatePrep must come before all other gates on its wires.")
        operations.append(op)
        used.update(() if isinstance(op, _WITHOUT_EFFECT) and not is_state else op.wires)
    return tape.copy(operations=operations), preparations


def _state_of(op: StatePrepBase) -> Array | Terms:
    if not getattr(op, "is_sparse", False):
        return np.ravel(op.state_vector(wire_order=op.wires))
    if len(op.wires) <= MAX_VECTOR_QUBITS:
        return np.ravel(op.data[0].toarray())
    return checked_terms(op.data[0], len(op.wires))


def _as_simulated(tape: QuantumScript, device_wires: Any) -> QuantumScript:
    """With templates decomposed and work wires allocated, as far as ``default.qubit`` does that."""
    for op in tape.operations:
        _check_is_pure(op)
    has_measurements = any(isinstance(op, qml.ops.MidMeasure) for op in tape.operations)
    # The deferred method is the default, but it would replace measurements by gates.
    method = qml.devices.MCMConfig("tree-traversal" if has_measurements else "deferred")
    device = qml.device("default.qubit", wires=device_wires)
    pipeline = device.preprocess_transforms(qml.devices.ExecutionConfig(mcm_config=method))
    measured = qml.wires.Wires.all_wires([measurement.wires for measurement in tape.measurements])
    try:
        [simulated], _ = pipeline([QuantumScript(tape.operations, [qml.probs(measured or None)])])
    except (qml.exceptions.DeviceError, qml.exceptions.WireError) as error:
        raise ValueError(f"PennyLane cannot simulate the circuit: {error}") from None
    return simulated


def _wire_order(tape: QuantumScript, simulated: QuantumScript) -> list[Hashable]:
    """The order on a device without wires. A wire that a template leaves idle is kept too."""

    def standard_order(tape: QuantumScript) -> list[Hashable]:
        places = dict(zip(tape.wires, tape.map_to_standard_wires().wires, strict=True))
        return sorted(places, key=places.__getitem__)

    order = standard_order(simulated)
    own = [
        wire for wire in standard_order(tape) if not isinstance(wire, qml.allocation.DynamicWire)
    ]
    return order if set(own) <= set(order) else list(dict.fromkeys(own + order))


def _check_is_pure(op: Operator) -> None:
    if isinstance(op, qml.ops.Conditional):
        raise refuse("a gate that depends on a measurement in mid-circuit")
    if isinstance(op, qml.operation.Channel | qml.QubitDensityMatrix):
        raise refuse(f"the noise channel or mixed state {op.name}")


def _add(reading: Reading, op: Operator, places: Places) -> None:
    """A gate is known by its matrix, and a wide one by its decomposition."""
    _check_is_pure(op)
    if isinstance(op, _WITHOUT_EFFECT):
        return
    if isinstance(op, qml.GlobalPhase):
        reading.phase(-float(op.data[0]))
        return
    wires = [places[wire] for wire in op.wires]
    has_matrix = op.has_matrix or op.has_sparse_matrix
    if isinstance(op, qml.ops.MidMeasure):
        _add_measurement(reading, op, *wires)
    elif isinstance(op, qml.Projector) and len(op.data[0]) == len(wires):
        for wire, bit in zip(wires, op.data[0], strict=True):
            reading.postselect(wire, int(bit))
    elif has_matrix and len(wires) <= MAX_CHECKED_WIRES:
        reading.unitary(op.name, _matrix(op), wires, lambda inner: _decompose(inner, op))
    elif not isinstance(op, qml.QubitUnitary) and (parts := _decomposition(op)) is not None:
        for part in parts:
            _add(reading, part, places)
    elif has_matrix and len(wires) <= MAX_MATRIX_WIRES:
        reading.unitary(op.name, _matrix(op), wires)
    else:
        raise ValueError(
            f"PennyLane has no gates for {op.name} on {len(wires)} wires. Pass a vector."
        )


def _add_measurement(reading: Reading, op: Any, wire: int) -> None:
    if op.postselect is None:
        reading.measure(wire)
    else:
        reading.postselect(wire, op.postselect)
    if op.reset:
        reading.reset(wire)


def _matrix(op: Operator) -> Array:
    return np.asarray(op.matrix() if op.has_matrix else op.sparse_matrix().toarray())


def _decomposition(op: Operator) -> list[Operator] | None:
    """It takes no work wires, which the simulator never touches for a gate with a matrix."""
    if isinstance(op, qml.ops.Controlled) and op.work_wires:
        op = qml.ctrl(op.base, op.control_wires, op.control_values)
    try:
        return list(op.decomposition()) if op.has_decomposition else None
    except qml.exceptions.DecompositionUndefinedError:
        return None


def _decompose(inner: Reading, op: Operator) -> None:
    """Add what decomposition there is. The reading checks it against the matrix."""
    parts = _decomposition(op) or []
    if not any(isinstance(part, qml.ops.Conditional) for part in parts):
        places = {wire: place for place, wire in enumerate(op.wires)}
        for part in parts if all(set(part.wires) <= places.keys() for part in parts) else ():
            _add(inner, part, places)


def _synthesise(reading: Reading, matrix: Array) -> None:
    _decompose(reading, qml.QubitUnitary(matrix, range(reading.num_qubits)))
