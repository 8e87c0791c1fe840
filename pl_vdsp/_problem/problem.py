"""What a strategy is given."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.overlap import ALWAYS_DENSE, Overlap
from pl_vdsp._engine.polish import polish
from pl_vdsp._engine.simulate import DENSE_QUBITS
from pl_vdsp._problem.cost import Noise
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.reference import Reference
from pl_vdsp._support.clock import Clock
from pl_vdsp._support.limits import check_dense_size
from pl_vdsp._support.types import Array

Item = TypeVar("Item")
Result = TypeVar("Result")

# A circuit within any practical budget has too few angles to follow more Schmidt values.
_MAX_WORKING_BOND = 32
# Schmidt values below this share of √(infidelity goal) cannot decide whether the goal is met.
_CUTOFF_SHARE, _MAX_CUTOFF = 2e-2, 1e-3
# The most evaluations and the most work, some seconds of it, that one polish takes at effort 1.
_POLISH_EVALUATIONS, _POLISH_WORK = 5000, 2e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """A state to prepare, with the goal, the graph and the budget of work for it.

    The qubits are already in the order of the chain, so a strategy that joins neighbours need know
    nothing of ``reorder`` or ``coupling``. The :doc:`guide </strategies>` says which members a
    strategy may rely on.

    Attributes:
        reference: The whole target, against which circuits are measured.
        goal: The fidelity to reach, and the limits on gates and depth.
        seed: The source of all randomness.
        effort: A factor on the work to spend.
        workers: How many threads :meth:`map` may use.
        clock: It keeps the time limit, for :meth:`is_out_of_time`.
        start: The circuits of ``start=``, for a strategy that ``takes_start``.
        graph: The pairs that may take a CZ. None stands for the line.
        noise: A device's, for a strategy that ``takes_noise``, or else None. The goal is then the
            least sum of −log F and :meth:`noise_loss`.
    """

    reference: Reference
    goal: Goal
    seed: int = 0
    effort: float = 1.0
    workers: int = 1
    clock: Clock = field(default_factory=Clock)
    start: tuple[Circuit, ...] = ()
    graph: Graph | None = None
    noise: Noise | None = None
    _overlaps: dict[Circuit, complex] = field(default_factory=dict, init=False, repr=False)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.reference.num_qubits

    @property
    def is_complex(self) -> bool:
        """Whether a circuit for this state needs RZ as well as RY."""
        return self.mps.is_complex

    @property
    def is_free(self) -> bool:
        """Whether only the probabilities count."""
        return self.reference.is_free

    @cached_property
    def mps(self) -> MPS:
        """The normalised working copy of the state, truncated where that cannot matter."""
        cutoff = min(_CUTOFF_SHARE * math.sqrt(self.goal.enough), _MAX_CUTOFF)
        is_small = self.num_qubits <= DENSE_QUBITS
        max_bond = 2 ** (DENSE_QUBITS // 2) if is_small else _MAX_WORKING_BOND
        state = self.reference.to_mps(Truncation(cutoff, max_bond))
        if self.is_free or any(circuit.layout.is_complex for circuit in self.start):
            state.tensors = [tensor.astype(complex) for tensor in state.tensors]
        return state

    @cached_property
    def overlap(self) -> Overlap:
        """The working copy, scaled by its overlap with the whole so that fidelities agree."""
        if self.is_free or self.num_qubits <= ALWAYS_DENSE:
            return Overlap(self.state(), is_complex=self.is_complex, is_free=self.is_free)
        first, *rest = self.mps.tensors
        return Overlap([first * abs(self.reference.overlap_with_mps(self.mps.tensors)), *rest])

    def for_a_size(self) -> "Problem":
        """The same problem, for a circuit whose size is given and not grown to a goal.

        Such a circuit should be as accurate as it can, however low the goal.

        Returns:
            A problem with no goal for the fidelity, whose working copy keeps its fine detail.
        """
        return replace(self, goal=replace(self.goal, infidelity=None))

    def noise_loss(self, circuit: Circuit) -> float:
        """Estimate the harm of the device's noise.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            What the noise adds to the circuit's −log F, or 0 if there is no device.

        Raises:
            ValueError: If it has other qubits, or a CZ on a pair that may not take one.
        """
        self.check([circuit])
        return 0.0 if self.noise is None else self.noise.of(circuit.layout.pairs)

    def check(self, circuits: Iterable[Circuit]) -> list[Circuit]:
        """Check that circuits fit this problem.

        Args:
            circuits: Those to check.

        Returns:
            The same circuits.

        Raises:
            ValueError: If one has other qubits, or a CZ on a pair that may not take one.
        """
        graph, circuits = self.graph or Graph.line(self.num_qubits), list(circuits)
        for circuit in circuits:
            if circuit.num_qubits != self.num_qubits or not graph.holds(circuit.layout):
                where = "on wires (k, k + 1)" if graph.is_line else f"on one of {graph.edges}"
                raise ValueError(
                    f"This problem needs {self.num_qubits} qubits and each CZ {where}, got "
                    f"{circuit.layout}."
                )
        return circuits

    def state(self) -> Array:
        """The whole target as a dense vector.

        Returns:
            A copy of the normalised amplitudes, with the qubits in the order of the chain.

        Raises:
            ValueError: If there are more than 26 qubits.
        """
        check_dense_size(self.num_qubits, "Use a strategy that works on the MPS, such as 'auto'.")
        return self.reference.to_vector().copy()

    def measure(self, circuit: Circuit) -> complex:
        """Measure a circuit's overlap with the whole target.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            ⟨target|circuit⟩, without the circuit's global phase.
        """
        if circuit not in self._overlaps:
            self._overlaps[circuit] = self.reference.overlap(circuit)
        return self._overlaps[circuit]

    def infidelity(self, circuit: Circuit) -> float:
        """Measure a circuit against the whole target.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            Its true infidelity.
        """
        return max(1 - abs(self.measure(circuit)) ** 2, 0.0)

    def estimate(self, circuit: Circuit) -> float:
        """Measure a circuit against the working copy, which is quicker than :meth:`infidelity`.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            About its infidelity.
        """
        if self.num_qubits <= DENSE_QUBITS:
            return self.infidelity(circuit)
        return -math.expm1(-self.overlap.plan(circuit.layout.pairs).log_loss(circuit.slots)[0])

    def affords(self, circuit: Circuit) -> bool:
        """Check a circuit against the limits.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            Whether it keeps to the depth and the budget, which is a default one if the user set
            none.
        """
        return self.goal.affords(circuit.layout)

    def is_done(self, circuit: Circuit) -> bool:
        """Decide whether to stop growing a circuit.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            Whether it is good enough, or the time is up.
        """
        return self.is_out_of_time() or self.meets_goal(circuit)

    def meets_goal(self, circuit: Circuit) -> bool:
        """Whether the circuit is good enough.

        Args:
            circuit: One on this problem's qubits.

        Returns:
            Whether its true infidelity is at most ``goal.enough``.
        """
        return self.infidelity(circuit) <= self.goal.enough

    def is_out_of_time(self) -> bool:
        """Decide whether to stop searching.

        Returns:
            Whether the time limit has passed, or the search was interrupted.
        """
        return self.clock.has_run_out()

    def polish(self, circuit: Circuit, *, effort: float = 1.0) -> Circuit:
        """Tune all of a circuit's angles together, for the fidelity.

        Args:
            circuit: One on this problem's qubits.
            effort: A factor on the work, beyond the problem's own.

        Returns:
            The same gates with better angles.

        Raises:
            ValueError: If it has other qubits, or a CZ on a pair that may not take one.
        """
        self.check([circuit])
        effort *= self.effort
        overlap = self.overlap
        if circuit.layout.is_complex and not overlap.is_complex:
            overlap = Overlap(overlap.bra, is_complex=True)
        return polish(
            circuit.promoted() if self.is_complex else circuit,
            overlap,
            evaluations=math.ceil(_POLISH_EVALUATIONS * effort),
            work=_POLISH_WORK * effort,
            clock=self.clock,
        )

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run independent work on the user's threads. An error or Ctrl-C ends all of it soon.

        Args:
            function: What to do with one item.
            items: The inputs.

        Returns:
            The results, in the order of the items.
        """
        items = list(items)
        if min(self.workers, len(items)) <= 1:
            return [function(item) for item in items]
        _ = self.overlap  # Built once, before the threads ask for it.
        with ThreadPoolExecutor(self.workers) as pool:
            try:
                return list(pool.map(function, items))
            except BaseException:
                self.clock.stop()
                raise

    def rng(self, *stream: int) -> np.random.Generator:
        """Make a random generator for one part of a search.

        Args:
            *stream: Integers that tell this part from the others.

        Returns:
            A generator that depends only on the seed and on ``stream``.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
