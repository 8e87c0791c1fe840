"""A layout as PennyLane's gates, with one two-qubit gate for each CZ in either basis."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operation
from pennylane.typing import TensorLike
from pennylane.wires import Wires

from pl_vdsp._circuit import Layout
from pl_vdsp._circuit.slots import slot_after
from pl_vdsp._support.types import RealArray

# RY(π/2) on the target, a CNOT and then RY(−π/2) make a CZ.
_QUARTER_TURN = np.pi / 2
# A phase this near to a multiple of π differs from it only by rounding.
_PHASE_TOLERANCE = 1e-12


def with_cz(angles: TensorLike, wires: Wires, layout: Layout) -> list[Operation]:
    """The layout's RY, RZ and CZ gates in the order of time, and then any global phase."""
    return _gates(angles, wires, layout, np.zeros(layout.num_angles), _cz)


def with_cnot(angles: TensorLike, wires: Wires, layout: Layout) -> list[Operation]:
    """The same operator with CNOT, whose quarter turns are merged into the RY beside them.

    In a complex layout an RZ stands between a CNOT and the RY before it, so that turn stays.
    """
    shifts = np.zeros(layout.num_angles)
    latest_slot = list(range(layout.num_qubits))
    for gate, (control, target) in enumerate(layout.pairs):
        if not layout.is_complex:
            shifts[latest_slot[target]] += _QUARTER_TURN
        latest_slot[control] = slot_after(layout.num_qubits, gate, 0)
        latest_slot[target] = slot_after(layout.num_qubits, gate, 1)
        shifts[latest_slot[target] * layout.angles_per_slot] -= _QUARTER_TURN

    def entangle(pair: Wires) -> list[Operation]:
        if layout.is_complex:
            return [qml.RY(_QUARTER_TURN, pair[1]), qml.CNOT(pair)]
        return [qml.CNOT(pair)]

    return _gates(angles, wires, layout, shifts, entangle)


def count_with_cz(layout: Layout, is_batch: bool) -> dict[Any, int]:
    """The most gates of each kind that :func:`with_cz` gives."""
    slots = len(layout.slot_wires)
    counts = {
        qml.RY: slots,
        qml.RZ: slots if layout.is_complex else 0,
        qml.CZ: layout.cx_count,
        qml.resource_rep(qml.PauliRot, pauli_word="I") if is_batch else qml.GlobalPhase: 1,
    }
    return {gate: count for gate, count in counts.items() if count}


def count_with_cnot(layout: Layout, is_batch: bool) -> dict[Any, int]:
    """The most gates of each kind that :func:`with_cnot` gives.

    Even a real layout counts a turn for each CNOT. That breaks the tie on a device with both
    gates, where a noise model for CZ must still find them.
    """
    counts = count_with_cz(layout, is_batch)
    if counts.pop(qml.CZ, 0):
        counts[qml.CNOT] = layout.cx_count
        counts[qml.RY] += layout.cx_count
    return counts


def _gates(
    angles: TensorLike,
    wires: Wires,
    layout: Layout,
    shifts: RealArray,
    entangle: Callable[[Wires], list[Operation]],
) -> list[Operation]:
    """The gates with ``shifts`` added to their angles, and ``entangle(pair)`` for each CZ."""
    half_turns = _fixed_half_turns(angles)
    if half_turns is not None and half_turns % 2:
        shifts[0] += 2 * np.pi  # RY(θ + 2π) = −RY(θ)
    operations = []
    for name, positions, index in layout.gates():
        labels = Wires([wires[k] for k in positions])
        if index is None:
            operations += entangle(labels)
        else:
            angle = angles[..., index] + shifts[index] if shifts[index] else angles[..., index]
            operations.append(getattr(qml, name)(angle, wires=labels))
    if half_turns is None:
        operations.append(_phase_gate(angles[..., -1], wires))
    return operations


def _fixed_half_turns(angles: TensorLike) -> int | None:
    """The global phase over π, if that is a whole number which no gradient can move.

    Such a phase needs no gate of its own, and OpenQASM 2 has none to write it with.
    """
    if qml.math.get_interface(angles) != "numpy" or np.ndim(angles) > 1:
        return None
    phase = float(angles[-1])
    if not np.isfinite(phase):
        return None
    half_turns = round(phase / np.pi)
    return half_turns if abs(phase - half_turns * np.pi) < _PHASE_TOLERANCE else None


def _phase_gate(phase: TensorLike, wires: Wires) -> Operation:
    """The operation exp(i·phase).

    default.qubit cannot apply a NumPy batch of ``GlobalPhase`` to a torch state, as it must when
    trainable layers follow a batch of data. A rotation about the identity is the same operator.
    Either needs a wire, or ``metric_tensor`` cannot control its generator.
    """
    if qml.math.ndim(phase):
        return qml.PauliRot(-2 * phase, "I", wires[0])
    return qml.GlobalPhase(-phase, wires[0])


def _cz(pair: Wires) -> list[Operation]:
    return [cz_of_one_cnot(pair)]


def cz_of_one_cnot(pair: Wires) -> Operation:
    """A ``qml.CZ`` that decomposes into one CNOT, where PennyLane's own rule spends two.

    Without the graph system a template is never told the gate set, so it must give a CZ that
    suits both. The rule is set on this one gate: noise models match a gate by its very class,
    which rules out a subclass, and other people's CZ are not ours to change.
    """
    gate = qml.CZ(pair)
    if not qml.capture.enabled():
        gate.compute_decomposition = cz_from_cnot
        gate.adjoint = partial(cz_of_one_cnot, pair)
    return gate


def cz_from_cnot(wires: Wires) -> list[Operation]:
    """A CZ as one CNOT between two quarter turns."""
    return [qml.RY(_QUARTER_TURN, wires[1]), qml.CNOT(wires), qml.RY(-_QUARTER_TURN, wires[1])]
