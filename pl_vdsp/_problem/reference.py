"""The whole target, against which every reported fidelity is measured."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.mps import MPS, Truncation, inner, inner_with_dense, merge
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._engine.permutations import undo_permutations
from pl_vdsp._engine.simulate import (
    DENSE_QUBITS,
    circuit_mps,
    circuit_vector,
    is_quicker_dense,
    undo,
)
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target
from pl_vdsp._targets.sparse import MAX_TERMS

# Simulating a circuit may drop Schmidt values below this, which moves no fidelity by 1e-10.
_FAITHFUL = Truncation(cutoff=1e-11)
# The most weight that reordering an MPS may lose, and the bond dimension that it may reach.
_MAX_LOST_WEIGHT, _REORDERING = 1e-12, Truncation(cutoff=1e-11, max_bond=256)
# The most amplitudes that measuring a whole front may go through.
_MAX_FRONT_AMPLITUDES = 2**29


@dataclass(frozen=True, eq=False)
class Reference:
    """A normalised state without its global phase: dense ``amplitudes``, or else ``tensors``.

    If it ``is_free``, only its probabilities count, and an overlap with it is Σ √(pq).
    """

    num_qubits: int
    amplitudes: Array | None
    tensors: Sequence[Array]
    is_free: bool = False
    _states: dict[Truncation, MPS] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def from_target(cls, target: Target) -> "Reference":
        return cls(target.num_qubits, target.amplitudes, target.tensors or ())

    def freed(self) -> "Reference":
        return Reference(self.num_qubits, np.abs(self.to_vector()), (), is_free=True)

    def to_mps(self, truncation: Truncation) -> MPS:
        if truncation not in self._states:
            self._states[truncation] = (
                MPS.from_tensors(self.tensors, truncation)
                if self.amplitudes is None
                else MPS.from_dense(self.amplitudes, truncation)
            )
        return self._states[truncation].copy()

    def to_vector(self) -> Array:
        return merge(self.tensors).flatten() if self.amplitudes is None else self.amplitudes

    def terms(self, max_terms: int) -> Terms | None:
        """Its bit strings and their amplitudes, unless there are too many."""
        if self.amplitudes is None:
            return Terms.from_mps(self.to_mps(_FAITHFUL).tensors, max_terms)
        return Terms.from_vector(self.amplitudes, max_terms)

    def permuted(self, order: Sequence[int]) -> "Reference | None":
        """The state whose qubit ``k`` is qubit ``order[k]``, or None if an MPS cannot hold it."""
        if self.amplitudes is not None:
            amplitudes = self.amplitudes.reshape([2] * self.num_qubits).transpose(order).ravel()
            return replace(self, amplitudes=amplitudes)
        tensors = self.to_mps(Truncation()).copy(_REORDERING).permuted(order).tensors
        is_whole = abs(inner(tensors, tensors) - 1) < _MAX_LOST_WEIGHT
        return Reference(self.num_qubits, None, tensors) if is_whole else None

    def front_stride(self, points: int) -> int:
        """Measure only every this many of so many circuits, where a huge vector makes it slow."""
        size = 0 if self.amplitudes is None else self.amplitudes.size
        return 1 + points * size // _MAX_FRONT_AMPLITUDES

    def overlap_with_mps(self, tensors: Sequence[Array]) -> complex:
        if self.amplitudes is None:
            return inner(self.tensors, tensors)
        return inner_with_dense(self.amplitudes, tensors)

    def overlap(self, circuit: Circuit) -> complex:
        """⟨state|circuit|0…0⟩, without the circuit's global phase."""
        circuit = circuit.with_phase(0.0)
        if self.is_free:
            return complex(self.to_vector() @ np.abs(circuit_vector(circuit)))
        is_small = self.num_qubits <= DENSE_QUBITS
        if is_quicker_dense(circuit.layout) and (self.amplitudes is not None or is_small):
            return complex(np.vdot(self.to_vector(), circuit_vector(circuit)))
        if self.amplitudes is None:
            contraction = self._overlaps[circuit.layout.is_complex].plan(circuit.layout.pairs)
            if contraction.network is not None:
                is_complex = contraction.overlap.is_complex
                return contraction.value((circuit.promoted() if is_complex else circuit).slots)[0]
            if not circuit.layout.is_chain:
                return self._overlap_by_undoing(circuit)
        return self.overlap_with_mps(circuit_mps(circuit, _FAITHFUL).tensors)

    def _overlap_by_undoing(self, circuit: Circuit) -> complex:
        """For an MPS, and a circuit with long gates.

        A sparse state stays simple while it is undone. If the circuit ran forwards, its own small
        errors would raise every bond that its long gates cross.
        """
        n = self.num_qubits
        if self._few_terms is not None:
            rest, terms = undo_permutations(circuit, self._few_terms)
            if rest.cx_count < circuit.cx_count:
                overlap = Reference(n, None, terms.tensors()).overlap(rest)
                return cmath.exp(1j * rest.phase) * overlap
        undone = undo(circuit, self.to_mps(_FAITHFUL))
        return inner(undone.tensors, MPS.zeros(n, _FAITHFUL).tensors)

    @cached_property
    def _few_terms(self) -> Terms | None:
        return self.terms(MAX_TERMS)

    @cached_property
    def _overlaps(self) -> list[Overlap]:
        """For real and for complex circuits."""
        return [Overlap(self.tensors, is_complex=is_complex) for is_complex in (False, True)]
