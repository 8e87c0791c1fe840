"""The conditions in the default strategy's table of starts."""

import math

from pl_vdsp import Problem

# A goal below this infidelity is fine. Only then does an exact structure in the state pay.
_FINE_GOAL = 5e-4
# On so few qubits, annealing finds what the starts for a fine goal would.
_FEW_QUBITS = 7
# Past so many qubits, random angles leave too little overlap to be tuned.
_NARROW = 16
# Past so many qubits, tuning one cell and repeating it beats tuning a whole wall.
_LONG = 100


def has_start(problem: Problem) -> bool:
    return bool(problem.start)


def has_too_deep_a_start(problem: Problem) -> bool:
    return has_start(problem) and problem.start[-1].layout.depth > _max_depth(problem)


def has_room_for_a_layer(problem: Problem) -> bool:
    """An MPD layer is a staircase from the middle of the chain to its ends."""
    return problem.noise is None and _max_depth(problem) >= problem.num_qubits // 2


def is_chain(problem: Problem) -> bool:
    """Whether the amplitudes are still to be fitted along the chain, with depth to spare."""
    if problem.is_free or problem.noise is not None or not _has_every_bond(problem):
        return False
    is_served = _has_more_edges(problem) and any(map(problem.meets_goal, problem.start[-1:]))
    return not is_served and _max_depth(problem) >= 3 * problem.num_qubits


def is_wide_chain(problem: Problem) -> bool:
    return is_chain(problem) and problem.num_qubits > _NARROW


def is_fine(problem: Problem) -> bool:
    is_large = problem.num_qubits > _FEW_QUBITS
    return is_chain(problem) and is_large and (problem.goal.infidelity or 1) < _FINE_GOAL


def is_fine_and_narrow(problem: Problem) -> bool:
    return is_fine(problem) and problem.num_qubits <= _NARROW


def is_wide_with_only_a_budget(problem: Problem) -> bool:
    is_wide = problem.num_qubits > _NARROW
    return is_wide and problem.goal.infidelity is None and has_room_for_a_layer(problem)


def is_parallel(problem: Problem) -> bool:
    """Whether gates that run side by side cost less, or can do more than a staircase."""
    counts_depth = problem.goal.max_depth is not None or problem.goal.minimize == "depth"
    return counts_depth or problem.noise is not None or problem.is_free or _has_more_edges(problem)


def is_shallow_chain(problem: Problem) -> bool:
    return _has_every_bond(problem) and _max_depth(problem) < 3 * problem.num_qubits


def is_noisy_chain(problem: Problem) -> bool:
    return _has_every_bond(problem) and problem.noise is not None and problem.num_qubits > _NARROW


def is_long_and_shallow(problem: Problem) -> bool:
    return is_shallow_chain(problem) and problem.num_qubits > _LONG


def _max_depth(problem: Problem) -> float:
    return math.inf if problem.goal.max_depth is None else problem.goal.max_depth


def _has_every_bond(problem: Problem) -> bool:
    return problem.graph is None or not problem.graph.missing_bonds


def _has_more_edges(problem: Problem) -> bool:
    return problem.graph is not None and not problem.graph.is_line
