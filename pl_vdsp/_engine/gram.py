"""The Gram-matrix theorem: a bond's Schmidt values after a gate, without applying the gate.

Write the state as Σᵢ λᵢ |Lᵢ⟩|Rᵢ⟩ and the gate as Σ_α σ_α A_α ⊗ B_α, with r terms. The new squared
Schmidt values are the eigenvalues of the rχ × rχ matrix::

    K = D · G_L · D · G_Rᵀ                      D = diag(λ ⊗ σ)
    G_L[(i,α),(j,β)] = ⟨Lᵢ| A_α† A_β |Lⱼ⟩       G_R[(i,α),(j,β)] = ⟨Rᵢ| B_α† B_β |Rⱼ⟩

It is due to Kerppo, Steadman, Niemimäki and Lahtinen.
"""

from dataclasses import dataclass

import numpy as np

from pl_vdsp._engine.mps import MPS, svd
from pl_vdsp._support.types import Array, RealArray

# Operator Schmidt values below this are rounding error.
_RANK_TOLERANCE = 1e-12
# A Gram matrix may be singular. This lets Cholesky factor it, and moves eigenvalues by as little.
_JITTER = 4e-15


@dataclass(frozen=True)
class Cut:
    """All that the theorem needs to know of one bond. It serves every gate there.

    Attributes:
        values: The Schmidt values λ.
        left: ⟨Lᵢ|a⟩⟨b|Lⱼ⟩ on the qubit beside the cut, as [a, b, i, j].
        right: The same for the right side.
    """

    values: RealArray
    left: Array
    right: Array

    @classmethod
    def from_mps(cls, state: MPS, bond: int, max_bond: int | None = None) -> "Cut":
        """The cut after site ``bond``, with its ``max_bond`` largest Schmidt values."""
        weighted = state.weights[bond][:, None, None] * state.tensors[bond]
        left, values, basis = svd(weighted.reshape(-1, weighted.shape[2]))
        left = left[:, :max_bond].T.reshape(-1, len(weighted), 2).transpose(0, 2, 1)
        right = np.tensordot(basis[:max_bond], state.tensors[bond + 1], 1)
        return cls(values[:max_bond], _blocks(left), _blocks(right))

    def spectra(self, gates: Array) -> RealArray:
        """The Schmidt values after each of a stack of 4×4 gates, largest first.

        They come from their squares, so those under about 1e-7 are rounding error.
        """
        count = len(gates)
        by_wire = gates.reshape(count, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(count, 4, 4)
        a, sigma, b = np.linalg.svd(by_wire)
        rank = int(np.count_nonzero(sigma.max(axis=0) > _RANK_TOLERANCE))
        g_left = _gram(self.left, a.transpose(0, 2, 1)[:, :rank])
        g_right = _gram(self.right, b[:, :rank])
        d = (sigma[:, :rank, None] * self.values).reshape(count, -1)
        # With G_L = C·C†, the Hermitian C† · D·G_Rᵀ·D · C has the eigenvalues of K.
        factor = d[:, :, None] * np.linalg.cholesky(g_left + _JITTER * np.eye(d.shape[1]))
        hermitian = factor.conj().transpose(0, 2, 1) @ g_right.transpose(0, 2, 1) @ factor
        return np.sqrt(np.maximum(np.linalg.eigvalsh(hermitian)[:, ::-1], 0.0))


def _blocks(vectors: Array) -> Array:
    """From Schmidt vectors [i, qubit at the cut, rest] to their blocks [a, b, i, j]."""
    return np.tensordot(vectors.conj(), vectors, (2, 2)).transpose(1, 3, 0, 2)


def _gram(blocks: Array, operators: Array) -> Array:
    """G[gate, (α, i), (β, j)], from flat one-qubit operators [gate, α, 4]."""
    count, rank, _ = operators.shape
    operators = operators.reshape(count, rank, 2, 2)
    products = np.einsum("gxca,gycb->gxyab", operators.conj(), operators)
    gram = np.tensordot(products, blocks, 2).transpose(0, 1, 3, 2, 4)
    return gram.reshape(count, rank * blocks.shape[2], -1)
