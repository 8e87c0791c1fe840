"""Undo a short circuit gate for gate: each of its last gates, once found, lowers a rank."""

import math
from collections.abc import Iterator

import numpy as np

from pl_vdsp import Problem
from pl_vdsp.toolkit import Candidate, Disentangler, Truncation

from ._gate_choice import by_gain, in_time, lost_weight

# The smoothing is √(infidelity goal), within these bounds. With less, a gate is found only from
# very near it. With more, small Schmidt values that are truly there pass for zero.
_MIN_SMOOTHING, _MAX_SMOOTHING = 3e-4, 3e-3
# U†M is tried once the weight that M would lose is under this many smoothing².
_NEARLY_EXACT = 100
_COUNTED = Truncation(_MIN_SMOOTHING)
_POLISH_EFFORT = 0.1
# A spectrum ends abruptly if its last value is this many times the cutoff, far above rounding.
_GAP = 30
# A long chain may come from DMRG, whose own cutoff also ends a spectrum. There it takes this value.
_GAP_OF_A_LONG_CHAIN = 1e-3
# For a goal this fine, on up to so many qubits, a short circuit is looked for whatever the ranks.
_FINE_GOAL, _MAX_QUBITS = 1e-6, 14
# That search gives up at this many CZ for each bond.
_SHORT_CIRCUIT = 7


def short_circuits(problem: Problem, tries: int, *, polish: bool = True) -> Iterator[Candidate]:
    """Try to undo the state exactly, each time with fewer gates than the best try so far.

    With no sign of a short circuit, a fine goal gets one try, and any other none.
    """
    n, infidelity = problem.num_qubits, problem.goal.infidelity
    if not _has_low_ranks(problem):
        tries = int(infidelity is not None and infidelity <= _FINE_GOAL and n <= _MAX_QUBITS)
    # With an angle for each parameter of the MPS, a circuit is no longer a short one.
    ranks = np.array([1, *map(len, problem.mps.truncated(_COUNTED).schmidt_values), 1])
    parameters = int(2 * ranks[:-1] @ ranks[1:] - ranks[1:] @ ranks[1:])
    max_cx = min(_SHORT_CIRCUIT * (n - 1), parameters // 2 + n, problem.goal.cx_limit)
    for k in range(tries):
        if problem.is_out_of_time():
            return
        for found in _exact_circuits(problem, max_cx, problem.rng(k, 1), polish=polish):
            yield found
            if problem.is_done(found.circuit):
                max_cx = min(max_cx, found.circuit.cx_count - 1)


def _has_low_ranks(problem: Problem) -> bool:
    """Whether every spectrum ends abruptly, and some before it has to, as after a short circuit."""
    state = problem.for_a_size().mps
    cutoff, max_bond = state.truncation
    least = _GAP * cutoff if state.num_qubits <= _MAX_QUBITS else _GAP_OF_A_LONG_CHAIN
    if any(values[-1] < least for values in state.schmidt_values):
        return False
    ranks = [1, *map(len, state.schmidt_values), 1]
    triples = zip(ranks, ranks[1:], ranks[2:], strict=False)
    return any(rank < min(2 * left, 2 * right, max_bond) for left, rank, right in triples)


def _exact_circuits(
    problem: Problem, max_cx: int, rng: np.random.Generator, *, polish: bool = True
) -> Iterator[Candidate]:
    """Grow U on the soft ranks alone, and yield each U†M that is nearly exact, up to ``max_cx``.

    U goes on after the goal is met, since its gates may take the place of more gates of M.
    """
    smoothing = min(max(math.sqrt(problem.goal.enough), _MIN_SMOOTHING), _MAX_SMOOTHING)
    start = Disentangler(problem.mps).truncated(smoothing / 3)
    for u in by_gain(start, smoothing, rng, in_time(problem.goal.affords, problem)):
        if u.inverse.cx_count > max_cx:
            return
        if lost_weight(u) > _NEARLY_EXACT * smoothing**2:
            continue
        found = u.finished(problem.goal.affords)
        if found.circuit.cx_count <= max_cx:
            if polish:
                found = found._replace(circuit=problem.polish(found.circuit, effort=_POLISH_EFFORT))
            yield found
            if problem.is_done(found.circuit):
                max_cx = found.circuit.cx_count - 1
