"""Fit the angles of a given layout to one state."""

import cmath
import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_vdsp._batch.walls import angle_places
from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._compile.goal import EXACT_INFIDELITY
from pl_vdsp._compile.reference import Reference
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.overlap import Contraction, Overlap
from pl_vdsp._engine.polish import descend, step_cost
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._support.types import Array, RealArray
from pl_vdsp._targets import Target

#: Slots to descend from, and an inverse Hessian there if one is known.
Start = tuple[RealArray, RealArray | None]

# A circuit within any practical budget has too few angles to follow more Schmidt values.
_WORKING = Truncation(cutoff=1e-7, max_bond=32)
# From a good start, this many steps for each angle come within a few percent of the optimum.
_STEPS_AN_ANGLE = 3.3
# Small circuits have worse local minima, and cheap steps: they get this much work, some 10 ms.
_MIN_WORK = 4e6
# A descent stalls when a window of steps gains less than the first share of its loss. While it
# gains more than the second it is closing in on an exact fit, and may run past its budget.
_STALLED, _CLOSING_IN, _OVERTIME = 1e-3, 0.02, 10
# New gates start this far from idle, which is a saddle. With less they stay trapped near it.
_KICK = 0.35
_ATTEMPTS = 4


class Fit(NamedTuple):
    """A circuit, with the state's global phase, and its infidelity against the whole state."""

    circuit: Circuit
    infidelity: float


def as_bra(amplitudes: Array) -> list[Array]:
    """Tensors for a normalised vector. A short one sits whole between identities, with no SVD."""
    n = len(amplitudes).bit_length() - 1
    if n > DENSE_QUBITS:
        return MPS.from_dense(amplitudes, _WORKING).tensors
    left = [np.eye(2 << k).reshape(1 << k, 2, -1) for k in range(n // 2)]
    right = [np.eye(2 << k).reshape(-1, 2, 1 << k) for k in range(n - 1 - n // 2)]
    return [*left, amplitudes.reshape(1 << len(left), 2, -1), *reversed(right)]


class Sample:
    """A dense target, ready for layouts that are complex or not. It belongs to one thread."""

    def __init__(self, target: Target, is_complex: bool) -> None:
        self.target, self._reference = target, Reference.from_target(target)
        self.overlap = Overlap(as_bra(self._reference.to_vector()), is_complex=is_complex)

    @cached_property
    def product(self) -> Circuit:
        """A circuit with no CZ that is close to the state."""
        return product_state(MPS.from_tensors(self.overlap.bra, _WORKING))

    def plan(self, layout: Layout) -> Contraction:
        return self.overlap.plan(layout.pairs)

    def fit(
        self, layout: Layout, starts: Iterable[Start], effort: float, rival: float = math.inf
    ) -> Fit:
        """The best descent from as many of ``starts`` as the budget pays for.

        With a loss to beat, ``rival``, a descent that would not beat it ends early.
        """
        contraction, size = self.plan(layout), layout.num_angles
        cost = step_cost(contraction, size)
        budget = math.ceil(effort * max(_STEPS_AN_ANGLE * size, _MIN_WORK / cost))
        stopping = Stopping(budget, _STALLED, rival, patience=4 + size / 4)
        descents = []
        for slots, inverse in starts:
            descent = descend(contraction, slots, stopping, inverse=inverse)
            if descent.work >= budget * cost:
                overtime = Stopping(_OVERTIME * budget, _CLOSING_IN)
                more = descend(contraction, descent.slots, overtime, inverse=descent.inverse)
                descent = more._replace(work=descent.work + more.work)
            descents.append(descent)
            is_spent = sum(each.work for each in descents) > budget * cost / 2
            if is_spent or descent.loss < EXACT_INFIDELITY or len(descents) == _ATTEMPTS:
                break
        return self._measured(layout, min(descents, key=lambda d: d.loss).slots, contraction)

    def settle(self, circuit: Circuit, work: float) -> Fit:
        """Go on to the very optimum, or as near as ``work`` allows."""
        contraction = self.plan(circuit.layout)
        steps = math.ceil(work / step_cost(contraction, circuit.layout.num_angles))
        slots = descend(contraction, circuit.slots, Stopping(steps, tolerance=1e-12)).slots
        return self._measured(circuit.layout, slots, contraction)

    def starts(
        self, layout: Layout, rng: np.random.Generator, core: Circuit | None = None
    ) -> Iterator[Start]:
        """``core``, or else the product state, with the other gates a little astir; then chance."""
        core = core or self.product
        if (places := angle_places(core.layout, layout)) is None:
            yield from self.starts(layout, rng)
            return
        angles = rng.normal(0, _KICK, layout.num_angles)
        angles[places] = core.angles
        yield Circuit(layout, angles).slots, None
        yield from random_starts(layout, rng)

    def _measured(self, layout: Layout, slots: RealArray, contraction: Contraction) -> Fit:
        circuit = Circuit.from_slots(layout, slots)
        if layout.num_qubits <= DENSE_QUBITS and contraction.network is not None:
            overlap = contraction.value(slots)[0]
        else:
            overlap = self._reference.overlap(circuit)
        phase = self.target.phase - cmath.phase(overlap)
        return Fit(circuit.with_phase(phase), max(1 - abs(overlap) ** 2, 0.0))


def random_starts(layout: Layout, rng: np.random.Generator) -> Iterator[Start]:
    while True:
        yield rng.uniform(-np.pi, np.pi, (len(layout.slot_wires), layout.angles_per_slot)), None
