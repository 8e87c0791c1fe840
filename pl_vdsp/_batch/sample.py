"""Fit the angles of a given layout to one state."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from pl_vdsp._batch.ansatz import angle_places
from pl_vdsp._batch.rounding import COARSE_LOSS, coarsely_rounded, in_single_precision
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._engine.polish import Descent, descend, step_cost, tune
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._problem.reference import Reference
from pl_vdsp._support.types import Array
from pl_vdsp._targets import Target

#: A circuit to descend from, and an inverse Hessian there if one is known.
Start = tuple[Circuit, Array | None]

#: A circuit within any practical budget has too few angles to follow more Schmidt values.
WORKING = Truncation(cutoff=1e-7, max_bond=32)
# From a good start, this many steps for each angle come within a few percent of the optimum.
_STEPS_AN_ANGLE = 4.0
# Small circuits have worse local minima, and cheap steps: they get this much work, some 3 ms.
_MIN_WORK = 3e6
# A descent stalls when a window of steps gains less than the first share of its loss. While it
# gains more than the second it is closing in on an exact fit, and may run past its budget.
_STALLED, _CLOSING_IN, _OVERTIME = 4e-4, 0.02, 10
# New gates start this far from idle, which is a saddle. With less they stay trapped near it.
_KICK = 0.35
# Another start is tried while less than this share of the budget is spent.
_ATTEMPTS, _UNSPENT = 4, 0.35
# Fewer steps than these gain nothing.
_FEWEST_SETTLING_STEPS = 8


class Fit(NamedTuple):
    """A circuit, with the state's global phase, and its infidelity against the whole state."""

    circuit: Circuit
    infidelity: float


def overlap_with(amplitudes: Array, is_complex: bool, is_free: bool = False) -> Overlap:
    """The loss for a normalised vector. A long one is quicker as an MPS."""
    if is_free or len(amplitudes) <= 1 << DENSE_QUBITS:
        return Overlap(amplitudes, is_complex=is_complex, is_free=is_free)
    return Overlap(MPS.from_dense(amplitudes, WORKING).tensors, is_complex=is_complex)


class Sample:
    """A dense target, for layouts that are complex or not, with its qubits in some ``order``."""

    def __init__(
        self, target: Target, is_complex: bool, order: Sequence[int] = (), is_free: bool = False
    ) -> None:
        whole = Reference.from_target(target)
        reference = whole.permuted(order) if order else whole
        assert reference is not None  # A dense one takes any order.
        self.reference = reference.freed() if is_free else reference
        self._is_complex, self._is_free = is_complex, is_free
        self._phase = 0.0 if is_free else target.phase
        self._single = in_single_precision(self.reference.to_vector(), target.scale.factor)

    @cached_property
    def overlap(self) -> Overlap:
        """The loss for the true amplitudes."""
        return overlap_with(self.reference.to_vector(), self._is_complex, self._is_free)

    @cached_property
    def rounded(self) -> Array:
        """The amplitudes that an optimum is chosen for. Coarse rounding would spoil a long MPS."""
        is_long = self.reference.num_qubits > DENSE_QUBITS
        return self._single if is_long else coarsely_rounded(self._single)

    @cached_property
    def _coarse_overlap(self) -> Overlap:
        if self.rounded is self._single:
            return self._single_overlap
        return overlap_with(self.rounded, self._is_complex, self._is_free)

    @cached_property
    def _single_overlap(self) -> Overlap:
        return overlap_with(self._single, self._is_complex, self._is_free)

    def budget(self, layout: Layout) -> tuple[float, float]:
        """The steps of BFGS that a fit may take at effort 1, and the work in each."""
        cost = step_cost(self._coarse_overlap.plan(layout.pairs, 1.0), layout.num_angles)
        return max(_STEPS_AN_ANGLE * layout.num_angles, _MIN_WORK / cost), cost

    def fit(
        self,
        layout: Layout,
        starts: Iterable[Start],
        effort: float,
        rival: float = math.inf,
        settling: float = 0.0,
    ) -> Fit:
        """The best descent from as many of ``starts`` as the budget pays for.

        With a loss to beat, ``rival``, a descent that would not beat it ends early. The descents
        see rounded amplitudes, and the best then gets the work ``settling`` on the true ones.
        """
        steps, cost = self.budget(layout)
        steps = math.ceil(effort * steps)
        stalled = _STALLED / max(effort, 1) ** 2
        stopping = Stopping(steps, stalled, rival, patience=4 + layout.num_angles / 4)
        descents = []
        for circuit, inverse in islice(starts, _ATTEMPTS):
            descents.append(found := self._descend(circuit, stopping, inverse))
            if found.work >= 0.9 * steps * cost:
                overtime = Stopping(_OVERTIME * steps, _CLOSING_IN)
                circuit = Circuit.from_slots(layout, found.slots)
                descents.append(self._descend(circuit, overtime, found.inverse))
            is_spent = sum(each.work for each in descents) > _UNSPENT * steps * cost
            if is_spent or descents[-1].loss < EXACT_INFIDELITY:
                break
        best = min(descents, key=lambda descent: descent.loss)
        circuit = Circuit.from_slots(layout, best.slots)
        if settling < _FEWEST_SETTLING_STEPS * cost:
            return self.measure(circuit)
        return self.settle(circuit, settling, best.inverse)

    def settle(self, circuit: Circuit, work: float, inverse: Array | None = None) -> Fit:
        """Go on to the very optimum in double precision, or as near as ``work`` allows."""
        contraction = self.overlap.plan(circuit.layout.pairs)
        steps = math.ceil(work / step_cost(contraction, circuit.layout.num_angles))
        inverse = None if inverse is None else inverse.astype(float)
        slots = descend(contraction, circuit.slots, Stopping(steps, 1e-12), inverse=inverse).slots
        return self.measure(Circuit.from_slots(circuit.layout, slots))

    def measure(self, circuit: Circuit) -> Fit:
        overlap = self.reference.overlap(circuit)
        phase = self._phase - cmath.phase(overlap)
        return Fit(circuit.with_phase(phase), max(1 - abs(overlap) ** 2, 0.0))

    def _descend(self, circuit: Circuit, stopping: Stopping, inverse: Array | None) -> Descent:
        """On coarsely rounded amplitudes, for as long as the loss is too large to tell."""
        until_close = stopping._replace(enough=COARSE_LOSS)
        contraction, first = tune(
            self._coarse_overlap, circuit, until_close, math.inf, inverse=inverse
        )
        if first.loss > COARSE_LOSS:
            return first
        steps_taken = int(first.work / step_cost(contraction, first.slots.size))
        rest = stopping._replace(evaluations=max(stopping.evaluations - steps_taken, 1))
        circuit = Circuit.from_slots(circuit.layout, first.slots)
        second = tune(self._single_overlap, circuit, rest, math.inf, inverse=first.inverse)[1]
        return second._replace(work=first.work + second.work)


def starts_from(core: Circuit, layout: Layout, rng: np.random.Generator) -> Iterator[Start]:
    """``core`` with small angles on the other gates, if the layout holds it. Then random angles."""
    if (places := angle_places(core.layout, layout)) is not None:
        angles = rng.normal(0, _KICK, layout.num_angles)
        angles[places] = core.angles
        yield Circuit(layout, angles), None
    yield from random_starts(layout, rng)


def random_starts(layout: Layout, rng: np.random.Generator) -> Iterator[Start]:
    while True:
        yield Circuit(layout, rng.uniform(-np.pi, np.pi, layout.num_angles)), None
