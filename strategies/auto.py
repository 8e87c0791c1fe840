"""The default strategy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import Disentangler, search_gates

from ._gate_choice import by_gain, in_sweeps
from ._greedy_run import GreedyOptions, Run
from ._rank_revealing import short_circuits

# On so few qubits, annealing finds what a greedy start would, unless there is a short circuit.
_FEW_QUBITS = 7
# The first few gates by gain undo a state's symmetries, which layers pay for with long staircases.
# On fewer qubits than this annealing finds as much, unless there is effort to spare.
_MANY_QUBITS, _SPARE_EFFORT = 15, 2.0
# That start takes a gate for each qubit, up to this many.
_MOST_GATES = 24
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


def _greedy_starts(problem: Problem) -> list[list[Circuit]]:
    n, graph = problem.num_qubits, problem.graph
    if problem.noise is not None or problem.is_free:
        return []
    if graph is not None and (graph.missing_bonds or problem.start):
        return []
    found = short_circuits(problem, math.ceil(_TRIES * problem.effort))
    starts = [sorted((each.circuit for each in found), key=lambda circuit: circuit.cx_count)]
    if n <= _FEW_QUBITS:
        return starts

    layer = Disentangler(problem.mps).finished()
    if n >= _MANY_QUBITS or problem.effort >= _SPARE_EFFORT:
        run = Run(problem, GreedyOptions(by_gain, 0.3), problem.rng(), 0.0)
        starts.append([run.grown(layer, gates=min(n, _MOST_GATES)).circuit])
    if n < _MANY_QUBITS or problem.effort >= _SPARE_EFFORT:
        run = Run(problem, GreedyOptions(in_sweeps, 0.03), problem.rng(), 0.0)
        starts.append([run.grown(layer, size=2 * n - 3).circuit])
    return starts
