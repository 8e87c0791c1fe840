"""What the gates in a window of a long chain cost: a price for each, or a device's noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pl_vdsp._circuit import Layout
from pl_vdsp._problem.cost import Pairs, Penalty


@dataclass(frozen=True)
class WindowPrice:
    """A penalty for the gates of a padded segment. It is infinite if they take too many layers.

    Attributes:
        typical: The price of each gate.
        max_depth: The limit on the depth of the whole circuit.
        free_layers: For each of the two outer bonds, the first and the last layer in which each of
            its CZ may run, while all gates outside the window keep their layers.
    """

    typical: float
    max_depth: float = math.inf
    free_layers: tuple[tuple[int, Sequence[tuple[float, float]]], ...] = ()

    @classmethod
    def within(
        cls, price: float, whole: Layout, wires: range, max_depth: int, lateness: float
    ) -> "WindowPrice":
        """For these ``wires`` of a circuit on a line.

        The other gates run as early as they can at ``lateness`` 0, and as late as they can at 1.
        """
        from_the_end = replace(whole, pairs=whole.pairs[::-1]).levels[::-1]
        layers = [
            int(early + lateness * (max_depth + 1 - remaining - early))
            for early, remaining in zip(whole.levels, from_the_end, strict=True)
        ]
        timed = list(zip(whole.bonds, layers, strict=True))
        left = _free_layers(timed, wires.start - 1, wires.start - 2)
        right = _free_layers(timed, wires.stop - 1, wires.stop)
        return cls(price, max_depth, ((0, left), (len(wires), right)))

    def of(self, pairs: Pairs) -> float:
        bonds = [min(pair) for pair in pairs]
        is_shallow = math.isinf(self.max_depth) or self._can_be_timed(bonds)
        return self.typical * len(bonds) if is_shallow else math.inf

    def _can_be_timed(self, bonds: list[int]) -> bool:
        outer = {bond: iter(free) for bond, free in self.free_layers}
        reached = [0.0] * (max(outer) + 2)
        for bond in bonds:
            first, last = next(outer[bond]) if bond in outer else (1, math.inf)
            layer = max(reached[bond] + 1, reached[bond + 1] + 1, first)
            if layer > min(last, self.max_depth):
                return False
            reached[bond] = reached[bond + 1] = layer
        return True


class WindowNoise:
    """The ``noise`` of the ``whole`` circuit, with a padded segment's gates on these ``wires``."""

    def __init__(self, noise: Penalty, whole: Layout, wires: range) -> None:
        self._noise, self._offset, self.typical = noise, wires.start - 1, noise.typical
        left, right = wires.start - 1, wires.stop - 1
        self._outside = {
            0: _between([bond for bond in whole.bonds if bond <= left], left),
            len(wires): _between([bond for bond in whole.bonds if bond >= right], right),
        }

    def of(self, pairs: Pairs) -> float:
        outside = {bond: iter(runs) for bond, runs in self._outside.items()}
        whole: list[tuple[int, int]] = []
        for bond in map(min, pairs):
            if bond in outside:
                whole += next(outside[bond])
            whole.append((self._offset + bond, self._offset + bond + 1))
        for runs in outside.values():
            whole += next(runs)
        return self._noise.of(whole)


def _between(bonds: list[int], outer_bond: int) -> list[list[tuple[int, int]]]:
    """The other gates before each CZ on the ``outer_bond``, and then those after the last."""
    runs: list[list[tuple[int, int]]] = [[]]
    for bond in bonds:
        if bond == outer_bond:
            runs.append([])
        else:
            runs[-1].append((bond, bond + 1))
    return runs


def _free_layers(timed: list[tuple[int, int]], bond: int, beyond: int) -> list[tuple[float, float]]:
    """For each CZ on the ``bond``, the layers that the CZ on the one ``beyond`` leave it."""
    taken = [layer for each, layer in timed if each == beyond]
    return [
        (
            max((other + 1 for other in taken if other < layer), default=1),
            min((other - 1 for other in taken if other > layer), default=math.inf),
        )
        for each, layer in timed
        if each == bond
    ]
