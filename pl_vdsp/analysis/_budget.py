"""The CX that a fidelity takes, predicted from the target's Schmidt values and a brief search."""

import bisect
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pl_vdsp._engine.measures import fewest_cx
from pl_vdsp._engine.mps import MPS, inner
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._reductions.subproblems import fewest_cx_for_goal
from pl_vdsp._support.types import IntArray
from pl_vdsp.toolkit import search_gates

# The brief search has this effort, and the default one takes about this share of its CX.
_EFFORT, _SHARE = 0.12, 0.95
# It would not be brief on more qubits, or past this many times the default budget.
_MAX_QUBITS, _MAX_EXCESS = 40, 1.5
# Searches seldom need more than this many times an estimate from a search, or from parameters.
_HEADROOM, _PARAMETER_HEADROOM = 1.2, 1.5


class Budget(NamedTuple):
    """The CX that a fidelity takes, with gates between neighbours in the natural order.

    Attributes:
        fidelity: The goal.
        at_least: A proven bound. With d CX on a bond a circuit has 2ᵈ Schmidt values there, and
            so it misses all the target's weight beyond those.
        estimate: What a brief search suggests. For a very large or rough target, it is enough for
            as many angles as a truncation of that fidelity has parameters. None if too little of
            the target was examined to reach it.
        max_cx: The budget to try, which is the estimate with a safety margin.
    """

    fidelity: float
    at_least: int
    estimate: int | None
    max_cx: int | None


def budget(state: MPS, fidelity: float, lost_weight: float) -> Budget:
    """For a target of which ``state`` holds all but ``lost_weight``."""
    asked = Goal.from_options(state.num_qubits, fidelity)
    goal = asked.enough
    # The root of the infidelity is a distance, so the bound holds for the whole target too.
    at_least = fewest_cx(state.schmidt_values, (math.sqrt(goal) + math.sqrt(lost_weight)) ** 2)
    if lost_weight >= goal:
        return Budget(float(fidelity), at_least, None, None)
    ranks = _ranks_within(state, goal - lost_weight)
    # Each tensor's entries, less the gauge of each bond and the norm. A circuit has n + 2·CX
    # angles, and complex data doubles both counts.
    parameters = int(2 * ranks[:-1] @ ranks[1:] - ranks[1:] @ ranks[1:])
    estimate = max(math.ceil((parameters - state.num_qubits) / 2), at_least)
    headroom = _PARAMETER_HEADROOM
    if at_least < estimate <= _MAX_EXCESS * asked.cx_limit and state.num_qubits <= _MAX_QUBITS:
        found = _searched(state, replace(asked, infidelity=goal - lost_weight))
        if found < math.inf:
            estimate, headroom = max(round(_SHARE * found), at_least), _HEADROOM
    return Budget(float(fidelity), at_least, estimate, math.ceil(headroom * estimate))


def _searched(state: MPS, goal: Goal) -> float:
    """The CX with which a brief search meets the goal, or infinity."""
    reference = Reference(state.num_qubits, None, state.tensors)
    problem = Problem(reference=reference, goal=goal, effort=_EFFORT)
    return fewest_cx_for_goal(problem, search_gates(problem))


def _ranks_within(state: MPS, infidelity: float) -> IntArray:
    """The ranks, both ends included, that keep just enough of the largest Schmidt values."""
    extras = [values[1:] for values in state.weights]
    places = np.repeat(np.arange(len(extras)), list(map(len, extras)))
    places = places[np.argsort(-np.concatenate(extras), kind="stable")]

    def ranks(count: int) -> IntArray:
        return 1 + np.bincount(places[:count], minlength=len(extras))

    def is_enough(count: int) -> bool:
        # Every bond is in its Schmidt basis, so a slice truncates it.
        kept = ranks(count)
        cut = [tensor[: kept[k], :, : kept[k + 1]] for k, tensor in enumerate(state.tensors)]
        return abs(inner(state.tensors, cut)) ** 2 > (1 - infidelity) * inner(cut, cut).real

    return ranks(bisect.bisect_left(range(len(places)), True, key=is_enough))
