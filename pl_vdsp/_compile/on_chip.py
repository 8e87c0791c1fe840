"""Compile for a chip: first for a chain on it, and then from there with every edge.

The first step is the line's own search. So where the chip has a path for that chain, its result
never has more CX than the line's.
"""

from functools import cache, cached_property

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.on_line import compile_on_line, line_orders
from pl_vdsp._compile.runs import Order, Runs
from pl_vdsp._engine.ordering import bond_costs, pair_weights
from pl_vdsp._placement.assignment import Arrangement, fold, spread, thread
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import RealArray


def compile_on_chip(
    runs: Runs, chip: Graph, reorder: bool, is_free: bool, start: Preparation | None
) -> Preparation:
    places, front = _Places(runs, chip, reorder), runs.front(chip, is_reported=True)
    if start is not None and start.coupling is not None:
        arrangement, earlier = places.resumed(start), start.front
    else:
        arrange = cache(places.of_chain)
        orders = line_orders(runs, True, start) if reorder else places.fixed_orders(start)
        if not runs.strategy.takes_graph:
            orders = [order for order in orders if places.is_path(arrange(order))]
        if not orders:
            raise ValueError(places.no_chain())
        line = compile_on_line(runs, orders, is_free, start, lambda order: (front, arrange(order)))
        arrangement, earlier = arrange(line.order), line.front
        if not runs.strategy.takes_graph or chip.on(arrangement.nodes).is_line:
            return front.choice()
    problem = runs.on_graph(chip.on(arrangement.nodes), arrangement.order, is_free, earlier)
    runs.search(problem, (front, arrangement))
    return front.choice()


class _Places:
    """Where on the chip the wires of one target may go."""

    def __init__(self, runs: Runs, chip: Graph, reorder: bool) -> None:
        self._runs, self._chip, self._reorder = runs, chip, reorder

    @cached_property
    def weights(self) -> RealArray:
        return pair_weights(self._runs.problem.mps, self._runs.problem.goal.enough)

    def fixed_orders(self, start: Preparation | None) -> list[Order]:
        """While wire k stays on node k: a chain that follows the chip, or else the target."""
        runs = self._runs
        threaded = thread(self._chip, runs.natural, self.weights).order
        orders = [
            order for order in dict.fromkeys([threaded, runs.natural]) if runs.reference(order)
        ]
        if runs.strategy.takes_graph and len(orders) > 1:
            orders.sort(key=self._routed_cost)
        return list(dict.fromkeys([*([start.order] if start else []), orders[0]]))

    def _routed_cost(self, order: Order) -> float:
        """A guess at the gates of a circuit along this chain, once its jumps are bridged."""
        problem = self._runs.posed(order, is_free=False)
        bridges = np.maximum(4 * (self._chip.distances[order[:-1], order[1:]] - 1), 1)
        return float((np.array(bond_costs(problem.mps, problem.goal.enough)) - 1) @ bridges)

    def of_chain(self, order: Order) -> Arrangement:
        """This chain on a path if there is one for it, and otherwise with short jumps."""
        if not self._reorder:
            return Arrangement(order, order)
        if (folded := fold(self._chip, order, self.weights)) is not None:
            return folded
        bonds = np.abs(np.subtract.outer(*[np.argsort(order)] * 2)) == 1
        return Arrangement.of(order, spread(self._chip, self.weights + bonds * self.weights.max()))

    def resumed(self, start: Preparation) -> Arrangement:
        """That of ``start`` if this chip allows it, or else one that brings its gates close."""
        chip, n = self._chip, start.num_qubits
        placement = start.placement if self._reorder else self._runs.natural
        graph = chip.on(placement)
        if self._reorder and not (
            graph.holds(start.circuit.layout) and len(graph.tree(0)) == n - 1
        ):
            gates = np.zeros((n, n))
            for a, b in start.circuit.layout.pairs:
                gates[[a, b], [b, a]] += 1
            placement = spread(chip, gates)
        return Arrangement.of(start.order, placement)

    def is_path(self, arrangement: Arrangement) -> bool:
        return not self._chip.on(arrangement.nodes).missing_bonds

    def no_chain(self) -> str:
        runs = self._runs
        reason = f"no chain of {len(runs.natural)} nodes was found in this coupling"
        if not self._reorder and self.is_path(thread(self._chip, runs.natural, self.weights)):
            reason = "the target is too entangled along the chain in this coupling, without reorder"
        return (
            f"The strategy {runs.strategy.name!r} needs a path through the wires, and {reason}. "
            "Use 'auto', which takes any connected graph."
        )
