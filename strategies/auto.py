"""The default strategy."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import Disentangler, search_gates

from ._gate_choice import by_gain
from ._greedy_run import GreedyOptions, Run

# The first few greedy gates undo a state's symmetries, which layers pay for with long staircases.
# On fewer qubits than this a walk finds as much, unless there is effort to spare for another start.
_GREEDY_QUBITS, _GREEDY_EFFORT = 15, 2.0
# It takes a gate for each qubit, up to this many.
_MOST_GATES = 24


@dataclass(frozen=True)
class Auto(Strategy):
    """Start from whatever suits the target, then add, drop and exchange single CZ."""

    takes_start = True
    takes_graph = True
    takes_noise = True
    learns_layout = True

    def search(self, problem: Problem) -> Iterator[Circuit]:
        yield from problem.start
        is_worth_it = problem.num_qubits >= _GREEDY_QUBITS or problem.effort >= _GREEDY_EFFORT
        if is_worth_it and problem.noise is None:
            yield from search_gates(problem, _greedy_start(problem))
        else:
            yield from search_gates(problem)


def _greedy_start(problem: Problem) -> Iterator[Circuit]:
    if problem.graph is None or not problem.graph.missing_bonds:
        run = Run(problem, GreedyOptions(by_gain, 0.3), problem.rng(), 0.0)
        gates = min(problem.num_qubits, _MOST_GATES)
        yield run.grown(Disentangler(problem.mps).finished(), gates=gates).circuit
