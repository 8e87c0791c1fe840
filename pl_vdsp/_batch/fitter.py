"""Fit any row on a chosen layout, from a few solutions that are already known."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pl_vdsp._batch.curvature import curvature
from pl_vdsp._batch.sample import Fit, Sample, Start, random_starts, starts_from
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.polish import blank_inverse
from pl_vdsp._engine.simulate import DENSE_QUBITS, circuit_vector
from pl_vdsp._results.batch import Batch
from pl_vdsp._results.batch_file import anchors_from_record, anchors_to_record
from pl_vdsp._results.conditions import Edges, Phases, conditions
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._results.records import conditions_from_record
from pl_vdsp._storage.document import Record
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target

# A row's final fit takes this many times the steps of a brief one.
_THOROUGH = 2
# The work for its last steps, on the true amplitudes. It takes a small circuit to the very optimum.
_SETTLING = 5e5
# Keeps the first steps short along angles that hardly move the anchor, but will move the row.
_DAMPING = 0.03
# Past this many angles the anchors' Hessians would take hundreds of megabytes.
_MAX_ANGLES = 900


@dataclass(frozen=True)
class RowFitter:
    """Those fields of a :class:`Batch` that decide the circuit of a new row.

    The anchors are on the user's wires. The engine works on the *chain*, which has them in
    ``order``.
    """

    anchors: tuple[Circuit, ...]
    phases: Phases
    coupling: Edges | None
    order: tuple[int, ...]
    placement: tuple[int, ...]

    @classmethod
    def from_result(cls, result: Preparation | Batch) -> "RowFitter":
        anchors = result.anchors if isinstance(result, Batch) else (result.circuit,)
        return cls(anchors, **conditions(result))

    @classmethod
    def from_record(cls, record: Record) -> "RowFitter":
        anchors = anchors_from_record(record)
        wires = list(range(anchors[0].num_qubits))
        return cls(anchors, **conditions_from_record({"order": wires, "placement": wires} | record))

    def to_record(self) -> Record:
        return vars(self) | anchors_to_record(self.anchors)

    @property
    def layout(self) -> Layout:
        return self.anchors[0].layout

    @property
    def graph(self) -> Graph:
        """The places of the chain that may share a CZ."""
        if self.coupling is None:
            return Graph.line(len(self.order))
        chip = Graph.from_edges(1 + int(np.max(self.coupling, initial=0)), self.coupling)
        return chip.on([self.placement[wire] for wire in self.order])

    def on_chain(self, circuit: Circuit) -> Circuit:
        return circuit.relabelled(np.argsort(self.order).tolist())

    def sample(self, target: Target) -> Sample:
        """The target on the chain."""
        return Sample(target, self.layout.is_complex, self.order, self.phases == "free")

    def fit(self, target: Target, effort: float) -> Fit:
        """Fit ``target``, starting from the anchors that overlap it most.

        The result depends on nothing else, and so on neither the chunks nor the workers of a batch.
        """
        return self._fit(target, _THOROUGH * effort, None, effort * _SETTLING)

    def fit_briefly(self, target: Target, effort: float, wider: Layout | None = None) -> Fit:
        """The same in fewer steps, which are enough to compare layouts.

        A ``wider`` layout, on the chain, takes the place of the anchors' own.
        """
        return self._fit(target, effort, wider, 0.0)

    def _fit(self, target: Target, effort: float, wider: Layout | None, settling: float) -> Fit:
        rng, state = np.random.default_rng(0), target.state().conj()
        with one_blas_thread():
            overlaps = _states(self) @ (np.abs(state) if self.phases == "free" else state)
            ranks = np.argsort(-np.abs(overlaps), kind="stable")
            nearest = [self.on_chain(self.anchors[index]) for index in ranks[:2]]

            def starts() -> Iterator[Start]:
                for anchor in nearest:
                    inverse = None if self.phases == "free" else _inverse_hessian(anchor)
                    yield anchor, None if inverse is None else inverse.copy()
                # An anchor can be orthogonal to the row, with no slope towards it.
                yield from random_starts(anchor.layout, rng)

            tries = starts() if wider is None else starts_from(nearest[0], wider, rng)
            layout = wider or nearest[0].layout
            fit = self.sample(target).fit(layout, tries, effort, settling=settling)
        return fit._replace(circuit=fit.circuit.relabelled(self.order))


@lru_cache(maxsize=2)
def _states(fitter: RowFitter) -> Array:
    """What the anchors prepare, or with free phases its moduli."""
    states = np.array([circuit_vector(anchor.with_phase(0.0)) for anchor in fitter.anchors])
    return np.abs(states) if fitter.phases == "free" else states


@lru_cache(maxsize=48)
def _inverse_hessian(anchor: Circuit) -> Array | None:
    """That of −log F for the anchor's own state. It saves a third of the steps to an optimum."""
    if (size := anchor.slots.size) > _MAX_ANGLES or anchor.num_qubits > DENSE_QUBITS:
        return None
    hessian = 2 * curvature(anchor, loss=1.0)[:size, :size] + _DAMPING * np.eye(size)
    inverse = blank_inverse(size, is_single=True)
    inverse[:size, :size] = np.linalg.inv(hessian)
    return inverse
