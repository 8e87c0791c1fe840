"""The main entry point."""

import math
import warnings
from collections.abc import Callable
from typing import Any, Literal

import joblib

from pl_vdsp._compile.free_phases import check_phases
from pl_vdsp._compile.on_chip import compile_on_chip
from pl_vdsp._compile.on_line import compile_on_line, line_orders
from pl_vdsp._compile.runs import Runs
from pl_vdsp._compile.summary import chain_circuit, explain_miss
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._problem.goal import ConvergenceWarning, Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.registry import Strategy, resolve_strategy
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_count, check_flag, check_positive
from pl_vdsp._support.clock import Clock
from pl_vdsp._support.threads import one_blas_thread
from pl_vdsp._targets import Target


def compile_state(
    target: Any,
    *,
    strategy: str | Strategy = "auto",
    fidelity: float | None = None,
    max_cx: int | None = None,
    max_depth: int | None = None,
    minimize: Literal["cx", "depth"] = "cx",
    phases: Phases = "fixed",
    coupling: Any = None,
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
        coupling: The pairs that may take a CZ, in place of a line: a list of edges, a Qiskit
            ``CouplingMap``, a networkx graph, ``"all"`` or ``"grid:4x5"``. Wire k sits on node k.
        reorder: Choose the places of the wires, on the line or on a ``coupling`` that may then be
            larger than the state. The state on the wires is the same.
        seed: The same seed gives the same circuit, unless ``time_limit`` cuts the search short.
        effort: A factor on the work that the search may spend.
        time_limit: Stop after about this many seconds, with the best circuit so far.
        start: An earlier result to go on from, for this target or for one like it. If it has a
            coupling and none is given, its chip and its places are kept.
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
    reorder = check_flag("reorder", reorder)
    if start is not None:
        _check_start(start, target.num_qubits, name, searcher)
        if coupling is None and start.coupling is not None:
            coupling, reorder = start.coupling, True
    chip = read_coupling(coupling, target.num_qubits, reorder)
    is_free = check_phases(phases, target.num_qubits)
    runs = Runs(target, problem, name, searcher, progress)
    with one_blas_thread():
        if start is not None:
            _check_chain(start, runs, may_move=reorder or chip is not None, is_line=chip is None)
        if chip is None:
            result = compile_on_line(runs, line_orders(runs, reorder, start), is_free, start)
        else:
            result = compile_on_chip(runs, chip, reorder, is_free, start)
        if not result.converged:
            warnings.warn(explain_miss(result, problem), ConvergenceWarning, stacklevel=2)
    return result


def _check_start(start: Preparation, num_qubits: int, name: str, strategy: Strategy) -> None:
    if not isinstance(start, Preparation):
        raise TypeError(f"start must be a Preparation, from compile_state or load, got {start!r}.")
    if start.num_qubits != num_qubits:
        raise ValueError(
            f"start is on {start.num_qubits} qubits and the target on {num_qubits}. "
            "Start from a result of the same size."
        )
    if not strategy.takes_start:
        raise ValueError(f"The strategy {name!r} cannot go on from start. Use 'auto'.")


def _check_chain(start: Preparation, runs: Runs, *, may_move: bool, is_line: bool) -> None:
    if (is_line or start.coupling is None) and not chain_circuit(start).layout.is_chain:
        advice = "Leave coupling out" if start.coupling else "Start from another strategy's result"
        raise ValueError(
            f"start, by {start.strategy!r}, has gates between wires that are not neighbours. "
            f"{advice}."
        )
    if not may_move and start.order != runs.natural:
        raise ValueError(f"start visits the wires as {start.order}. Pass reorder=True to use it.")
    if runs.reference(start.order) is None:
        raise ValueError(
            f"This target is too entangled in the order of start, {start.order}. Leave start out."
        )
