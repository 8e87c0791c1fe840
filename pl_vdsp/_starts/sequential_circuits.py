"""Disentangle the qubits one at a time, from the ends of the chain.

Each step takes the fewest wires that can hold the rest of the state without the first of them, and
fits CZ on those until the first is |0⟩. A step is a small problem, whatever the length of the
chain, and its error can be made as small as one likes. So this reaches any accuracy, with about as
many angles as the MPS has parameters.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, CircuitBuilder, Layout
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.mps import MPS, mirror, svd
from pl_vdsp._engine.overlap import ZeroOverlap
from pl_vdsp._engine.polish import tune
from pl_vdsp._engine.synthesis import complete
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.objective import Objective
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.moves import TRIAL_WORK
from pl_vdsp._search.point import Point
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._support.clock import Clock
from pl_vdsp._support.types import Array, RealArray

# The most wires of a step. They hold a bond of dimension 32.
_MAX_WIDTH = 6
# The first count of CZ to try and the last, as shares of the count that has as many angles as the
# step has equations. Fewer often do, since small Schmidt values need only a rough fit.
_FIRST_SHARE, _LAST_SHARE = 0.75, 1.6
# Each count that is tried differs from the one before by this share, and gets so many tries.
_COUNT_STEP, _TRIES = 0.08, 3
# A fit first sees the Schmidt values to this power. With their true, very unequal weights it would
# settle on the large ones and end in a local minimum.
_POWER = 0.4
_LEVELLED, _WEIGHTED = Stopping(1500, tolerance=1e-3), Stopping(1500, tolerance=1e-4)
# A step that takes less than this share has structure, of which annealing may find more, in so
# many trials for each gate.
_STRUCTURED_SHARE, _TRIALS_A_GATE = 0.6, 5


def predicted_gates(state: MPS, tolerance: float) -> float:
    """About how many CZ :class:`Sequential` takes for this ``tolerance``."""
    n, total = state.num_qubits, 0.0
    each = tolerance / max(n - 2, 1)
    for first in range(n - 1):
        for width in range(1, min(_MAX_WIDTH, n - first) + 1):
            if (rank := _rank(state.weights[first + width], each)) <= 2 ** (width - 1):
                break
        total += _generic_gates(width, rank)
    return _FIRST_SHARE * total


def _rank(values: RealArray, tolerance: float) -> int:
    """How many Schmidt values to keep, so that the others weigh less than the ``tolerance``."""
    return max(int(np.count_nonzero(np.cumsum(values[::-1] ** 2) > tolerance)), 1)


def _generic_gates(width: int, rank: int) -> float:
    """Half of each Schmidt vector's amplitudes have to vanish, and a CZ brings two angles."""
    return (rank << (width - 1)) / 2 if width > 1 else 0.0


def _extended(block: Array, tensor: Array) -> Array:
    return np.tensordot(block, tensor, 1).reshape(2 * len(block), -1)


def _in_own_basis(block: Array, wire: int) -> tuple[Array, Array]:
    """The block with one wire turned to its Schmidt basis, and that rotation."""
    by_wire = block.reshape(2**wire, 2, -1)
    density = np.einsum("aib,ajb->ij", by_wire, by_wire.conj())
    rotation = complete(np.linalg.eigh(density)[1][:, -1:]).conj().T
    return (rotation @ by_wire).reshape(block.shape), rotation


