"""A gate as a matrix on some wires, and what is done with lists of gates."""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder
from pl_vdsp._circuit.circuit import CZ
from pl_vdsp._circuit.multiplexer import multiplexer
from pl_vdsp._support.types import Array


class Gate(NamedTuple):
    """A unitary ``matrix``, in whose indices the first of the ``wires`` is the highest bit.

    A *basic* gate is a global phase, which has no wires, a gate on one wire, or a CZ. Any other
    gate has basic ``parts`` on the wires 0, 1, … whose product is the matrix, or None if it is too
    wide to have been decomposed.
    """

    wires: tuple[int, ...]
    matrix: Array
    parts: Sequence["Gate"] | None = None

    @classmethod
    def phase(cls, angle: float) -> "Gate":
        return cls((), np.array([[cmath.exp(1j * angle)]]))

    def moved_to(self, wires: Sequence[int]) -> "Gate":
        """The same gate with wire k on ``wires[k]``."""
        return self._replace(wires=tuple(wires[wire] for wire in self.wires))


def basic_gates(gates: Iterable[Gate]) -> list[Gate] | None:
    """The same in basic gates, or None if one has no parts."""
    basic = []
    for gate in gates:
        if len(gate.wires) < 2 or gate.matrix is CZ:
            basic.append(gate)
        elif gate.parts is None:
            return None
        else:
            basic += [part.moved_to(gate.wires) for part in gate.parts]
    return basic


def as_circuit(gates: Iterable[Gate], num_qubits: int) -> Circuit | None:
    """The gates in our gate set, with their global phase, or None if one has no parts."""
    basic = basic_gates(gates)
    if basic is None:
        return None
    builder, phase = CircuitBuilder(num_qubits), 0.0
    for wires, matrix, _ in basic:
        if len(wires) == 2:
            builder.cz(*wires)
        elif len(wires) == 1:
            builder.rotate(wires[0], np.real_if_close(matrix))
        else:
            phase += cmath.phase(matrix.item())
    built = builder.build()
    return built.with_phase(built.phase + phase)


def product(gates: Iterable[Gate], wires: Sequence[int]) -> Array:
    """The matrix on ``wires`` of the gates, which are in the order of time."""
    size = 2 ** len(wires)
    tensor = np.eye(size).reshape(*[2] * len(wires), size)
    for gate in gates:
        axes = [wires.index(wire) for wire in gate.wires]
        order = axes + [axis for axis in range(tensor.ndim) if axis not in axes]
        in_front = tensor.transpose(order)
        applied = gate.matrix @ in_front.reshape(len(gate.matrix), -1)
        tensor = applied.reshape(in_front.shape).transpose(np.argsort(order))
    return tensor.reshape(size, size)


def fused(gates: Iterable[Gate], width: int) -> Iterator[Gate]:
    """The same unitary in fewer gates: those that follow one another on ``width`` wires join."""
    # Each wire is in at most one open block, so the open blocks commute.
    blocks: dict[tuple[int, ...], list[Gate]] = {}
    block_of: dict[int, tuple[int, ...]] = {}
    for gate in gates:
        met = {block_of[wire] for wire in gate.wires if wire in block_of}
        wires, members = set(gate.wires), blocks.pop((), []) if not gate.wires else []
        for block in sorted(met, key=lambda block: (len(block), block)):
            for wire in block:
                del block_of[wire]
            if len(wires.union(block)) <= max(width, len(gate.wires)):
                wires.update(block)
                members += blocks.pop(block)
            else:
                yield Gate(block, product(blocks.pop(block), block))
        joined = tuple(sorted(wires))
        blocks[joined] = [*members, gate]
        block_of.update(dict.fromkeys(joined, joined))
    for block in sorted(blocks):
        yield Gate(block, product(blocks[block], block))


def preparing(vector: Array) -> list[Gate]:
    """Basic gates on the wires 0, 1, … that take |0…0⟩ to a normalised vector, with its phase."""
    if len(vector) == 1:
        return [Gate.phase(cmath.phase(vector.item()))]
    wire = len(vector).bit_length() - 2
    pairs = vector.reshape(-1, 2)
    norms = np.linalg.norm(pairs, axis=1)
    # Where a pair vanishes any gate will do, and that of the largest pair is likely to save CZ.
    source = np.where(norms > 1e-150, np.arange(len(norms)), norms.argmax())
    top, bottom = (pairs[source] / norms[source, None]).T
    unitaries = np.array([[top, -bottom.conj()], [bottom, top.conj()]]).transpose(2, 0, 1)
    (matrices, controls), diagonals = multiplexer(unitaries, range(wire))
    gates = [*preparing(norms * diagonals[:, 0]), Gate((wire,), matrices[0])]
    for control, matrix in zip(controls, matrices[1:], strict=True):
        gates += [Gate((control, wire), CZ), Gate((wire,), matrix)]
    return gates
