"""The default strategy."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import Candidate, Disentangler, search_gates

from ._gate_choice import by_gain, in_sweeps
from ._greedy_run import GreedyOptions, Run
from ._rank_revealing import short_circuits

# On so few qubits, annealing finds what a greedy start would, unless there is a short circuit.
_FEW_QUBITS = 7
# The start by gain takes a gate for each qubit, up to this many.
_MOST_GATES = 64
# So few gates see no finer detail than this share of the infidelity that one layer leaves.
_FINEST = 2e-3
# How often to look for a short circuit at effort 1, where the ranks suggest one.
_TRIES = 1


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from whatever suits the target, then add, drop and exchange single CZ."""

    takes_start = True
    takes_graph = True
    takes_noise = True
    learns_layout = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        yield from problem.start
        yield from search_gates(problem, starts_for=_greedy_starts)


def _greedy_starts(problem: Problem) -> list[Sequence[Circuit | Candidate]]:
    n, graph = problem.num_qubits, problem.graph
    if problem.noise is not None or problem.is_free:
        return []
    if graph is not None and (graph.missing_bonds or problem.start):
        return []
    found = short_circuits(problem, math.ceil(_TRIES * problem.effort))
    short = sorted((each.circuit for each in found), key=lambda circuit: circuit.cx_count)
    if n <= _FEW_QUBITS:
        return [short]

    empty = Disentangler(problem.mps)
    layer = empty.finished()
    swept = Run(problem, GreedyOptions(in_sweeps, 0.03), problem.rng(), 0.0).grown(layer, 2 * n - 3)
    # The first few gates by gain undo a state's symmetries, which other starts pay for dearly.
    smoothing = math.sqrt(max(problem.goal.enough, _FINEST * problem.infidelity(layer.circuit)))
    growing = by_gain(
        empty.truncated(smoothing / 10), smoothing, problem.rng(), problem.goal.affords
    )
    gates, by_gains = min(n, _MOST_GATES), []
    for u in islice(growing, gates):
        if problem.is_out_of_time():
            break
        if 2 * len(u.history) >= gates:
            by_gains.append(u.finished())
    return [short, [swept.circuit], by_gains]
