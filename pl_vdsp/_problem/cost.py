"""What a layout costs. Searches for few CX, for little depth and on a device differ only here."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from pl_vdsp._circuit import Layout
from pl_vdsp._problem.goal import Goal

Pairs = Iterable[Sequence[int]]


class Penalty(Protocol):
    """What a layout's gates add to the loss."""

    @property
    def typical(self) -> float:
        """That of a typical gate."""

    def of(self, pairs: Pairs) -> float:
        """That of CZ on these ``pairs``, in the order of time."""


@dataclass(frozen=True)
class Noise:
    """The penalty on a device: what it adds to −log F for a CZ on each edge."""

    by_edge: Mapping[tuple[int, int], float]

    @cached_property
    def typical(self) -> float:
        """That of the median edge."""
        return max(sorted(self.by_edge.values())[len(self.by_edge) // 2], 1e-9)

    def of(self, pairs: Pairs) -> float:
        return sum(self.by_edge[min(pair), max(pair)] for pair in pairs)


class Shape(Protocol):
    """The figures of a layout that its size depends on."""

    @property
    def num_qubits(self) -> int: ...

    @property
    def num_gates(self) -> int: ...

    @property
    def depth(self) -> int: ...


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Two functions of a layout, its size and its penalty, and the limits on a layout.

    With no penalty, a search seeks the least size at which the loss meets the goal. With one, it
    seeks the least sum of the loss and the penalty.

    Attributes:
        max_gates: The budget, which wins over any goal for the fidelity.
        max_depth: The most layers of two-qubit gates.
        is_depth_first: Whether a shallower circuit is cheaper than any deeper one.
        penalty: A device's noise, or a price for each gate.
    """

    max_gates: float = math.inf
    max_depth: float = math.inf
    is_depth_first: bool = False
    penalty: Penalty | None = None

    @classmethod
    def of_results(cls, goal: Goal) -> "Cost":
        """What ranks the circuits that strategies yield: only the user's own limits hold."""
        return cls(
            max_gates=math.inf if goal.max_cx is None else goal.max_cx,
            max_depth=math.inf if goal.max_depth is None else goal.max_depth,
            is_depth_first=goal.minimize == "depth",
        )

    @classmethod
    def of_search(cls, goal: Goal, noise: Noise | None = None) -> "Cost":
        """What steers a search: the default budget holds too."""
        return replace(cls.of_results(goal), max_gates=goal.cx_limit, penalty=noise)

    def size(self, layout: Shape) -> float:
        """Its gates. Where depth comes first, it is the gates that its layers have room for."""
        return layout.depth * layout.num_qubits / 2 if self.is_depth_first else layout.num_gates

    def allows(self, layout: Layout) -> bool:
        return layout.cx_count <= self.max_gates and layout.depth <= self.max_depth