def _joined(block: Array, tensors: Sequence[Array]) -> list[Array]:
    """The sites of a state whose first wires are one ``block``, as [amplitude, next bond]."""
    if len(block) == 1:
        return [np.tensordot(block, tensors[0], 1), *tensors[1:]]
    sizes = [2**k for k in range(len(block).bit_length() - 2)]
    copies = [np.eye(2 * size).reshape(size, 2, -1) for size in sizes]
    return [*copies, block.reshape(len(block) // 2, 2, -1), *tensors]


class Step(NamedTuple):
    """The Schmidt vectors of the first few wires, and their Schmidt values."""

    vectors: Array
    values: RealArray

    @property
    def width(self) -> int:
        return len(self.vectors).bit_length() - 1

    def rank(self, tolerance: float) -> int:
        """How many Schmidt vectors are to be kept, of those that the other wires can hold."""
        return min(_rank(self.values, tolerance), len(self.vectors) // 2)


class Sequential:
    """Builds such circuits, and counts the ``work`` that they take.

    Args:
        is_complex: Whether the circuits have RZ.
        rng: For the angles that each fit starts from.
        clock: When it runs out, no circuit is built.
        allowance: The work that the steps share. One that has spent its part only seeks to meet
            its tolerance, and no longer to save gates.
        max_step_gates: Give up at a step that would take more CZ.
    """

    def __init__(
        self,
        is_complex: bool,
        rng: np.random.Generator,
        clock: Clock,
        *,
        allowance: float,
        max_step_gates: float = math.inf,
    ) -> None:
        self._is_complex, self._rng, self._clock = is_complex, rng, clock
        self._allowance, self._max_step_gates = allowance, max_step_gates
        self.work = self._end_of_step = 0.0

    def circuit(self, state: MPS, tolerance: float, from_left: int) -> Circuit | None:
        """One that prepares the state to about this loss.

        So many qubits are taken ``from_left``, and then the others from the right.
        """
        n, gates, left = state.num_qubits, CircuitBuilder(state.num_qubits), tolerance
        tensors, wires = state.tensors, list(range(n))
        # The amplitudes of the wires from ``first`` up to ``taken``, by the bond that follows.
        block, taken = np.ones((1, 1)), 0
        for first in range(n):
            if first == from_left:
                rest = MPS.from_tensors(mirror(_joined(block, tensors[taken:])), state.truncation)
                tensors, wires[first:] = [*tensors[:first], *rest.tensors], wires[first:][::-1]
                block, taken = np.ones((1, 1)), first
            # The last two steps are exact, and need no share of the tolerance.
            share = max(left / max(n - first - 2, 1), tolerance / n / 2)
            # A circuit has no RZ before its first RY, so the first wires take their own bases now.
            for offset in range(min(2, n - first)):
                if taken == first + offset:
                    block, taken = _extended(block, tensors[taken]), taken + 1
                block, rotation = _in_own_basis(block, offset)
                gates.rotate(wires[first + offset], rotation)

            # The narrowest step that can succeed, and one that is a wire wider.
            steps: list[Step] = []
            widest = min(_MAX_WIDTH, n - first)
            for width in range(1, widest + 1):
                if taken < first + width:
                    block, taken = _extended(block, tensors[taken]), taken + 1
                step = Step(*svd(block.reshape(2**width, -1))[:2])
                if _rank(step.values, share) <= 2 ** (width - 1) or width == widest:
                    steps.append(step)
                if len(steps) == 2:
                    break

            # The last steps are narrow and cheap, so each may take twice an equal part.
            self._end_of_step = self.work + 2 * (self._allowance - self.work) / (n - first)
            if (found := self._fewest_gates(steps, share)) is None:
                return None
            step, circuit = found
            gates.extend(CircuitBuilder.from_circuit(circuit), wires[first : first + step.width])
            whole = ZeroOverlap(block.reshape(2**step.width, -1), is_complex=self._is_complex)
            kept = whole.ket_after(circuit)[: 2 ** (step.width - 1)]
            weight = np.vdot(kept, kept).real
            block = kept.reshape(len(block) // 2, -1) / math.sqrt(weight)
            left += math.log(weight)
        return CircuitBuilder(n).extend(gates, inverse=True).build(is_complex=self._is_complex)

    def _fewest_gates(self, steps: list[Step], tolerance: float) -> tuple[Step, Circuit] | None:
        """One of the steps, and a circuit that leaves its first wire |0⟩."""
        narrowest = steps[0]
        if self._clock.has_run_out():
            return None
        # No gate can save the weight for which the other wires have no room.
        tolerance = max(tolerance, 2 * (narrowest.values[len(narrowest.vectors) // 2 :] ** 2).sum())
        generic = _generic_gates(narrowest.width, narrowest.rank(tolerance))

        # For free fermions, and for some short circuits, one staircase of two-qubit gates will do.
        for step in steps:
            bonds = [bond for bond in reversed(range(step.width - 1)) for _ in range(2)]
            if len(bonds) < _FIRST_SHARE * generic:
                point = self._fitted(step, bonds, tolerance)
                if point.loss <= tolerance:
                    return step, self._annealed(point, tolerance)
        if _FIRST_SHARE * generic > self._max_step_gates:
            return None
        point = self._generic_fit(narrowest, generic, tolerance)
        is_structured = point.num_gates < _STRUCTURED_SHARE * generic
        return narrowest, self._annealed(point, tolerance) if is_structured else point.circuits()[0]

    def _generic_fit(self, step: Step, generic: float, tolerance: float) -> Point:
        """The fewest CZ found, in staircases that end on the first wire."""

        def fitted(count: int) -> Point:
            bonds = [gate % (step.width - 1) for gate in reversed(range(count))]
            return self._fitted(step, bonds, tolerance)

        count = max(int(_FIRST_SHARE * generic) - step.width // 2, 0)
        best = fitted(count)
        if best.loss <= tolerance:
            while count and self._has_work_left():
                count -= math.ceil(_COUNT_STEP * count)
                if (smaller := fitted(count)).loss > tolerance:
                    break
                best = smaller
        while best.loss > tolerance and count <= _LAST_SHARE * generic:
            if self._clock.has_run_out():
                break
            count += 1 + int(_COUNT_STEP * count * (1 if self._has_work_left() else 3))
            best = min(best, fitted(count), key=lambda point: point.loss)
        return best

    def _fitted(self, step: Step, bonds: list[int], tolerance: float) -> Point:
        """CZ on these bonds, tuned from random angles until a try meets the tolerance."""
        rank, width = step.rank(tolerance), step.width
        levelled = step.vectors[:, :rank] * step.values[:rank] ** _POWER
        easier = ZeroOverlap(levelled / np.linalg.norm(levelled), is_complex=self._is_complex)
        overlap = ZeroOverlap(step.vectors * step.values, is_complex=self._is_complex)
        space = SearchSpace(Objective([overlap]), Graph.line(width), Cost())
        layout, found = Layout.from_bonds(width, bonds, self._is_complex), []
        for _ in range(_TRIES):
            start = Circuit(layout, self._rng.uniform(-np.pi, np.pi, layout.num_angles))
            stopping = _LEVELLED._replace(enough=tolerance / 100)
            _, rough = tune(easier, start, stopping, math.inf, self._clock)
            stopping = _WEIGHTED._replace(enough=tolerance / 10)
            found.append(Point.tuned(space, [Circuit.from_slots(layout, rough.slots)], stopping))
            self.work += rough.work + found[-1].work + TRIAL_WORK
            if found[-1].loss <= tolerance or not self._has_work_left():
                break
        return min(found, key=lambda point: point.loss)

    def _annealed(self, point: Point, tolerance: float) -> Circuit:
        if point.num_gates <= 2 or not self._has_work_left():
            return point.circuits()[0]
        annealer = Annealer(point, tolerance, self._rng)
        annealer.run(self._end_of_step - self.work, _TRIALS_A_GATE * point.num_gates)
        self.work += annealer.work
        return annealer.archive.leader(tolerance).circuits()[0]

    def _has_work_left(self) -> bool:
        return self.work < self._end_of_step and not self._clock.has_run_out()
