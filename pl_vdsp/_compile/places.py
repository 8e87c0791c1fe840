"""Which orders of the wires to try, and where on a chip each such chain lies."""

from functools import cached_property

import numpy as np

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.problems import Problems
from pl_vdsp._compile.solution import Order
from pl_vdsp._engine.ordering import bond_costs, pair_weights, search_order
from pl_vdsp._placement.assignment import Arrangement, fold, spread, thread
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.terms import Terms
from pl_vdsp._support.types import RealArray

# How much two wires of a sparse state gain from being close, if neither is a copy of the other.
_UNLIKE_WEIGHT = 0.05


class Places:
    """Where the wires of one target may go, as far as the request leaves that open."""

    def __init__(self, problems: Problems, request: Request) -> None:
        self._problems, self._request = problems, request
        self._nodes: dict[Order, tuple[int, ...]] = {}

    @cached_property
    def orders(self) -> list[Order]:
        """Each order of the chain that is worth a search."""
        request, problem = self._request, self._problems.natural
        orders = [] if request.start is None else [request.start.order]
        if request.reorder:
            orders.append(search_order(problem.mps, problem.goal.enough, problem.clock))
        if request.reorder or request.chip is None:
            orders.append(self._problems.natural_order)
        else:
            orders.append(self._order_for_fixed_nodes())
        orders = [order for order in dict.fromkeys(orders) if self._problems.can_order(order)]
        if request.chip is not None and not request.strategy.takes_graph:
            orders = [order for order in orders if self._is_path(self.nodes_of(order))]
            if not orders:
                raise ValueError(self._explain_no_path())
        return orders

    def nodes_of(self, order: Order) -> tuple[int, ...]:
        """The chip's node for each position: along a path if there is one, or with short jumps."""
        if not self._request.reorder:
            return order
        if order not in self._nodes:
            arrangement = fold(self._chip, order, self._weights)
            if arrangement is None:
                positions = np.argsort(order)
                is_bond = np.abs(np.subtract.outer(positions, positions)) == 1
                weights = self._weights + np.where(is_bond, self._weights.max(), 0.0)
                arrangement = Arrangement.of(order, spread(self._chip, weights))
            self._nodes[order] = arrangement.nodes
        return self._nodes[order]

    def resumed(self, start: Preparation) -> Arrangement:
        """That of ``start`` if this chip allows it, or else one that brings its gates close."""
        n = start.num_qubits
        if not self._request.reorder:
            return Arrangement(start.order, start.order)
        graph = self._chip.on(start.placement)
        if graph.holds(start.circuit.layout) and len(graph.tree(0)) == n - 1:
            return Arrangement.of(start.order, start.placement)
        gates = np.zeros((n, n))
        for a, b in start.circuit.layout.pairs:
            gates[[a, b], [b, a]] += 1
        return Arrangement.of(start.order, spread(self._chip, gates))

    def clustered(self, terms: Terms) -> Arrangement:
        """One that keeps the wires which vary close, and closest those that vary alike."""
        differs = (terms.bits ^ terms.bits[0]).T
        varies = differs.any(axis=1)
        are_alike = (differs[:, None] == differs).all(axis=2)
        weights = np.outer(varies, varies) * np.where(are_alike, 1.0, _UNLIKE_WEIGHT)
        np.fill_diagonal(weights, 0.0)
        return Arrangement.of(self._problems.natural_order, spread(self._chip, weights))

    @property
    def _chip(self) -> Graph:
        assert self._request.chip is not None
        return self._request.chip

    @cached_property
    def _weights(self) -> RealArray:
        """How much each two wires gain from being close."""
        problem = self._problems.natural
        return pair_weights(problem.mps, problem.goal.enough)

    @cached_property
    def _order_along_the_chip(self) -> Order:
        return thread(self._chip, self._problems.natural_order, self._weights).order

    def _order_for_fixed_nodes(self) -> Order:
        """While wire k stays on node k: a chain that follows the chip, or else the target."""
        along, natural = self._order_along_the_chip, self._problems.natural_order
        if along == natural or not self._problems.can_order(along):
            return natural
        if not self._request.strategy.takes_graph:
            return along
        return min(along, natural, key=self._routed_cost)

    def _routed_cost(self, order: Order) -> float:
        """A guess at the gates of a circuit along this chain, once its jumps are bridged."""
        problem = self._problems.on_line(order, "fixed")
        bridges = np.maximum(4 * (self._chip.distances[order[:-1], order[1:]] - 1), 1)
        return float((np.array(bond_costs(problem.mps, problem.goal.enough)) - 1) @ bridges)

    def _is_path(self, nodes: tuple[int, ...]) -> bool:
        return not self._chip.on(nodes).missing_bonds

    def _explain_no_path(self) -> str:
        request = self._request
        reason = f"no chain of {len(self._problems.natural_order)} nodes was found in this coupling"
        if not request.reorder and self._is_path(self._order_along_the_chip):
            reason = "the target is too entangled along the chain in this coupling, without reorder"
        return (
            f"The strategy {request.strategy.name!r} needs a path through the wires, and {reason}. "
            "Use 'auto', which takes any connected graph."
        )
