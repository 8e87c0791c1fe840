"""Layouts that suit any state, and that hold each other: layers of CZ from the middle outward."""

import math
from functools import lru_cache

import numpy as np

from pl_vdsp._circuit import Layout
from pl_vdsp._circuit.graph import Edge, Graph
from pl_vdsp._engine.kernel.loss import TINY
from pl_vdsp._problem.goal import Goal
from pl_vdsp._support.types import IntArray

#: On more wires single CZ trap a state in poor optima, so a layer has two on each bond but the
#: middle one. It can then start as a disentangler.
NARROW = 10
# A circuit grows by at least this share, and by this much of what its loss says that it lacks.
_LEAST_GROWTH, _CAUTION = 0.05, 0.6
# At most by the first share. Below this goal by the second, since a loss ends in a cliff.
_MOST_GROWTH, _NEAR_A_CLIFF, _CLIFF = 0.6, 0.12, 1e-4


@lru_cache(maxsize=256)
def layered_ansatz(
    graph: Graph, count: int, is_complex: bool, ending: tuple[Edge, ...] = ()
) -> Layout:
    """``count`` CZ, of which the last are ``ending``.

    Layers go in front, and the first may lack its outer gates. Each new gate thus has a wire that
    is still in ``|0⟩``, so an ansatz prepares all that a shorter one can: see :func:`angle_places`.

    >>> layered_ansatz(Graph.line(4), 6, False).bonds
    [1, 2, 1, 1, 2, 0]
    """
    reach = graph.distances.max(axis=1)
    tree = graph.tree(int(np.flatnonzero(reach == reach.min())[-1]))
    layer = [(min(edge), max(edge)) for edge in tree]
    # A wire at an end holds only one bit of entanglement, so it sits out every other layer.
    parents = {parent for parent, _ in tree}
    inner = [(min(edge), max(edge)) for edge in tree if edge[1] in parents] or layer
    if graph.num_nodes > NARROW:
        inner = layer = [pair for pair in layer for _ in range(2)][1:]
    pairs = list(ending)
    while (room := count - len(pairs)) > 0:
        # Two wires that start in |0⟩ have no use for a second CZ in a row.
        is_idle = room == 1 and pairs[:1] == layer[:1] and len(layer) > 1
        pairs[:0] = layer[1:2] if is_idle else layer[:room]
        layer, inner = inner, layer
    return Layout(graph.num_nodes, tuple(pairs), is_complex)


def next_count(layout: Layout, infidelity: float, goal: Goal) -> int:
    """How many CZ to try after ``layout`` left this ``infidelity``. Its own count if no more."""
    n, count = layout.num_qubits, layout.cx_count
    # Each CZ so far has taken about the same off log(loss), from a start near 2.
    loss = max(-math.log(max(1 - infidelity, TINY)), goal.enough_loss)
    lacking = _CAUTION * math.log(loss / goal.enough_loss) / max(math.log(2 / loss), 1)
    most = _NEAR_A_CLIFF if goal.enough < _CLIFF else _MOST_GROWTH
    step = max(int(count * min(max(lacking, _LEAST_GROWTH), most)), 1)
    return max(min(count + step, goal.cx_limit, ample_count(n)), count)


def spanning_count(num_qubits: int) -> int:
    """The fewest CZ whose angles are as many as a state's degrees of freedom."""
    return math.ceil(((1 << num_qubits) - 1 - num_qubits) / 2)


def ample_count(num_qubits: int) -> int:
    """So many CZ that the ansatz reaches any state with ease, and more would be waste."""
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
