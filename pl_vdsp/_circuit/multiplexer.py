"""A one-qubit gate that depends on other wires, up to a diagonal gate.

This is the uniformly controlled gate of Bergholm, Vartiainen, Möttönen and Salomaa (Phys. Rev. A
71, 052330). With m controls it takes 2^m − 1 CZ, and real gates stay real.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit.builder import CircuitBuilder
from pl_vdsp._support.types import Array

# An entry of a unitary that is smaller than this is a rounding error.
_ROUNDING = 1e-14


class WireGates(NamedTuple):
    """One wire's 2×2 ``matrices`` in the order of time, and between each two a CZ to a control."""

    matrices: list[Array]
    controls: list[int]

    def add_to(self, builder: CircuitBuilder, wire: int) -> None:
        builder.rotate(wire, self.matrices[0])
        for control, matrix in zip(self.controls, self.matrices[1:], strict=True):
            builder.cz(control, wire).rotate(wire, matrix)


def multiplexer(unitaries: Array, controls: Sequence[int]) -> tuple[WireGates, Array]:
    """Gates V and diagonals D with ``unitaries[k]`` = Vₖ · diag(``D[k]``).

    Vₖ is what the gates do while the ``controls`` hold k, most significant bit first. A control
    that changes nothing but the diagonal takes no CZ.
    """
    if not controls:
        return WireGates([unitaries[0]], []), np.ones((1, 2), unitaries.dtype)
    if_zero, if_one = np.split(unitaries, 2)
    ratios = _dagger(if_zero) @ if_one
    if np.abs(ratios[:, 0, 1]).max() < _ROUNDING:
        gates, diagonals = multiplexer(if_zero, controls[1:])
        return gates, np.concatenate([diagonals, diagonals * ratios.diagonal(axis1=1, axis2=2)])

    # These phases make each ratio a reflection, which is what one CZ can switch on.
    first = _unit(ratios[:, 0, 0])
    phases = np.stack([first, -_unit(np.linalg.det(ratios)) / first], axis=1)
    reflections = ratios * phases.conj()[:, None, :]
    before = _dagger(np.linalg.eigh(reflections)[1][:, :, ::-1])
    later, between = multiplexer(if_zero @ _dagger(before), controls[1:])
    earlier, diagonals = multiplexer(between[:, :, None] * before, controls[1:])
    gates = WireGates(
        earlier.matrices + later.matrices, [*earlier.controls, controls[0], *later.controls]
    )
    return gates, np.concatenate([diagonals, diagonals * phases])


def _dagger(matrices: Array) -> Array:
    return matrices.conj().transpose(0, 2, 1)


def _unit(numbers: Array) -> Array:
    """Each number over its modulus, or 1 where it is too small to have a phase."""
    numbers = np.where(np.abs(numbers) < _ROUNDING, 1, numbers)
    return np.asarray(numbers / np.abs(numbers))
