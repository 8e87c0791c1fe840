"""One layout of the search, with angles that are tuned to each of its states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.edits.probes import correlations
from pl_vdsp._engine.edits.wiring import FIRST, NEXT, list_gaps
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._engine.polish import Descent, damped, step_cost, tune
from pl_vdsp._problem.terms import Terms
from pl_vdsp._support.types import Array, IntArray

# An edit spoils the flattest directions of the Hessian, so a trial adds this many √loss to it.
_DAMPING = 0.3


@dataclass(frozen=True, eq=False)
class Point:
    """For each state a contraction and a descent; and for each slot a name that outlives edits."""

    terms: Terms
    contractions: Sequence[Contraction]
    fits: Sequence[Descent]
    names: IntArray
    depth: int

    @classmethod
    def tuned(
        cls, terms: Terms, circuits: Sequence[Circuit], stopping: Stopping, work: float = math.inf
    ) -> "Point":
        """From a circuit for each state, all on one layout, within about this much ``work``."""
        layout, each = circuits[0].layout, work / len(circuits)
        cases = zip(terms.overlaps, circuits, strict=True)
        found = [tune(overlap, circuit, stopping, each, terms.clock) for overlap, circuit in cases]
        contractions, fits = zip(*found, strict=True)
        return cls(terms, contractions, fits, np.arange(len(layout.slot_wires)), layout.depth)

    @cached_property
    def loss(self) -> float:
        return max(sum(fit.loss for fit in self.fits) / len(self.fits), EXACT_LOSS)

    @cached_property
    def noise(self) -> float:
        return self.terms.noise_of(self.wires)

    @property
    def wires(self) -> IntArray:
        return self.contractions[0].wires

    @property
    def cx_count(self) -> int:
        return (len(self.names) - self.terms.num_qubits) // 2

    @property
    def work(self) -> float:
        """What its descents took."""
        return sum(fit.work for fit in self.fits)

    @cached_property
    def step_cost(self) -> float:
        return sum(step_cost(each, self.fits[0].slots.size) for each in self.contractions)

    @property
    def is_exact(self) -> bool:
        """Whether it is contracted exactly and tuned by full BFGS, which edits need."""
        return all(fit.inverse is not None for fit in self.fits)

    @cached_property
    def gaps(self) -> IntArray:
        return list_gaps(self.terms.num_qubits, self.wires, self.terms.edges)

    @cached_property
    def following(self) -> IntArray:
        """The slot after each one on its wire, or −1."""
        following = np.full(len(self.wires), -1)
        following[self.gaps[:, FIRST : FIRST + 2]] = self.gaps[:, NEXT : NEXT + 2]
        return following

    @cached_property
    def guides(self) -> list[Array]:
        """The inverse Hessians that trials from here start with. They halve their steps."""
        damping = _DAMPING * math.sqrt(self.loss)
        return [damped(fit.inverse, damping) for fit in self.fits if fit.inverse is not None]

    @property
    def guide_work(self) -> float:
        return 0.1 * len(self.fits) * float(self.fits[0].slots.size) ** 3

    @cached_property
    def places(self) -> dict[int, int]:
        """The slot that has each name."""
        return dict(zip(self.names.tolist(), range(len(self.names)), strict=True))

    def probe(self, state: int, gaps: IntArray) -> Array:
        """The :func:`correlations` at these gaps, for one of the states."""
        network = self.contractions[state].network
        assert network is not None
        if not len(gaps):  # The kernel reads the first without a check.
            return np.empty((0, 4, 4), complex)
        return correlations(network, self.fits[state].slots.ravel(), gaps)

    def circuits(self) -> list[Circuit]:
        return [self.terms.circuit(self.contractions[0].pairs, fit.slots) for fit in self.fits]
