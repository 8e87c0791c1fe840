"""Which qubits belong close together: in what order on a chain, and as pairs on a chip."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.mps import MPS, SWAP, Truncation
from pl_vdsp._support.clock import ENDLESS, Clock
from pl_vdsp._support.types import Array, RealArray

_PASSES = 3
# A qubit is carried at most this far in one move, unless the move reverses an end of the chain.
_REACH = 10
# A new order must save this share of the cost, so that noise changes nothing.
_MIN_SAVING = 2e-3
_MAX_BOND = 48
# Past so many qubits the search is slow, and is left out if the ties already fall with distance.
_LONG, _SLIGHT_WEIGHT = 26, 0.1


class _Chain(NamedTuple):
    state: MPS
    order: list[int]

    def carried(self, source: int, destination: int) -> Iterator["_Chain"]:
        """The chain after each swap that takes one qubit from ``source`` to ``destination``."""
        state, order = self.state, self.order
        ahead, back = range(source, destination), range(source - 1, destination - 1, -1)
        for bond in ahead or back:
            state, order = state.copy(), list(order)
            state.apply(bond, SWAP)
            order[bond], order[bond + 1] = order[bond + 1], order[bond]
            yield _Chain(state, order)

    def neighbours(self, site: int) -> Iterator["_Chain"]:
        """Chains with the qubit at ``site`` moved, or with a stretch from there reversed."""
        last = len(self.order) - 1
        reach = last if site in (0, last) else _REACH
        for step, end in (1, min(site + reach, last)), (-1, max(site - reach, 0)):
            yield from self.carried(site, end)
            if step == 1 or site == last:
                reversal = self
                for source in range(site + step, end + step, step):
                    *_, reversal = reversal.carried(source, site)
                    yield reversal


def bond_costs(state: MPS, infidelity: float) -> list[float]:
    """1 for an idle bond. It grows with the Schmidt values that matter at this ``infidelity``."""
    floor = _resolution(infidelity) / state.num_qubits
    return [float(np.sum(v**2 / (v**2 + floor))) ** 1.5 for v in state.schmidt_values]


def search_order(state: MPS, infidelity: float, clock: Clock = ENDLESS) -> tuple[int, ...]:
    """A cheap order for preparing ``state`` to about this ``infidelity``, by local search."""
    if state.num_qubits > _LONG and _is_in_order(state, infidelity):
        return tuple(range(state.num_qubits))
    floor = _resolution(infidelity) / state.num_qubits

    def cost(chain: _Chain) -> float:
        weights = [values**2 for values in chain.state.schmidt_values]
        if min(map(np.sum, weights), default=1.0) < 1 - max(floor, 2 * lost):
            return math.inf
        return sum(bond_costs(chain.state, infidelity))

    truncation = Truncation(0.03 * math.sqrt(floor), _MAX_BOND)
    lost = 1 - min((np.sum(v[:_MAX_BOND] ** 2) for v in state.schmidt_values), default=1.0)
    best = _Chain(state.truncated(truncation), list(range(state.num_qubits)))
    for _ in range(_PASSES):
        before = best
        for site in range(state.num_qubits):
            if clock.has_run_out():
                break
            rival = min(best.neighbours(site), key=cost, default=best)
            if cost(rival) < (1 - _MIN_SAVING) * cost(best):
                best = rival
        if best is before:
            break
    return tuple(best.order)


def _is_in_order(state: MPS, infidelity: float) -> bool:
    """Whether no qubit is tied clearly more to a far qubit than to a nearer one on that side."""
    weights = pair_weights(state, infidelity)
    sides = (side for k, row in enumerate(weights) for side in (row[k + 1 :], row[:k][::-1]))
    return all((side - np.minimum.accumulate(side) < _SLIGHT_WEIGHT).all() for side in sides)


def mutual_information(state: MPS) -> RealArray:
    """S(i) + S(j) − S(i, j) in bits, for any two different qubits."""
    n, tensors = state.num_qubits, state.tensors
    pairs, alone = np.zeros((n, n)), np.zeros(n)
    # For each earlier qubit, its two legs and then the two bonds: [qubit, ket, bra, ket, bra].
    carried: Array = np.zeros((0, 2, 2, 1, 1))
    for site, (tensor, weights) in enumerate(zip(tensors, state.weights, strict=False)):
        half = np.tensordot(carried, tensor, (3, 0))
        densities = np.tensordot(half, tensor.conj(), ((3, 5), (0, 2))).transpose(0, 1, 3, 2, 4)
        pairs[site, :site] = pairs[:site, site] = _entropy(densities.reshape(site, 4, 4))
        weighted = weights[:, None, None] * tensor
        opened = np.tensordot(weighted, weighted.conj(), (0, 0)).transpose(0, 2, 1, 3)
        alone[site] = _entropy(np.trace(opened, axis1=2, axis2=3))
        carried = np.concatenate([np.tensordot(half, tensor.conj(), ((3, 4), (0, 1))), [opened]])
    information: RealArray = np.maximum(np.add.outer(alone, alone) - pairs, 0) * (1 - np.eye(n))
    return information


def pair_weights(state: MPS, infidelity: float) -> RealArray:
    """How much any two qubits gain from an edge, for preparing ``state`` to this ``infidelity``.

    A weak tie takes a gate just as a strong one does, once it matters at all.
    """
    information = mutual_information(state.truncated(Truncation(1e-7, _MAX_BOND // 2)))
    return np.log1p(information / _resolution(infidelity))


def _resolution(infidelity: float) -> float:
    return min(max(infidelity, 1e-5), 1e-2)


def _entropy(densities: Array) -> RealArray:
    values = np.maximum(np.linalg.eigvalsh(densities), 1e-300)
    return np.asarray(-np.sum(values * np.log2(values), axis=-1))
