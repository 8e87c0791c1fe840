"""The record of the best circuits."""

import math
from typing import NamedTuple

from pl_vdsp._circuit import Circuit
from pl_vdsp._problem.terms import Terms
from pl_vdsp._search.point import Point
from pl_vdsp._support.types import IntArray, RealArray


class _Entry(NamedTuple):
    loss: float
    pairs: IntArray
    slots: list[RealArray]


class Archive:
    """The least loss found at each CX count, a device's noise included, with its circuits."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self._entries: dict[int, _Entry] = {}

    def loss(self, cx_count: int) -> float:
        return self._entries[cx_count].loss if cx_count in self._entries else math.inf

    def circuits(self, cx_count: int) -> list[Circuit]:
        entry = self._entries[cx_count]
        return [self.terms.circuit(entry.pairs, slots) for slots in entry.slots]

    def add(self, point: Point) -> None:
        loss = point.loss + point.noise
        if loss < self.loss(point.cx_count) and point.depth <= self.terms.max_depth:
            slots = [fit.slots for fit in point.fits]
            self._entries[point.cx_count] = _Entry(loss, point.contractions[0].pairs, slots)

    def merge(self, other: "Archive") -> None:
        for count, entry in other._entries.items():
            if entry.loss < self.loss(count):
                self._entries[count] = entry

    def front(self, cx_limit: float = math.inf) -> list[int]:
        """The counts up to the limit that beat every smaller one, rising."""
        counts: list[int] = []
        for count in sorted(self._entries):
            if count <= cx_limit and (not counts or self.loss(count) < self.loss(counts[-1])):
                counts.append(count)
        return counts

    def leader(self) -> int:
        """The least count that meets the goal, or else the best within the limit, or the least."""
        counts = self.front(self.terms.cx_limit) or self.front()[:1]
        return next((k for k in counts if self.loss(k) <= self.terms.goal_loss), counts[-1])

    def projected_cx(self, price: float) -> float:
        """The CX that the goal would take, if each one more lowers log(loss) by ``price``."""
        count = self.leader()
        return count + max(math.log(self.loss(count) / self.terms.goal_loss) / price, -1.0)
