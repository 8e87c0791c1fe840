"""Schmidt values as a differentiable function of a circuit's angles, with no SVD differentiated.

For any loss E of the Schmidt values of φ = W†ψ,

    dE = Re⟨λ|dφ⟩ = Re⟨ψ|dW|λ⟩        λ = Σₖ Σᵢ (∂E/∂Λᵏᵢ) |Lᵏᵢ⟩|Rᵏᵢ⟩

so the gradient is that of an overlap. It stays finite where Schmidt values coincide or vanish.
"""

import math

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.mps import MPS, apply_in_a_sweep
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._support.types import Array, RealArray

_COARSE_CUTOFF = 1e-5
# A sweep applies up to so many layers of CZ, and holds one more site than that as a dense block.
_LAYERS_A_SWEEP = 6


def check_suits(layout: Layout, state: MPS) -> None:
    """Refuse a layout that cannot act on this chain."""
    if layout.num_qubits != state.num_qubits or not layout.is_chain:
        raise ValueError(
            f"The state needs {state.num_qubits} qubits and each CZ on wires (k, k + 1), got "
            f"{layout}."
        )
    if state.is_complex and not layout.is_complex:
        raise ValueError("The state is complex, so the layout needs is_complex=True.")


class Spectrum:
    """The Schmidt values of ``state`` after the inverse of ``circuit``.

    Args:
        circuit: The circuit U†.
        state: The state ψ.
        width: The least number of columns in :attr:`values`.

    Attributes:
        values: One row for each bond, largest first, padded with zeros to at least ``width``.

    Raises:
        ValueError: If the gates are not between neighbours of the state's chain, or are real while
            the state is complex.
    """

    def __init__(self, circuit: Circuit, state: MPS, width: int = 1) -> None:
        check_suits(circuit.layout, state)
        self._circuit, self._state = circuit, state
        self._reduced = _undo_in_sweeps(circuit, state)
        rows = self._reduced.schmidt_values
        self.values = np.zeros((len(rows), max([width, *map(len, rows)])))
        for bond, row in enumerate(rows):
            self.values[bond, : len(row)] = row

    def pull_back(self, slopes: RealArray) -> RealArray:
        """The gradient of a loss of the Schmidt values in the circuit's angles.

        Args:
            slopes: The loss's derivative in each of :attr:`values`.

        Returns:
            An array in the shape of the circuit's ``slots``.
        """
        layout = self._circuit.layout
        if not layout.cx_count:
            return np.zeros_like(self._circuit.slots)
        overlap = Overlap(self._state.tensors, self._costate(slopes), is_complex=layout.is_complex)
        # Planning for a large loss gives single precision, whose rounding a coarse cutoff hides.
        loss = 1.0 if self._state.truncation.cutoff > _COARSE_CUTOFF else 0.0
        return overlap.plan(layout.pairs, loss).real_part(self._circuit.slots)[1]

    def _costate(self, slopes: RealArray) -> list[Array]:
        """λ as an MPS. Its bonds have two halves: before and after the bond that was reweighted."""
        tensors = []
        for site, tensor in enumerate(self._reduced.tensors[:-1]):
            values = self._reduced.schmidt_values[site]
            left, _, right = tensor.shape
            doubled = np.zeros((2 * left, 2, 2 * right), tensor.dtype)
            doubled[:left, :, :right] = doubled[left:, :, right:] = tensor
            doubled[:left, :, right:] = tensor * (slopes[site, :right] / values)
            tensors.append(doubled if site else doubled[:left])
        last = self._reduced.tensors[-1]
        return [*tensors, np.concatenate([np.zeros_like(last), last])]


def _undo_in_sweeps(circuit: Circuit, state: MPS) -> MPS:
    """``state`` after the inverse of the circuit, with a decomposition for each bond and sweep.

    A wall has several gates for each of those, so this is quicker than a decomposition a gate.
    """
    state, layout = state.copy(), circuit.layout
    levels, inverses = layout.levels, circuit.blocks().conj().transpose(0, 2, 1)
    depth = max(levels, default=0)
    sweeps: list[list[tuple[int, Array]]] = [[] for _ in range(math.ceil(depth / _LAYERS_A_SWEEP))]
    for level, bond, gate in zip(levels, layout.bonds, inverses, strict=True):
        sweeps[(level - 1) * len(sweeps) // depth].append((bond, gate))
    for gates in reversed(sweeps):
        apply_in_a_sweep(state, gates[::-1])
    for site, opening in enumerate(circuit.matrices()[: state.num_qubits]):
        state.rotate(site, opening.conj().T)
    return state
