"""The default strategy."""

from collections.abc import Iterator
from dataclasses import dataclass

from pl_vdsp import Circuit, Problem, Strategy
from pl_vdsp.toolkit import search_gates

from ._greedy_run import Habit, Run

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
        run = Run(problem, Habit(power=1, second_weight=0.03), 0)
        for _ in range(min(problem.num_qubits, _MOST_GATES)):
            run.add_gate(within_goal=False)
        yield run.u.finished().circuit
