"""Matching probabilities alone: how large a state may be, and what any strategy can do about it."""

from collections.abc import Iterator
from typing import Any

from pl_vdsp._circuit import Circuit
from pl_vdsp._problem.problem import Problem
from pl_vdsp._search.starts import with_phases_kicked

#: The loss needs every amplitude, so each step takes a dense vector. More would take minutes.
MAX_FREE_QUBITS = 20


def check_phases(phases: Any, num_qubits: int) -> bool:
    """Whether the option frees the phases."""
    if not isinstance(phases, str) or phases not in ("fixed", "free"):
        raise ValueError(f"phases must be 'fixed' or 'free', got {phases!r}.")
    if phases == "free" and num_qubits > MAX_FREE_QUBITS:
        raise ValueError(
            f"phases='free' takes up to {MAX_FREE_QUBITS} qubits, and this target has "
            f"{num_qubits}. Leave the phases fixed: an amplitude fit matches the probabilities too."
        )
    return phases == "free"


def polish_freely(problem: Problem) -> Iterator[Circuit]:
    """For a strategy that cannot go on from its amplitude fit: that, tuned again."""
    yield from problem.start
    fit = problem.start[-1]
    if problem.terms().graph.holds(fit.layout):
        yield from problem.map(problem.polish, with_phases_kicked(fit, problem.rng()))
