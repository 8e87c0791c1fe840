"""The probabilities of a target's outcomes, from a dense vector or from an MPS of any width."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pl_vdsp._support.limits import MAX_DENSE_QUBITS
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets import Target, chain
from pl_vdsp.hardware._common.distributions import as_bits, shot_noise

#: An MPS is sampled and evaluated on this many outcomes at a time, which bounds the memory.
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class TargetOdds:
    """|ψ|² as a ``vector``, or past the limit of dense vectors as right-canonical ``tensors``.

    Attributes:
        shape: The grid that the outcomes fill.
    """

    shape: tuple[int, ...]
    vector: RealArray | None = None
    tensors: Sequence[Array] = ()

    @classmethod
    def of(cls, target: Target) -> "TargetOdds":
        if target.num_qubits <= MAX_DENSE_QUBITS:
            return cls(target.shape, vector=np.abs(target.state()) ** 2)
        return cls(target.shape, tensors=chain.compress(target.tensors or (), 0.0)[0])

    def marginal(self, wires: Sequence[int]) -> RealArray:
        """The distribution of the bits on these wires, which must be in rising order."""
        if self.vector is not None:
            by_wire = self.vector.reshape([2] * (len(self.vector).bit_length() - 1))
            return np.ravel(by_wire.sum(axis=tuple(set(range(by_wire.ndim)) - set(wires))))
        # For each value of the bits so far, the density matrix on the next bond.
        densities = np.ones((1, 1, 1))
        for wire, tensor in enumerate(self.tensors[: wires[-1] + 1]):
            branches = [tensor[:, bit].conj().T @ densities @ tensor[:, bit] for bit in (0, 1)]
            if wire in wires:
                densities = np.stack(branches, axis=1).reshape(-1, *branches[0].shape[1:])
            else:
                densities = branches[0] + branches[1]
        marginal: RealArray = np.maximum(np.trace(densities, axis1=1, axis2=2).real, 0)
        return marginal

    def distance(self, weights: Mapping[str, float]) -> float:
        """For an MPS, the Hellinger distance from counts or probabilities by bit string."""
        return self._distance(as_bits(weights), np.array(list(weights.values())))

    def shot_noise(self, shots: int) -> float:
        """The Hellinger distance of so many shots of the target itself."""
        if self.vector is not None:
            return shot_noise(self.vector, shots)
        rng = np.random.default_rng(0)
        sizes = [min(_BATCH, shots - done) for done in range(0, shots, _BATCH)]
        bits = np.concatenate([chain.sample(self.tensors, k, rng).astype(np.uint8) for k in sizes])
        return self._distance(*np.unique(bits, axis=0, return_counts=True))

    def _distance(self, bits: Array, weights: Array) -> float:
        """Only the outcomes that were seen add to Σ √(pq)."""
        parts = np.split(bits, range(_BATCH, len(bits), _BATCH))
        moduli = np.concatenate([abs(chain.amplitudes_at(self.tensors, part)) for part in parts])
        return float(np.sqrt(max(1 - moduli @ np.sqrt(weights / weights.sum()), 0)))
