"""The starts that the default strategy takes from the greedy one's choice of gates."""

import math
from collections.abc import Iterator
from itertools import islice

from pl_vdsp import Circuit, Problem
from pl_vdsp.toolkit import Candidate, Disentangler

from ._gate_choice import by_gain, in_time
from ._rank_revealing import short_circuits

# The first gates are one for each qubit, up to this many.
_MOST_GATES = 64
# So few gates see no finer detail than this share of the infidelity that one layer leaves.
_FINEST = 2e-3


def exact_undoing(problem: Problem) -> Iterator[Circuit]:
    """Circuits that undo the state gate for gate, where its ranks suggest that one exists."""
    for found in short_circuits(problem, math.ceil(problem.effort)):
        yield found.circuit


def first_greedy_gates(problem: Problem) -> Iterator[Candidate]:
    """The first few gates by gain. They undo a state's symmetries, for which others pay much."""
    empty = Disentangler(problem.mps)
    left_by_a_layer = problem.infidelity(empty.finished().circuit)
    smoothing = math.sqrt(max(problem.goal.enough, _FINEST * left_by_a_layer))
    gates = min(problem.num_qubits, _MOST_GATES)
    coarse = empty.truncated(smoothing / 10)
    fits = in_time(problem.goal.affords, problem)
    for u in islice(by_gain(coarse, smoothing, problem.rng(), fits), gates):
        if 2 * len(u.history) >= gates:
            yield u.finished(bond_dimension=1)
