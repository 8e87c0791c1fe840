"""One point of the search space: a layout, with angles that are tuned to each state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.slots import count_gates
from pl_vdsp._engine.edits.insertions import SLOTS, SLOTS_AFTER, list_insertions
from pl_vdsp._engine.edits.probes import correlations
from pl_vdsp._engine.kernel.bfgs import EXACT_LOSS, Stopping
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._engine.polish import Descent, damped, step_cost, tune
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._support.types import Array, IntArray, RealArray

# An edit spoils the flattest directions of the Hessian, so a trial adds this many √loss to it.
_DAMPING = 0.3
# The work of damping an inverse Hessian, for each cube of its size.
_DAMPING_WORK = 0.1


class Snapshot(NamedTuple):
    """What an archive keeps of a point. Its ``loss`` includes the cost's penalty."""

    loss: float
    depth: int
    num_qubits: int
    pairs: IntArray
    slots_by_state: list[RealArray]

    @classmethod
    def of(cls, circuit: Circuit, loss: float) -> "Snapshot":
        pairs = np.array(circuit.layout.pairs, np.int64).reshape(-1, 2)
        return cls(loss, circuit.layout.depth, circuit.num_qubits, pairs, [circuit.slots])

    @property
    def num_gates(self) -> int:
        return len(self.pairs)

    def circuits(self) -> list[Circuit]:
        """One for each state."""
        is_complex = self.slots_by_state[0].shape[1] == 2
        layout = Layout(self.num_qubits, tuple(map(tuple, self.pairs.tolist())), is_complex)
        return [Circuit.from_slots(layout, slots) for slots in self.slots_by_state]


@dataclass(frozen=True, eq=False)
class Point:
    """A layout and its tuned angles.

    Attributes:
        contractions: How the overlap with each state is computed.
        descents: Where the optimiser ended for each state.
        slot_ids: A number for each slot that stays with it when edits move it.
    """

    space: SearchSpace
    contractions: Sequence[Contraction]
    descents: Sequence[Descent]
    slot_ids: IntArray
    depth: int

    @classmethod
    def tuned(
        cls,
        space: SearchSpace,
        circuits: Sequence[Circuit],
        stopping: Stopping,
        work: float = math.inf,
    ) -> "Point":
        """From a circuit for each state, all on one layout, within about this much ``work``."""
        layout, each = circuits[0].layout, work / len(circuits)
        cases = zip(space.objective.overlaps, circuits, strict=True)
        found = [tune(overlap, circuit, stopping, each, space.clock) for overlap, circuit in cases]
        contractions, descents = zip(*found, strict=True)
        return cls(space, contractions, descents, np.arange(len(layout.slot_wires)), layout.depth)

    @cached_property
    def loss(self) -> float:
        return max(sum(each.loss for each in self.descents) / len(self.descents), EXACT_LOSS)

    @cached_property
    def penalty(self) -> float:
        return self.space.penalty_of(self.wires)

    @property
    def wires(self) -> IntArray:
        """The wire of each slot."""
        return self.contractions[0].wires

    @property
    def num_gates(self) -> int:
        return count_gates(self.space.num_qubits, len(self.slot_ids))

    @property
    def num_angles(self) -> int:
        return self.descents[0].slots.size

    @property
    def work(self) -> float:
        """What its descents took."""
        return sum(each.work for each in self.descents)

    @cached_property
    def step_cost(self) -> float:
        """The work in one step of BFGS for every state."""
        return sum(step_cost(each, self.num_angles) for each in self.contractions)

    @property
    def is_editable(self) -> bool:
        """Whether it is contracted exactly and tuned by full BFGS, which edits need."""
        return all(each.inverse is not None for each in self.descents)

    @cached_property
    def insertions(self) -> IntArray:
        return list_insertions(self.space.num_qubits, self.wires, self.space.edges)

    @cached_property
    def following(self) -> IntArray:
        """The slot after each one on its wire, or −1."""
        following = np.full(len(self.wires), -1)
        following[self.insertions[:, SLOTS]] = self.insertions[:, SLOTS_AFTER]
        return following

    @cached_property
    def warm_starts(self) -> list[Array]:
        """The inverse Hessians that trials from here start with. They halve a trial's steps."""
        damping = _DAMPING * math.sqrt(self.loss)
        return [damped(each.inverse, damping) for each in self.descents if each.inverse is not None]

    @property
    def warm_start_work(self) -> float:
        return _DAMPING_WORK * len(self.descents) * float(self.num_angles) ** 3

    @cached_property
    def slots_by_id(self) -> dict[int, int]:
        return dict(zip(self.slot_ids.tolist(), range(len(self.slot_ids)), strict=True))

    def probe(self, state: int, insertions: IntArray) -> Array:
        """The :func:`correlations` at these insertion points, for one of the states."""
        network = self.contractions[state].network
        assert network is not None
        return correlations(network, self.descents[state].slots.ravel(), insertions)

    def snapshot(self) -> Snapshot:
        slots = [each.slots for each in self.descents]
        pairs = self.contractions[0].pairs
        return Snapshot(self.loss + self.penalty, self.depth, self.space.num_qubits, pairs, slots)

    def circuits(self) -> list[Circuit]:
        """One for each state."""
        return self.snapshot().circuits()
