"""Layouts that suit many states at once: layers of CZ, thinned where a bond holds little."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from pl_vdsp._circuit import Layout
from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._support.types import IntArray


@dataclass(frozen=True)
class Wall:
    """An endless run of layers, which grows backwards in time.

    Gates in front of a circuit do nothing while their angles are zero. So each layout of a wall
    can prepare all that a shorter one can: see :func:`angle_places`.

    >>> Wall((0.5, 1.0, 0.5)).bonds(7)
    [1, 0, 2, 1, 1, 0, 2]

    Attributes:
        rates: For each bond, the share of the layers that have a CZ on it. The largest is 1.
        outward: A layer runs from the middle to both ends, as an MPD layer does. Otherwise it is
            the even bonds and then the odd.
    """

    rates: tuple[float, ...]
    outward: bool = True

    @classmethod
    def from_weights(cls, weights: Sequence[float], full: float, outward: bool = True) -> "Wall":
        """Rates in proportion to ``weights``, up to the share ``full`` of the largest."""
        enough = full * max(weights, default=0)
        return cls(tuple(min(w / enough, 1.0) if enough else 1.0 for w in weights), outward)

    @classmethod
    def for_any_data(cls, num_qubits: int) -> "Wall":
        """The end bonds can hold only one bit of entanglement, and get half as many gates."""
        bonds = range(1, num_qubits)
        return cls.from_weights([min(k, num_qubits - k, 2) for k in bonds], 1.0)

    def bonds(self, cx_count: int) -> list[int]:
        """The bonds of the last ``cx_count`` CZ, in the order of time."""
        layer = brick_wall(len(self.rates) + 1, 1)
        if self.outward:
            layer = sorted(layer, key=lambda bond: (abs(bond - len(self.rates) // 2), bond))
        backwards = (
            bond
            for done in count()
            for bond in reversed(layer)
            if int((done + 1) * self.rates[bond] + 0.5) > int(done * self.rates[bond] + 0.5)
        )
        return list(islice(backwards, cx_count))[::-1]

    def layout(self, cx_count: int, is_complex: bool, ending: Sequence[int] = ()) -> Layout:
        """``cx_count`` CZ, of which the last are on the bonds ``ending``."""
        bonds = [*self.bonds(cx_count - len(ending)), *ending]
        return Layout.from_bonds(len(self.rates) + 1, bonds, is_complex)


def spanning_count(num_qubits: int) -> int:
    """The fewest CZ whose angles are as many as a state's degrees of freedom."""
    return math.ceil(((1 << num_qubits) - 1 - num_qubits) / 2)


def ample_count(num_qubits: int) -> int:
    """So many CZ that a wall reaches any state with ease, and more would be waste."""
    return 3 * spanning_count(num_qubits) // 2 + 2 * (num_qubits > 2)


def angle_places(inner: Layout, outer: Layout) -> IntArray | None:
    """Where the angles of ``inner`` go for ``outer`` to prepare the same state, with the rest zero.

    Each extra CZ must have a wire that is still in ``|0⟩``. If not, the answer is None.
    """
    n = inner.num_qubits
    pending = [[g for g, pair in enumerate(inner.pairs) if wire in pair] for wire in range(n)]
    slots = np.arange(len(inner.slot_wires))
    for gate, pair in reversed(list(enumerate(outer.pairs))):
        first, second = (pending[wire] for wire in pair)
        if first and second:
            if first[-1] != second.pop() or inner.pairs[first[-1]] != pair:
                return None
            own = n + 2 * first.pop()
            slots[own : own + 2] = n + 2 * gate, n + 2 * gate + 1
            continue
        for side, wire in enumerate(pair):
            if not pending[wire] and slots[wire] < n:
                slots[wire] = n + 2 * gate + side
    if any(pending) or inner.is_complex > outer.is_complex:
        return None
    places = outer.angles_per_slot * slots[:, None] + np.arange(inner.angles_per_slot)
    return np.append(places, outer.num_angles - 1)
