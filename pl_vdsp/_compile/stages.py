"""The stages that compile one state, and which of them a request needs.

Every request begins on a line. Free phases and a chip's other edges each go on from there, so
neither can end with more gates than the line needs, if the chip has a path for it.
"""

from collections.abc import Iterator
from functools import partial

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._compile.compilation import Compilation
from pl_vdsp._compile.solution import Order, Solution
from pl_vdsp._compile.summary import chain_circuit
from pl_vdsp._engine.mpd import best_product_state
from pl_vdsp._placement.assignment import Arrangement
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.registry import Candidate
from pl_vdsp._problem.request import Request
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._search.archive import Archive
from pl_vdsp._search.stage import Stage
from pl_vdsp._starts.given import with_random_phases
from pl_vdsp._support.terms import Terms
from pl_vdsp._targets import Target
from pl_vdsp._targets.sparse import MAX_TERMS, SMALL_QUBITS

# With more terms than this, hardly any two wires are copies of one another.
_MAX_CLUSTERED_TERMS = 8


def prepare(target: Target, request: Request) -> Preparation:
    """The result for one state. It is for the caller to tell the user of a missed goal."""
    compilation = Compilation(target, request)
    return compilation.result(compilation.front(compilation.run(stages_for(compilation))))


def stages_for(compilation: Compilation) -> list[Stage[Compilation, Solution]]:
    """The stages that take a compilation from nothing to the front that was asked for."""
    request = compilation.request
    stages: list[Stage[Compilation, Solution]] = []
    if request.start is not None:
        stages.append(check_start)
        if request.chip is not None and request.start.coupling is not None:
            return [*stages, resume_on_chip]
    terms = _terms_if_wide(compilation)
    if terms is not None and request.chip is not None and request.chip.is_complete:
        return [*stages, search_in_place]  # A line would only be a long detour.
    stages.append(fit_amplitudes)
    if request.is_free:
        stages.append(free_the_phases)
    if request.chip is not None:
        stages.append(place_on_chip)
        if request.strategy.takes_graph:
            stages.append(search_on_chip)
            if _own_circuit(compilation, request.chip):
                stages.append(shorten_on_chip)
            if terms is not None and _may_cluster(request, terms):
                stages.append(partial(search_in_clusters, terms=terms))
    return stages


def _terms_if_wide(compilation: Compilation) -> Terms | None:
    """Those of a wide, sparse target, if the strategy is to take it apart on a chip."""
    request, reference = compilation.request, compilation.problems.natural.reference
    if request.chip is None or not request.strategy.takes_graph:
        return None
    is_wide = reference.num_qubits > SMALL_QUBITS and request.start is None and not request.is_free
    return reference.terms(MAX_TERMS) if is_wide else None


def _may_cluster(request: Request, terms: Terms) -> bool:
    """Whether the wires may move, and CNOTs alone are likely to meet the goal then."""
    is_unlimited = request.goal.max_cx is None
    return request.reorder and is_unlimited and 1 < len(terms.bits) <= _MAX_CLUSTERED_TERMS


def _own_circuit(compilation: Compilation, graph: Graph) -> list[Circuit]:
    """The circuit that the target came from, if the strategy can start from it on this graph."""
    circuit, n = compilation.target.circuit, compilation.target.num_qubits
    if circuit is None or not compilation.request.strategy.takes_start or graph.num_nodes < n:
        return []
    is_connected = len(graph.on(range(n)).tree(0)) == n - 1
    return [circuit] if is_connected and graph.holds(circuit.layout) else []


