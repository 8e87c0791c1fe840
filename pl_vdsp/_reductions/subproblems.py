"""Pose a smaller problem for the search, and put its circuits back among all the wires."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from pl_vdsp._circuit import Circuit, CircuitBuilder
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._support.types import Array

#: A search that yields the best circuit of each size.
Search = Callable[[Problem], Iterable[Circuit]]


class Reduction(Protocol):
    """A stage before the ``search``. One that does not apply passes the problem on unchanged."""

    def __call__(self, problem: Problem, search: Search) -> Iterator[Circuit]: ...


def subproblem(
    problem: Problem, tensors: Sequence[Array], infidelity: float | None, max_cx: int
) -> Problem:
    """The problem of another state, on a line. With no ``infidelity``, it spends ``max_cx``."""
    goal = problem.goal
    goal = replace(
        goal,
        infidelity=None if infidelity is None else max(infidelity, goal.enough / 100),
        max_cx=None if goal.max_cx is None and infidelity is not None else max_cx,
        cx_limit=max_cx,
    )
    reference = Reference(len(tensors), None, tensors)
    return replace(problem, reference=reference, goal=goal, start=(), graph=None)


def fewest_cx_for_goal(problem: Problem, circuits: Iterable[Circuit]) -> float:
    """The fewest CX among those that are good enough, or infinity."""
    good = (each.cx_count for each in circuits if problem.meets_goal(each))
    return min(good, default=math.inf)


def side_by_side(
    num_qubits: int, circuits: Sequence[Circuit], wires: Sequence[Sequence[int]]
) -> CircuitBuilder:
    """Each circuit on its own ``wires``."""
    gates = CircuitBuilder(num_qubits)
    for circuit, own in zip(circuits, wires, strict=True):
        gates.extend(CircuitBuilder.from_circuit(circuit), own)
    return gates
