"""Compile for a line, in one order of the wires or in the best of a few."""

from collections.abc import Callable, Sequence

from pl_vdsp._compile.front import Front
from pl_vdsp._compile.runs import Order, Runs
from pl_vdsp._engine.ordering import search_order
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._results.preparation import Preparation


def line_orders(runs: Runs, reorder: bool, start: Preparation | None) -> list[Order]:
    """Each order of the wires to try. The natural one is last."""
    problem, orders = runs.problem, [start.order] if start else []
    if reorder:
        orders.append(search_order(problem.mps, problem.goal.enough, problem.clock))
    return [order for order in dict.fromkeys([*orders, runs.natural]) if runs.reference(order)]


def compile_on_line(
    runs: Runs,
    orders: Sequence[Order],
    is_free: bool,
    start: Preparation | None,
    mirror: Callable[[Order], tuple[Front, Arrangement]] | None = None,
) -> Preparation:
    """The best result in any of the ``orders``.

    ``mirror`` gives for an order another front that gets its circuits too, and their place there.
    """
    earlier = start.front if start else ()
    if is_free:
        # The amplitude fit comes first, so that freeing the phases can only gain.
        fit = runs.front(is_reported=False)
        for order in orders:
            fixed = (point for point in earlier if point.phases == "fixed")
            runs.search(runs.posed(order, False, fixed), (fit, Arrangement(order, runs.natural)))
        results = [fit.choice(), *([start] if start and start.phases == "free" else [])]
        earlier = tuple(point for result in results for point in result.front)
        orders = list(dict.fromkeys(result.order for result in results if result.order in orders))
    front = runs.front(is_reported=mirror is None)
    for order in orders:
        into = [(front, Arrangement(order, runs.natural)), *([mirror(order)] if mirror else [])]
        runs.search(runs.posed(order, is_free, earlier), *into)
    return front.choice()
