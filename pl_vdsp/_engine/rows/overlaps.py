"""The overlaps of one layout with a batch of dense states, and their derivatives."""

from functools import lru_cache

import numpy as np

from pl_vdsp._circuit import Layout
from pl_vdsp._engine.kernel.loss import TINY, Network
from pl_vdsp._engine.overlap import Overlap, entries_in_order, forward_network
from pl_vdsp._engine.packing import Numbers
from pl_vdsp._engine.rows.loops import add_states, slopes_of_rows
from pl_vdsp._support.types import Array, IntArray, RealArray


class RowOverlaps:
    """⟨x|φ(θ)⟩ for each row x of ``states``. Angles come as [row, angle], with no global phase.

    Args:
        layout: The gates that all rows share.
        states: [row, amplitude], normalised. They may be complex only if the layout is.
        is_single: Whether single precision will do.
    """

    def __init__(self, layout: Layout, states: Array, is_single: bool = False) -> None:
        self._layout, self._numbers = layout, Numbers(is_single, layout.is_complex)
        network, self._entries = _planned(layout, is_single)
        self._network = network._replace(bra=np.empty_like(network.bra))
        ordered = states.take(self._entries, axis=1)
        if missing := -ordered.shape[1] % self._numbers.lanes:
            ordered = np.pad(ordered, ((0, 0), (0, missing)))
        self._bras = self._numbers.pack(ordered).reshape(len(states), -1)

    def value(self, angles: RealArray) -> tuple[Array, RealArray]:
        """Each row's overlap, and the gradient of its fidelity."""
        overlaps, slopes = np.empty(len(angles), complex), np.empty(angles.shape)
        slopes_of_rows(self._network, self._bras, np.ascontiguousarray(angles), overlaps, slopes)
        slopes *= -(np.abs(overlaps[:, None]) ** 2 + TINY)
        return overlaps * self._rz_phases(angles), slopes

    def weighted_states(self, terms: list[tuple[Array, RealArray]]) -> Array:
        """Σ w·φ(θ) for each row in double precision, over ``terms`` of weights w and angles θ."""
        numbers, count = Numbers(False, self._layout.is_complex), len(self._bras)
        vectors = -(-len(self._entries) // numbers.lanes)
        totals = np.zeros((count, vectors, self._layout.angles_per_slot, numbers.lanes))
        network, _ = forward_network(self._layout)
        for weights, angles in terms:
            factors = (weights * self._rz_phases(angles)).astype(complex)
            add_states(network, np.ascontiguousarray(angles), factors, totals)
        ordered = numbers.unpack(totals.ravel().view(np.uint8)).reshape(count, -1)
        states: Array = ordered.take(np.argsort(self._entries), axis=1)
        return states

    def _rz_phases(self, angles: RealArray) -> Array | float:
        """The kernel takes RZ(φ) as diag(1, exp(iφ)), which lacks these factors."""
        return np.exp(-0.5j * angles[:, 1::2].sum(axis=1)) if self._layout.is_complex else 1.0


def row_cost(layout: Layout) -> float:
    """The work in one row's :meth:`RowOverlaps.value` in single precision."""
    return _any_overlap(layout).plan_dense(layout.pairs, 1.0).cost


@lru_cache(maxsize=8)
def _planned(layout: Layout, is_single: bool) -> tuple[Network, IntArray]:
    """The contraction against any dense bra, and where each entry of its tensor is in a vector."""
    network = _any_overlap(layout).plan_dense(layout.pairs, 1.0 if is_single else 0.0).network
    assert network is not None
    return network, entries_in_order(forward_network(layout)[1])


def _any_overlap(layout: Layout) -> Overlap:
    return Overlap(np.eye(1, 1 << layout.num_qubits)[0], is_complex=layout.is_complex)
