"""Problems and builders for the tests of the search, its starts and its reductions."""

import numpy as np

from pl_vdsp import Circuit, CircuitBuilder, Target
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.start import Builder
from tests.plain_circuits import quimb_state


def problem_of(state, *, seed=0, effort=1.0, graph=None, start=(), noise=None, **goal):
    """For a vector, a ``Target``, or the state that a circuit prepares."""
    target = Target.coerce(quimb_state(state) if isinstance(state, Circuit) else state)
    return Problem(
        reference=Reference.from_target(target),
        goal=Goal.from_options(target.num_qubits, **goal),
        seed=seed,
        effort=effort,
        graph=graph,
        start=tuple(start),
        noise=noise,
    )


def builder_of(problem, allowance=1e9, name="a start"):
    return Builder(name, problem, SearchSpace.of(problem), problem.goal.enough_loss, allowance)


def first_finished(build, problem, allowance=1e9):
    """The circuit of a start's first finished try."""
    tries = build(builder_of(problem, allowance))
    return next(each.point for each in tries if each.is_finished).circuits()[0]


def alternating(circuit):
    """With X on every second wire at the end."""
    gates = CircuitBuilder.from_circuit(circuit)
    for wire in range(1, circuit.num_qubits, 2):
        gates.rotate(wire, np.array([[0.0, 1.0], [1.0, 0.0]]))
    return gates.build()


def for_most_seeds(holds, seeds=5):
    """Whether ``holds(seed)`` is true for more than half of the seeds. It stops once that is known.

    It is for what a search mostly achieves. Other rounding acts as another seed does.
    """
    successes = failures = 0
    while max(successes, failures) <= seeds // 2:
        if holds(successes + failures):
            successes += 1
        else:
            failures += 1
    return successes > failures
