"""Read a Qiskit circuit, whose qubit q is wire n − 1 − q.

An instruction is known by its class, its matrix and its definition. Qiskit's transpiler goes by
names, which a user's gate may share with one of the library, so it never sees a user's gate.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    ForLoopOp,
    InverseModifier,
    Measure,
    Operation,
    ParameterExpression,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    GlobalPhaseGate,
    Initialize,
    PauliEvolutionGate,
    StatePreparation,
    UnitaryGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Operator

from pl_vdsp._support.types import Array
from pl_vdsp._targets.circuits.reading import (
    MAX_CHECKED_WIRES,
    MAX_MATRIX_WIRES,
    Reading,
    check_length,
    refuse,
)

_STANDARD_NAMES = frozenset(get_standard_gate_name_mapping())
_LIBRARY_MODULES = "qiskit.circuit.library.", "qiskit.quantum_info."

#: Operations, each with the wire of each of its qubits in Qiskit's order.
Placed = Iterator[tuple[Operation, list[int]]]


def read(circuit: QuantumCircuit) -> Reading:
    """The circuit on its own qubits, as ``Statevector`` takes it."""
    _warn_of_layout(circuit)
    reading = Reading(circuit.num_qubits, _synthesise)
    try:
        _add_circuit(reading, circuit)
    except RecursionError:
        raise ValueError("The circuit's definitions are nested too deeply to be read.") from None
    return reading


def _warn_of_layout(circuit: QuantumCircuit) -> None:
    layout = circuit.layout
    if layout is None:
        return
    # OpenQASM's physical qubits give a layout that moves nothing, and that has no final indices.
    is_in_place = layout.initial_layout.get_physical_bits() == dict(enumerate(circuit.qubits))
    if is_in_place and layout.final_layout is None:
        return
    places = layout.final_index_layout()
    if places != list(range(circuit.num_qubits)):
        warnings.warn(
            f"The circuit has a layout from transpile, which leaves the original's qubits on the "
            f"qubits {places} of {circuit.num_qubits}. The target is the state of these physical "
            "qubits, as Statevector gives it. For the original's state, pass the circuit from "
            "before transpile.",
            stacklevel=4,
        )


def _add_circuit(reading: Reading, circuit: QuantumCircuit) -> None:
    """Add a circuit that spans all the wires of the reading."""
    for operation, wires in _unrolled_circuit(circuit, range(circuit.num_qubits)[::-1]):
        _add(reading, operation, wires)


def _add(reading: Reading, operation: Operation, wires: list[int]) -> None:
    """Add an operation that :func:`_unrolled` leaves whole."""
    if isinstance(operation, Measure):
        reading.measure(*wires)
    elif isinstance(operation, Reset):
        reading.reset(*wires)
    elif not isinstance(operation, StatePreparation):

        def decompose(inner: Reading) -> None:
            if (definition := _definition(operation)) is not None:
                _add_circuit(inner, definition)

        matrix = operation.to_matrix()
        reading.unitary(operation.name, matrix, wires[::-1], decompose)
    elif reading.is_fresh(wires) and _holds_its_state(operation):
        reading.prepare(np.array(operation.params), wires[::-1])
    else:
        for inner, places in _unrolled_circuit(operation.definition, wires):
            _add(reading, inner, places)


def _holds_its_state(operation: StatePreparation) -> bool:
    """Others hold a label or an integer, or are inverses, which only the name tells."""
    is_vector = len(operation.params) == 2**operation.num_qubits
    return bool(is_vector and operation.name == "state_preparation")


def _synthesise(reading: Reading, matrix: Array) -> None:
    _add_circuit(reading, UnitaryGate(matrix, check_input=False).definition)


def _unrolled_circuit(circuit: QuantumCircuit, wires: Sequence[int]) -> Placed:
    _check_values([circuit.global_phase])
    if circuit.global_phase:
        yield GlobalPhaseGate(float(circuit.global_phase)), []
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    for item in circuit.data:
        yield from _unrolled(item.operation, [wire_of[qubit] for qubit in item.qubits])


def _unrolled(operation: Operation, wires: list[int]) -> Placed:
    """The same as measurements, resets, state preparations and gates that have a matrix."""
    if isinstance(operation, Barrier | Delay | Store) or _only_saves(operation):
        return
    if isinstance(operation, ControlFlowOp):
        for body in _bodies(operation):
            yield from _unrolled_circuit(body, wires)
        return
    _check_values(getattr(operation, "params", ()))
    if isinstance(operation, Measure | Reset | StatePreparation) or _goes_by_matrix(operation):
        yield operation, wires
    elif (definition := _definition(operation)) is not None:
        yield from _unrolled_circuit(definition, wires)
    else:
        raise ValueError(
            f"The circuit has the instruction {operation.name!r}, which has no definition and no "
            "unitary matrix. Define it, or take it out if it is noise."
        )


def _module_of(operation: Operation) -> str:
    """Where its class was written. The classes of Qiskit's singletons have no module."""
    return str(getattr(operation, "base_class", type(operation)).__module__)


def _only_saves(operation: Operation) -> bool:
    if not _module_of(operation).startswith("qiskit_aer."):
        return False
    from qiskit_aer.library.save_instructions.save_data import SaveData

    return isinstance(operation, SaveData)


