"""Circuits for Qiskit and as OpenQASM.

Qiskit takes qubit 0 as the least significant bit, so wire ``k`` becomes qubit ``n − 1 − k``. The
amplitudes then agree index for index.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import ParameterVector

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.layout import Gate
from pl_vdsp._support.version import __version__

__all__ = ["QuantumCircuit", "from_gates", "parameterised", "to_qasm", "to_qiskit"]

_WIRE_ORDERS = {
    "qiskit": "q[0] is the least significant bit, as in Qiskit. PennyLane reads it reversed.",
    "pennylane": "q[0] is the most significant bit, as in PennyLane. Qiskit reads it reversed.",
}
# Qiskit writes 1e-10 as "1.e-10", which tket reads as Euler's number less 10.
_BARE_MANTISSA = re.compile(r"(?<![\d.])(\d+)\.?(?=e[-+]?\d)")


def to_qiskit(circuit: Circuit) -> QuantumCircuit:
    """The same gates and global phase, as ``ry``, ``rz`` and ``cz``."""
    return _build(circuit.layout, circuit.angles.tolist())


def parameterised(layout: Layout, name: str) -> QuantumCircuit:
    """The same with a ``ParameterVector`` of this name for the angles, the global phase last."""
    if not isinstance(name, str):
        raise TypeError(f"The name of the parameters must be a string, got {name!r}.")
    return _build(layout, ParameterVector(name, layout.num_angles))


def _build(layout: Layout, angles: Sequence[Any]) -> QuantumCircuit:
    exported = from_gates(layout.num_qubits, layout.gates(), angles)
    exported.global_phase = angles[-1]
    return exported


def from_gates(num_qubits: int, gates: Iterable[Gate], angles: Sequence[Any]) -> QuantumCircuit:
    """These gates, each with the angle that it indexes."""
    exported = QuantumCircuit(num_qubits, metadata={"pl_vdsp_version": __version__})
    append = {"RY": exported.ry, "RZ": exported.rz, "CZ": exported.cz}
    for name, wires, index in gates:
        parameters = () if index is None else (angles[index],)
        append[name](*parameters, *(num_qubits - 1 - wire for wire in wires))
    return exported


def to_qasm(circuit: Circuit, version: int = 2, *, wire_order: str = "qiskit") -> str:
    """The same gates as OpenQASM 3, or as OpenQASM 2, which cannot say the global phase.

    With ``wire_order="pennylane"``, wire ``k`` is ``q[k]``. A comment states the order.
    """
    if version not in (2, 3):
        raise ValueError(f"The OpenQASM version must be 2 or 3, got {version!r}.")
    if wire_order not in list(_WIRE_ORDERS):
        raise ValueError(f"wire_order must be 'qiskit' or 'pennylane', got {wire_order!r}.")
    exported = to_qiskit(circuit)
    if wire_order == "pennylane":
        exported = exported.reverse_bits()
    if version == 2:
        header, *statements = qasm2.dumps(exported).splitlines()
    else:
        # Qiskit's exporter drops the global phase, and by default rounds angles to fractions of π.
        header, *statements = qasm3.dumps(exported, disable_constants=True).splitlines()
        statements.append(f"gphase({circuit.phase!r});")
    statements = [_BARE_MANTISSA.sub(r"\1.0", statement) for statement in statements]
    comments = [f"// Made by pl-vdsp {__version__}.", f"// Wire order: {_WIRE_ORDERS[wire_order]}"]
    return "\n".join([header, *comments, *statements, ""])
