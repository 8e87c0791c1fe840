"""The best circuits found so far, and their Pareto front of cost against loss."""

import math
from collections.abc import Iterable, Iterator
from typing import Generic, Protocol, TypeVar

from pl_vdsp._problem.cost import Cost

# A larger circuit must gain more than rounding error to count as better.
_MIN_GAIN = 2e-14


class Scored(Protocol):
    """Whatever an archive can rank. The ``loss`` is any measure of error in which less is better.

    A search ranks by −log F with the cost's penalty, and the stages by the infidelity.
    """

    @property
    def num_gates(self) -> int: ...

    @property
    def depth(self) -> int: ...

    @property
    def loss(self) -> float: ...


Entry = TypeVar("Entry", bound=Scored)


class Archive(Generic[Entry]):
    """The entry of least loss at each cost.

    Entries past the budget are kept, since they can still be pruned, but are not on the front.
    """

    def __init__(self, cost: Cost, entries: Iterable[Entry] = ()) -> None:
        self.cost = cost
        self._best: dict[tuple[int, int], Entry] = {}
        self.merge(entries)

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._best.values())

    def __len__(self) -> int:
        return len(self._best)

    def add(self, entry: Entry) -> bool:
        """Keep the entry if none of the same cost is as good, and say whether it was kept."""
        if entry.depth > self.cost.max_depth:
            return False
        key = entry.num_gates, entry.depth if self.cost.is_depth_first else 0
        if key in self._best and self._best[key].loss <= entry.loss:
            return False
        self._best[key] = entry
        return True

    def merge(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self.add(entry)

    def at(self, num_gates: int) -> Entry | None:
        """The best entry with so many gates, in an archive that does not tell depths apart."""
        return self._best.get((num_gates, 0))

    def loss_at(self, num_gates: int) -> float:
        return math.inf if (entry := self.at(num_gates)) is None else entry.loss

    def front(self, max_depth: float = math.inf) -> list[Entry]:
        """The entries that beat all smaller ones, rising in size, up to the budget.

        If all are past the budget, it is the smallest alone.
        """
        shallow = (entry for entry in self if entry.depth <= max_depth)
        front: list[Entry] = []
        for entry in sorted(shallow, key=lambda entry: (entry.num_gates, entry.loss)):
            is_affordable = entry.num_gates <= self.cost.max_gates
            if not front or (is_affordable and entry.loss < front[-1].loss - _MIN_GAIN):
                front.append(entry)
        return front

    def front_to(self, goal_loss: float) -> list[Entry]:
        """The front as far as its :meth:`leader`."""
        max_depth = math.inf
        if self.cost.is_depth_first:
            max_depth = min((e.depth for e in self if e.loss <= goal_loss), default=math.inf)
        front = self.front(max_depth)
        for count, entry in enumerate(front, start=1):
            if entry.loss <= goal_loss:
                return front[:count]
        return front

    def leader(self, goal_loss: float) -> Entry:
        """The cheapest entry that meets the goal, or else the most accurate within the budget."""
        return self.front_to(goal_loss)[-1]
