"""One tuned circuit of the search, and the record of the best ones."""

import math
from dataclasses import dataclass
from functools import cached_property

from pl_vdsp import Circuit, Layout
from pl_vdsp._engine.overlap import Contraction
from pl_vdsp._engine.polish import damped, step_cost
from pl_vdsp._support.types import RealArray

from .moves import Moves

# An edit spoils the flattest directions of the Hessian, so a trial starts from this much more.
_DAMPING = 0.03


@dataclass(frozen=True, eq=False)
class Point:
    """A circuit with its loss −log F, BFGS's ``inverse`` Hessian, and a name for each slot."""

    contraction: Contraction
    slots: RealArray
    loss: float
    inverse: RealArray | None
    names: list[int]

    @property
    def cx_count(self) -> int:
        return len(self.contraction.bonds)

    @property
    def step_cost(self) -> float:
        return step_cost(self.contraction, self.slots.size)

    def circuit(self) -> Circuit:
        overlap = self.contraction.overlap
        layout = Layout.from_bonds(overlap.num_qubits, self.contraction.bonds, overlap.is_complex)
        return Circuit.from_slots(layout, self.slots)

    @cached_property
    def moves(self) -> Moves:
        return Moves(self.contraction, self.slots, self.names)

    @cached_property
    def guide(self) -> RealArray | None:
        """The inverse Hessian that trials from here start with. It halves their steps."""
        return None if self.inverse is None else damped(self.inverse, _DAMPING)


class Archive:
    """The least loss found at each CX count, with its circuit."""

    def __init__(self) -> None:
        self._entries: dict[int, tuple[float, Circuit]] = {}

    def loss(self, cx_count: int) -> float:
        return self._entries[cx_count][0] if cx_count in self._entries else math.inf

    def circuit(self, cx_count: int) -> Circuit:
        return self._entries[cx_count][1]

    def add(self, loss: float, circuit: Circuit) -> None:
        if loss < self.loss(circuit.cx_count):
            self._entries[circuit.cx_count] = loss, circuit

    def merge(self, other: "Archive") -> None:
        for entry in other._entries.values():
            self.add(*entry)

    def front(self, cx_limit: float = math.inf) -> list[int]:
        """The counts up to the limit that beat every smaller one, rising."""
        counts: list[int] = []
        for count in sorted(self._entries):
            if count <= cx_limit and (not counts or self.loss(count) < self.loss(counts[-1])):
                counts.append(count)
        return counts

    def leader(self, goal_loss: float, cx_limit: int) -> int:
        """The least count that meets the goal, or else the best within the limit, or the least."""
        counts = self.front(cx_limit) or self.front()[:1]
        return next((count for count in counts if self.loss(count) <= goal_loss), counts[-1])

    def projected_cx(self, goal_loss: float, cx_limit: int, price: float) -> float:
        """The CX that the goal would take, if each one more lowers log(loss) by ``price``."""
        count = self.leader(goal_loss, cx_limit)
        return count + max(math.log(self.loss(count) / goal_loss) / price, -1.0)
