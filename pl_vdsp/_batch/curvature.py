"""The curvature G = −∂²R/∂θ² of the overlap R = Re⟨x|φ(θ)⟩ in a circuit's angles θ."""

import numpy as np

from pl_vdsp._batch.sample import overlap_with
from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.simulate import circuit_vector
from pl_vdsp._support.types import Array, RealArray


def curvature(circuit: Circuit, amplitudes: Array | None = None, loss: float = 0.0) -> RealArray:
    """G for the normalised ``amplitudes``, by default the circuit's own, when it is Re(J†J).

    A real layout cannot turn the phase, so its last angle is left out. G is as precise as it has
    to be for a descent to this ``loss``.
    """
    layout, slots = circuit.layout, circuit.slots
    if amplitudes is None:
        bra = circuit_vector(circuit.with_phase(0.0))
    else:
        bra = amplitudes * np.exp(-1j * circuit.phase)
    overlap = overlap_with(bra if layout.is_complex else bra.real, layout.is_complex)
    contraction = overlap.plan(layout.pairs, loss)
    # The state's derivative in an angle is half the state with that angle turned by π.
    turns = np.pi * np.eye(slots.size).reshape(-1, *slots.shape)
    second = contraction.real_slopes(slots + turns) / 2
    if layout.is_complex:
        value, slopes = contraction.value(slots)
        column = -slopes.imag.reshape(-1, 1)
        second = np.block([[second, column], [column.T, -value.real]])
    return -(second + second.T) / 2