def _bodies(operation: ControlFlowOp) -> Iterator[QuantumCircuit]:
    """The circuits that a box or a loop runs in turn, whatever the classical bits hold."""
    if isinstance(operation, BoxOp):
        yield operation.body
    elif isinstance(operation, ForLoopOp):
        values, parameter, body = operation.params
        check_length(len(values) * max(len(body), 1))
        for value in values:
            is_used = parameter is not None and parameter in body.parameters
            yield body.assign_parameters({parameter: value}) if is_used else body
    else:
        raise refuse(f"the instruction {operation.name}, which uses classical control")


def _check_values(values: Sequence[Any]) -> None:
    for value in values:
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"The circuit has the angle {value}, and needs finite ones.")
        if isinstance(value, ParameterExpression) and value.parameters:
            raise ValueError(
                "The circuit has parameters without values, such as "
                f"{min(parameter.name for parameter in value.parameters)}. Use assign_parameters."
            )


def _goes_by_matrix(operation: Operation) -> bool:
    """Whether the gate has a matrix of its own, which Qiskit's simulator puts before all else."""
    # Only some versions give an evolution a matrix. Its product formula is what a device runs.
    # The matrix of a gate from OpenQASM 2 is computed from its definition.
    is_derived = _module_of(operation).startswith("qiskit.qasm2.")
    if is_derived or isinstance(operation, PauliEvolutionGate):
        return False
    if not hasattr(operation, "__array__") or not hasattr(operation, "definition"):
        return False
    width = operation.num_qubits
    if width <= MAX_CHECKED_WIRES or isinstance(operation, UnitaryGate):
        return True
    return width <= MAX_MATRIX_WIRES and _definition(operation) is None


def _definition(operation: Operation) -> QuantumCircuit | None:
    """A circuit that does what the operation does, if there is one."""
    if isinstance(operation, AnnotatedOperation):
        return _modified(operation.base_op, operation.modifiers)
    if type(operation) is ControlledGate and _borrows_a_name(operation.base_gate):
        # Qiskit wrote this gate's definition by the names inside it.
        control = ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
        return _modified(operation.base_gate, [control])
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    module = _module_of(operation)
    if module.startswith("qiskit_aer.") and operation.name == "set_statevector":
        return _as_circuit(Initialize(np.asarray(operation.params[0])))
    if module.startswith("qiskit_aer.") and operation.name == "set_stabilizer":
        circuit = QuantumCircuit(operation.num_qubits)
        circuit.reset(circuit.qubits)
        return circuit.compose(operation.params[0].to_circuit())
    return _transpiled(operation) if module.startswith(_LIBRARY_MODULES) else None


def _borrows_a_name(operation: Operation) -> bool:
    """Whether it is, or holds, a user's gate with the name of a standard one."""
    if isinstance(operation, ControlledGate):
        return _borrows_a_name(operation.base_gate)
    if _module_of(operation).startswith(_LIBRARY_MODULES):
        return False
    definition = getattr(operation, "definition", None) or ()
    return operation.name in _STANDARD_NAMES or any(
        _borrows_a_name(item.operation) for item in definition
    )


def _modified(base: Operation, modifiers: Sequence[Any]) -> QuantumCircuit:
    """The base under controls, inverses and powers, which Qiskit applies to its own gates only."""
    circuit = _in_library_gates(base)
    for modifier in modifiers:
        if isinstance(modifier, ControlModifier):
            # A lone gate of the library knows its cheapest controlled form.
            is_lone = len(circuit) == 1 and list(circuit[0].qubits) == circuit.qubits
            gate = circuit[0].operation if is_lone else circuit.to_gate()
            count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
            circuit = _as_circuit(gate.control(count, ctrl_state=state, annotated=False))
        elif isinstance(modifier, InverseModifier):
            circuit = circuit.inverse()
        elif float(modifier.power).is_integer():
            once = circuit.inverse() if modifier.power < 0 else circuit
            check_length(len(once) * abs(int(modifier.power)))
            circuit = circuit.copy_empty_like()
            for _ in range(abs(int(modifier.power))):
                circuit.compose(once, inplace=True)
        elif circuit.num_qubits <= MAX_MATRIX_WIRES:
            circuit = _as_circuit(UnitaryGate(Operator(circuit).power(modifier.power)))
        else:
            raise ValueError(
                f"The circuit has the power {modifier.power} of a gate on {circuit.num_qubits} "
                f"qubits. That takes its matrix, which is built for up to {MAX_MATRIX_WIRES}."
            )
    return circuit


def _in_library_gates(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    for gate, qubits in _unrolled(operation, list(range(operation.num_qubits))):
        if isinstance(gate, Measure | Reset):
            raise refuse(f"a {gate.name} under a control, an inverse or a power")
        is_library = _module_of(gate).startswith(_LIBRARY_MODULES)
        circuit.append(gate if is_library else UnitaryGate(gate.to_matrix()), qubits)
    return circuit


def _as_circuit(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def _transpiled(library_gate: Operation) -> QuantumCircuit:
    return transpile(
        _as_circuit(library_gate),
        basis_gates=["cx", "u"],
        optimization_level=0,
        qubits_initially_zero=False,
    )