def check_start(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Refuse a ``start`` whose chain this compilation cannot follow."""
    request, start = compilation.request, compilation.request.start
    assert start is not None
    is_on_line = request.chip is None or start.coupling is None
    if is_on_line and not chain_circuit(start).layout.is_chain:
        advice = "Leave coupling out" if start.coupling else "Start from another strategy's result"
        raise ValueError(
            f"start, by {start.strategy!r}, has gates between wires that are not neighbours. "
            f"{advice}."
        )
    may_move = request.reorder or request.chip is not None
    if not may_move and start.order != compilation.problems.natural_order:
        raise ValueError(f"start visits the wires as {start.order}. Pass reorder=True to use it.")
    if not compilation.problems.can_order(start.order):
        raise ValueError(
            f"This target is too entangled in the order of start, {start.order}. Leave start out."
        )
    return archive


def fit_amplitudes(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Run the strategy on a line, in each order of the wires that is worth it."""
    request = compilation.request
    for order in compilation.places.orders:
        start = _given_circuits(request, order, "fixed" if request.is_free else None)
        if order == compilation.problems.natural_order:
            start += _own_circuit(compilation, Graph.line(len(order)))
        problem = compilation.problems.on_line(order, "fixed", start)
        for solution in compilation.solutions(request.strategy.search(problem), problem, order):
            compilation.keep(solution, archive)
        _keep_something(compilation, archive, problem, order)
    return archive


def free_the_phases(compilation: Compilation, fits: Archive[Solution]) -> Archive[Solution]:
    """Go on from the amplitude fits with a loss that sees only the probabilities."""
    request, front = compilation.request, compilation.front(fits)
    orders = [front[-1].order]
    if request.start is not None and request.start.phases == "free":
        orders.append(request.start.order)

    archive: Archive[Solution] = Archive(compilation.cost)
    search = request.strategy.search if request.strategy.takes_start else _polish_freely
    for order in dict.fromkeys(orders):
        start = [fit.circuit for fit in front if fit.order == order]
        start += _given_circuits(request, order, "free")
        problem = compilation.problems.on_line(order, "free", start)
        for solution in compilation.solutions(search(problem), problem, order):
            compilation.keep(solution, archive)
        _keep_something(compilation, archive, problem, order)
    return archive


def place_on_chip(compilation: Compilation, on_line: Archive[Solution]) -> Archive[Solution]:
    """Lay each solution's chain on the chip, and route its gates where the chain has to jump."""
    request = compilation.request
    assert request.chip is not None
    archive: Archive[Solution] = Archive(compilation.cost)
    for solution in on_line:
        nodes = compilation.places.nodes_of(solution.order)
        compilation.keep(solution.on_chip(request.chip, nodes), archive)
    order = compilation.front(on_line)[-1].order
    problem = compilation.problems.on_line(order, request.phases)
    _keep_something(compilation, archive, problem, order, compilation.places.nodes_of(order))
    return archive


def search_on_chip(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Go on from the best chain's solutions, with every edge among its nodes."""
    front = compilation.front(archive)
    leader = front[-1]
    if not leader.graph.is_line:
        start = [each.circuit for each in front if each.arrangement == leader.arrangement]
        _search_on_nodes(compilation, archive, leader.arrangement, start)
    return archive


def shorten_on_chip(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Go on from the target's own circuit, unless a line has served for that."""
    n = compilation.target.num_qubits
    has_served = compilation.problems.natural_order in compilation.places.orders
    if (
        has_served
        and _own_circuit(compilation, Graph.line(n))
        and _is_shorter(compilation, archive)
    ):
        return archive
    return search_in_place(compilation, archive)


def _is_shorter(compilation: Compilation, archive: Archive[Solution]) -> bool:
    leader, own = compilation.front(archive)[-1], compilation.target.circuit
    return own is not None and leader.num_gates <= own.cx_count


def search_in_place(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Search with wire k on node k and every edge among them, from the target's circuit if any."""
    natural, chip = compilation.problems.natural_order, compilation.request.chip
    assert chip is not None
    start = _own_circuit(compilation, chip)
    _search_on_nodes(compilation, archive, Arrangement(natural, natural), start)
    return archive


def search_in_clusters(
    compilation: Compilation, archive: Archive[Solution], terms: Terms
) -> Archive[Solution]:
    """Search with the wires that are copies of one another side by side on the chip."""
    _search_on_nodes(compilation, archive, compilation.places.clustered(terms), [])
    return archive


def resume_on_chip(compilation: Compilation, archive: Archive[Solution]) -> Archive[Solution]:
    """Go on from a ``start`` that was itself compiled for a chip."""
    request = compilation.request
    assert request.start is not None
    arrangement = compilation.places.resumed(request.start)
    _search_on_nodes(compilation, archive, arrangement, _given_circuits(request, arrangement.order))
    return archive


def _search_on_nodes(
    compilation: Compilation,
    archive: Archive[Solution],
    arrangement: Arrangement,
    start: list[Circuit],
) -> None:
    request, (order, nodes) = compilation.request, arrangement
    assert request.chip is not None
    problem = compilation.problems.on_graph(request.chip.on(nodes), order, request.phases, start)
    for solution in compilation.solutions(request.strategy.search(problem), problem, order):
        compilation.keep(solution.on_chip(request.chip, nodes), archive)
    _keep_something(compilation, archive, problem, order, nodes)


def _given_circuits(request: Request, order: Order, phases: Phases | None = None) -> list[Circuit]:
    """Those on the front of the user's ``start`` that have this order, and these phases if any."""
    front = () if request.start is None else request.start.front
    alike = (point for point in front if point.order == order and phases in (None, point.phases))
    return [chain_circuit(point) for point in alike]


def _polish_freely(problem: Problem) -> Iterator[Circuit]:
    """For a strategy that cannot go on from its amplitude fit: that fit, tuned again."""
    yield from problem.start
    fit = problem.start[-1]
    if fit.layout.is_chain:
        yield from problem.map(problem.polish, with_random_phases(fit, problem.rng()))


def _keep_something(
    compilation: Compilation,
    archive: Archive[Solution],
    problem: Problem,
    order: Order,
    nodes: tuple[int, ...] | None = None,
) -> None:
    """If no circuit was within the limits, keep a product state, which always is."""
    if len(archive):
        return
    solution = Solution.measured(Candidate(best_product_state(problem.mps)), problem, order)
    if nodes is not None and compilation.request.chip is not None:
        solution = solution.on_chip(compilation.request.chip, nodes)
    compilation.keep(solution, archive)
