"""What a circuit costs. Searches and archives speak of its *size*, which is defined only here."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from pl_vdsp._circuit import Layout
from pl_vdsp._problem.goal import Goal


@dataclass(frozen=True)
class Noise:
    """What a device adds to −log F for a CZ on each edge."""

    by_edge: Mapping[tuple[int, int], float]

    @cached_property
    def typical(self) -> float:
        """That of the median edge."""
        return max(sorted(self.by_edge.values())[len(self.by_edge) // 2], 1e-9)

    def of(self, pairs: Iterable[Sequence[int]]) -> float:
        """That of CZ on these ``pairs``, in the order of time."""
        return sum(self.by_edge[min(pair), max(pair)] for pair in pairs)


@dataclass(frozen=True, kw_only=True)
class Cost:
    """The measure of a circuit's size, and the limits on it.

    Attributes:
        max_size: The budget, which wins over any goal for the fidelity.
        max_depth: The most layers of two-qubit gates.
        is_depth_first: Whether a shallower circuit is cheaper than a deeper one of any size.
        noise: What gates cost on a device. The least sum of that and the loss is then the goal.
    """

    max_size: float = math.inf
    max_depth: float = math.inf
    is_depth_first: bool = False
    noise: Noise | None = None

    @classmethod
    def of_results(cls, goal: Goal) -> "Cost":
        """What ranks the circuits that strategies yield: only the user's own limits hold."""
        return cls(
            max_size=math.inf if goal.max_cx is None else goal.max_cx,
            max_depth=math.inf if goal.max_depth is None else goal.max_depth,
            is_depth_first=goal.minimize == "depth",
        )

    @classmethod
    def of_search(cls, goal: Goal, noise: Noise | None = None) -> "Cost":
        """What steers a search: the default budget holds too, and depth is only a limit."""
        limits = cls.of_results(goal)
        return replace(limits, max_size=goal.cx_limit, is_depth_first=False, noise=noise)

    def size(self, num_gates: int) -> int:
        """The size of a circuit with so many two-qubit gates. Each is one CX on any device."""
        return num_gates

    def allows(self, layout: Layout) -> bool:
        return self.size(len(layout.pairs)) <= self.max_size and layout.depth <= self.max_depth

    def noise_of(self, pairs: Iterable[Sequence[int]]) -> float:
        """What the device adds to −log F for CZ on these ``pairs``, in the order of time."""
        return 0.0 if self.noise is None else self.noise.of(pairs)
