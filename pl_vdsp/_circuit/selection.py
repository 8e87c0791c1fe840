"""Prepare one of several states of a layout, as other wires choose.

The layout's CZ are the same for every state, so only its slots need controls. Each slot becomes a
multiplexer up to a diagonal, which moves back through the CZ into the slot before it. At the start
the wires are in ``|0…0⟩``, so all that is left is one phase for each state.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
import scipy.linalg

from pl_vdsp._circuit.builder import CircuitBuilder
from pl_vdsp._circuit.circuit import Circuit
from pl_vdsp._circuit.layout import Gate, Layout
from pl_vdsp._circuit.multiplexer import WireGates, multiplexer
from pl_vdsp._circuit.slots import gate_before, side_of
from pl_vdsp._support.types import Array, RealArray

# A rotation by less than this is a rounding error, and is left out.
_NO_TURN = 1e-14


class _Step(NamedTuple):
    """A gate with the value of its angle, which is None for a CZ."""

    gate: Gate
    angle: float | None


def selection(layout: Layout, rows: RealArray, width: int) -> tuple[tuple[Gate, ...], RealArray]:
    """Gates and their angles that take |k⟩|0…0⟩ to |k⟩ times the state with the angles ``rows[k]``.

    The first ``width`` wires hold k. A k past the last row leaves the other wires in ``|0…0⟩``.
    """
    # With every angle zero, a layout leaves |0…0⟩ as it is.
    rows = np.pad(rows, ((0, 2**width - len(rows)), (0, 0)))
    slots, phases = _multiplexed_slots(layout, rows, width)
    circuit = _joined(layout, slots, width)
    steps = list(_phase_steps(np.angle(phases) + rows[:, -1] + circuit.phase, width))
    for gate in circuit.layout.gates():
        steps.append(_Step(gate, None if gate.angle is None else circuit.angles[gate.angle]))

    gates, angles = list[Gate](), list[float]()
    for gate, angle in steps:
        if angle is None:
            gates.append(gate)
        elif abs(angle) > _NO_TURN:
            gates.append(gate._replace(angle=len(angles)))
            angles.append(angle)
    return tuple(gates), np.array(angles)


def _multiplexed_slots(
    layout: Layout, rows: RealArray, width: int
) -> tuple[list[WireGates], Array]:
    """The gates that stand for each slot, and the factor that each state then lacks."""
    matrices = np.stack([Circuit(layout, row).matrices() for row in rows], axis=1)
    diagonals = np.ones((layout.num_qubits, len(rows), 2), matrices.dtype)
    slots = []
    for slot, wire in reversed(list(enumerate(layout.slot_wires))):
        unitaries = diagonals[wire][:, :, None] * matrices[slot]
        gates, diagonals[wire] = multiplexer(unitaries, range(width))
        slots.append(gates)
    return slots[::-1], diagonals[:, :, 0].prod(axis=0)


def _joined(layout: Layout, slots: list[WireGates], width: int) -> Circuit:
    """The layout's CZ with these gates for its slots. No index wire is rotated."""
    n = layout.num_qubits
    builder = CircuitBuilder(width + n)
    for slot, wire in enumerate(layout.slot_wires):
        if slot >= n and side_of(n, slot) == 0:
            a, b = layout.pairs[gate_before(n, slot)]
            builder.cz(width + a, width + b)
        slots[slot].add_to(builder, width + wire)
    return builder.build()


def _phase_steps(phases: RealArray, width: int) -> Iterator[_Step]:
    """Give |k⟩|0…0⟩ the phase ``phases[k]``, with at most 2^width − 2 CZ."""
    for wire in reversed(range(width)):
        if_zero, if_one = phases.reshape(-1, 2).T
        yield from _multiplexed_rz(if_one - if_zero, wire)
        phases = (if_zero + if_one) / 2
    # On a wire in |0⟩ an RZ is a global phase, and one that OpenQASM 2 can say.
    yield _rotation("RZ", width, -2 * phases[0])


def _multiplexed_rz(angles: RealArray, wire: int) -> Iterator[_Step]:
    """RZ(``angles[k]``) while the wires before ``wire`` hold k, by CNOTs along a Gray code."""
    if np.ptp(angles) < _NO_TURN:
        yield _rotation("RZ", wire, angles[0])
        return
    by_parity = scipy.linalg.hadamard(len(angles)) @ angles / len(angles)
    codes = [count ^ (count >> 1) for count in range(len(angles))]
    for code, following in zip(codes, [*codes[1:], 0], strict=True):
        control = wire - (code ^ following).bit_length()
        yield _rotation("RZ", wire, by_parity[code])
        yield _rotation("RY", wire, -math.pi / 2)
        yield _Step(Gate("CZ", (control, wire), None), None)
        yield _rotation("RY", wire, math.pi / 2)


def _rotation(name: Literal["RY", "RZ"], wire: int, angle: float) -> _Step:
    return _Step(Gate(name, (wire,), None), angle)
