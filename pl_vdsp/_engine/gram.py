"""The Gram-matrix theorem: a bond's Schmidt values after a gate, without applying the gate.

Write the state as Σᵢ λᵢ |Lᵢ⟩|Rᵢ⟩ and the gate as Σ_α A_α ⊗ B_α. Kerppo, Steadman, Niemimäki and
Lahtinen show that the new squared Schmidt values are the eigenvalues of::

    K = D · G_L · D · G_Rᵀ                      D = diag(λ), once for each α
    G_L[(i,α),(j,β)] = ⟨Lᵢ| A_α† A_β |Lⱼ⟩       G_R[(i,α),(j,β)] = ⟨Rᵢ| B_α† B_β |Rⱼ⟩

We take the four |x⟩⟨a| as the A_α. Then G_L = C†·C is the same for every gate, with the bond's left
tensor as C, and G_R is linear in four blocks ⟨Rᵢ|b⟩⟨d|Rⱼ⟩. So all of the Hermitian form
H = C·D·G_Rᵀ·D·C† that depends on the state is multiplied out once, and a gate g only mixes it::

    H[(x,l),(y,m)] = Σ g[xz, p] · conj(g[yz, q]) · blocks[p, q, l, m]
"""

from dataclasses import dataclass

import numpy as np

from pl_vdsp._engine.mps import MPS
from pl_vdsp._support.types import Array, RealArray


@dataclass(frozen=True)
class Cut:
    """All that the Gram-matrix theorem needs to know of one bond. It serves every gate there.

    Attributes:
        bond: Gates act on qubits ``bond`` and ``bond + 1``.
        blocks: [both qubits, both qubits, bond to their left, the same].
    """

    bond: int
    blocks: Array

    @classmethod
    def from_mps(cls, state: MPS, bond: int, max_bond: int | None = None) -> "Cut":
        """The cut through one bond of a state.

        Args:
            state: The state.
            bond: The cut lies after this site.
            max_bond: Use only so many Schmidt values of the bond to its left. By default all count.

        Returns:
            The cut.

        Raises:
            ValueError: If the state has no such bond.
        """
        if not 0 <= bond < state.num_qubits - 1:
            raise ValueError(f"bond must be from 0 to {state.num_qubits - 2}, got {bond}.")
        pair = (state.weights[bond][:, None, None] * state.pair(bond))[:max_bond]
        return cls(bond, np.tensordot(pair, pair.conj(), (2, 2)).transpose(1, 3, 0, 2).copy())

    def spectra(self, gates: Array) -> RealArray:
        """The bond's Schmidt values after each of several gates.

        They come from their squares, so those under about 1e-7 are rounding error.

        Args:
            gates: An array [gate, 4, 4] of unitaries.

        Returns:
            A row for each gate, largest value first.
        """
        gates = gates.reshape(len(gates), 2, 2, 4)
        mixtures = np.einsum("gxzp,gyzq->gxypq", gates, gates.conj())
        hermitian = np.tensordot(mixtures, self.blocks, 2).transpose(0, 1, 3, 2, 4)
        squares = np.linalg.eigvalsh(hermitian.reshape(len(gates), 2 * self.blocks.shape[2], -1))
        return np.sqrt(np.maximum(squares[:, ::-1], 0.0))
