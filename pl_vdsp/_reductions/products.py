"""Search the parts of a product of states, each alone."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from pl_vdsp._circuit import Circuit
from pl_vdsp._problem.problem import Problem
from pl_vdsp._reductions.subproblems import Search, side_by_side, subproblem

# A part of fewer qubits is as easily searched with the whole.
_MIN_PART = 3
# Under a budget, each part may take this many times its share, and the best sum is then chosen.
_BUDGET_SLACK = 1.5
# The search of the whole then gets this share of the work.
_AFTER_PARTS = 0.3


def split_products(problem: Problem, search: Search) -> Iterator[Circuit]:
    """Search each part of a product alone, and then briefly the whole, to balance the parts."""
    if joined := _part_by_part(problem, search):
        yield from joined
        start = tuple(sorted([*problem.start, *joined], key=lambda circuit: circuit.cx_count))
        problem = replace(problem, start=start, effort=_AFTER_PARTS * problem.effort)
    yield from search(problem)


def _part_by_part(problem: Problem, search: Search) -> list[Circuit]:
    """If the state is a product, circuits that rise in size, from a search of each part alone."""
    state, goal, n = problem.mps, problem.goal, problem.num_qubits
    cuts = [site for site in range(n + 1) if len(state.weights[site]) == 1]
    parts = [range(first, stop) for first, stop in pairwise(cuts)]
    large = sum(len(part) >= _MIN_PART for part in parts)
    is_on_chain = problem.graph is None or not problem.graph.missing_bonds
    if large < 2 or problem.is_free or problem.noise is not None or not is_on_chain:
        return []

    # For each count of CZ, the least sum of the losses of the parts so far, and their circuits.
    sums: dict[int, tuple[float, list[Circuit]]] = {0: (0.0, [])}
    infidelity = None if goal.infidelity is None else goal.enough / large
    for part in parts:
        share = math.ceil(_BUDGET_SLACK * goal.cx_limit * len(part) / n)
        own = subproblem(problem, state.tensors[part.start : part.stop], infidelity, share)
        found = [(circuit, own.infidelity(circuit)) for circuit in search(own)]
        options = sorted(
            (
                (size + circuit.cx_count, loss + error, [*circuits, circuit])
                for size, (loss, circuits) in sums.items()
                for circuit, error in found
            ),
            key=lambda option: option[:2],
        )
        sums, least = {}, math.inf
        for size, loss, circuits in options:
            if loss < least and size <= goal.cx_limit:
                sums[size], least = (loss, circuits), loss
    return [side_by_side(n, circuits, parts).build() for _, circuits in sums.values()]
