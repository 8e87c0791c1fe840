"""The main entry point."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, Literal

import joblib

from pl_vdsp._circuit import Circuit
from pl_vdsp._compile.free_phases import check_phases, polish_freely
from pl_vdsp._compile.front import Front
from pl_vdsp._compile.goal import ConvergenceWarning, Goal
from pl_vdsp._compile.problem import Problem
from pl_vdsp._compile.reference import Reference
from pl_vdsp._compile.registry import Candidate, Strategy, resolve_strategy
from pl_vdsp._compile.summary import chain_circuit, explain_miss
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._engine.ordering import search_order
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count, check_flag, check_positive
from pl_vdsp._support.clock import Clock
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target

#: An order of the wires, and the problem in that order.
_Run = tuple[tuple[int, ...], Problem]


def compile_state(
    target: Any,
    *,
    strategy: str | Strategy = "auto",
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    minimize: Literal["cx", "depth"] = "cx",
    phases: Phases = "fixed",
    reorder: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    start: Preparation | None = None,
    workers: int | None = None,
    progress: Callable[[Preparation], object] | None = None,
) -> Preparation:
    """Find a shallow circuit that prepares ``target``.

    >>> compile_state([1, 0, 0, 0, 0, 0, 0, 1]).cx_count
    2

    Args:
        target: An array, a tensor, a list, a quimb MPS or a :class:`Target`. It is normalised, and
            padded with zeros axis by axis. Qubit 0 is the most significant bit.
        strategy: A name from :func:`list_strategies`, or the result of :func:`get_strategy`.
        fidelity: Ask for the fewest CX that reach this. It is 0.99 unless ``max_cx`` is given.
        max_cx: Ask for the best fidelity within this budget. With ``fidelity`` too, the budget
            wins. Without it a search ends at 24 CX for each bond.
        max_depth: A limit on the two-qubit depth.
        minimize: With ``"depth"``, find the least two-qubit depth that reaches the fidelity, and
            then the fewest CX at that depth.
        phases: With ``"free"``, match only the probabilities |amplitude|², on up to 20 qubits. The
            fidelity is then (Σ √(pq))². That is wrong wherever the register later interferes.
        reorder: Let the chain of gates visit the wires in another order. The state is the same.
        seed: The same seed gives the same circuit, unless ``time_limit`` cuts the search short.
        effort: A factor on the work that the search may spend.
        time_limit: Stop after about this many seconds, with the best circuit so far.
        start: An earlier result to go on from, for this target or for one like it.
        workers: Threads to use, by default one for each core. The result does not depend on it.
        progress: Called with the best result so far, each time that there is a new one.

    Returns:
        The circuit, and its fidelity against the whole target. If the goal was missed it is the
        best circuit found, ``converged`` is False, and a :class:`ConvergenceWarning` says why.
    """
    clock = Clock(math.inf if time_limit is None else check_positive("time_limit", time_limit))
    target = Target.coerce(target)
    name, searcher = resolve_strategy(strategy)
    problem = Problem(
        reference=Reference.from_target(target),
        goal=Goal.from_options(target.num_qubits, fidelity, max_cx, max_depth, minimize),
        seed=check_count("seed", seed),
        effort=check_positive("effort", effort),
        workers=joblib.cpu_count() if workers is None else check_count("workers", workers, 1),
        clock=clock,
    )
    _check_start(start, target, check_flag("reorder", reorder))
    if start is not None and not searcher.takes_start:
        raise ValueError(f"The strategy {name!r} cannot go on from start. Use 'auto'.")

    is_free = check_phases(phases, target.num_qubits)

    def best(runs: Iterable[_Run], report: Callable[[Preparation], object] | None) -> Preparation:
        front = Front(target, problem.goal, name)
        for order, ordered in runs:
            for found in _circuits(searcher, ordered):
                if front.add(found, ordered, order) and report is not None:
                    report(front.choice())
        if not front:
            front.add(Candidate(product_state(ordered.mps)), ordered, order)
        return front.choice()

    with one_blas_thread():
        if is_free:
            # The amplitude fit comes first, so that freeing the phases can only gain.
            is_resumed = start is not None and start.phases == "free"
            fit = best(_chains(problem, reorder, None if is_resumed else start), None)
            result = best(
                _freed(problem, [fit, start] if start and is_resumed else [fit]), progress
            )
        else:
            result = best(_chains(problem, reorder, start), progress)
        if not result.converged:
            warnings.warn(explain_miss(result, problem), ConvergenceWarning, stacklevel=2)
    return result


def _circuits(strategy: Strategy, problem: Problem) -> Iterator[Candidate]:
    search = polish_freely if problem.is_free and not strategy.takes_start else strategy.search
    for found in search(problem):
        if not isinstance(found, Circuit | Candidate):
            raise TypeError(f"{strategy.name!r} must yield Circuit objects, got {found!r}.")
        yield Candidate(found) if isinstance(found, Circuit) else found


def _freed(problem: Problem, earlier: list[Preparation]) -> Iterator[_Run]:
    """The problem with free phases, on the chain of each of these results."""
    for order in dict.fromkeys(result.order for result in earlier):
        points = (point for result in earlier for point in result.front if point.order == order)
        reference = problem.reference.freed().permuted(order)
        assert reference is not None  # A dense one takes any order.
        yield order, replace(problem, reference=reference, start=tuple(map(chain_circuit, points)))


def _chains(problem: Problem, reorder: bool, start: Preparation | None) -> Iterator[_Run]:
    """Each order of the wires to try, and the problem in that order. The natural one is last."""
    natural = tuple(range(problem.num_qubits))
    earlier = start.front if start else ()
    orders = [start.order] if start else []
    if reorder:
        orders.append(search_order(problem.mps, problem.goal.enough, problem.clock))
    for order in dict.fromkeys([*orders, natural]):
        reference = problem.reference if order == natural else problem.reference.permuted(order)
        if reference is not None:
            circuits = (chain_circuit(point) for point in earlier if point.order == order)
            yield order, replace(problem, reference=reference, start=tuple(circuits))


def _check_start(start: Preparation | None, target: Target, reorder: bool) -> None:
    if start is None:
        return
    if not isinstance(start, Preparation):
        raise TypeError(f"start must be a Preparation, from compile_state or load, got {start!r}.")
    if start.num_qubits != target.num_qubits:
        raise ValueError(
            f"start is on {start.num_qubits} qubits and the target on {target.num_qubits}. "
            "Start from a result of the same size."
        )
    if not reorder and start.order != tuple(range(start.num_qubits)):
        raise ValueError(f"start visits the wires as {start.order}. Pass reorder=True to use it.")
    if not chain_circuit(start).layout.is_chain:
        raise ValueError(
            f"start, by {start.strategy!r}, has gates between wires that are not neighbours. "
            "Start from the result of another strategy."
        )
