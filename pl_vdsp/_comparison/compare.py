"""The entry point of comparisons."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

from pl_vdsp._comparison.entrants import DEFAULT_STRATEGIES, Polish, Strategies, entrants
from pl_vdsp._comparison.result import Comparison
from pl_vdsp._comparison.run import Run
from pl_vdsp._comparison.schedule import collect, listed_seeds
from pl_vdsp._comparison.trial import Trial, failure, is_exact, run_trial
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._problem.goal import DEFAULT_FIDELITY, Goal
from pl_vdsp._problem.request import check_phases
from pl_vdsp._results.conditions import Phases
from pl_vdsp._support.checks import check_flag, check_positive
from pl_vdsp._support.parallel import check_executor, run_tasks
from pl_vdsp._targets import Target
from pl_vdsp._targets.circuits.truncation import warn_of_truncation


def compare(
    target: Any,
    strategies: Strategies = DEFAULT_STRATEGIES,
    *,
    fidelity: float | None = None,
    max_cx: int | None = None,
    seeds: int | Iterable[int] = 1,
    polish: Polish = "both",
    max_depth: int | None = None,
    minimize: Literal["cx", "depth"] = "cx",
    phases: Phases = "fixed",
    coupling: Any = None,
    reorder: bool = False,
    effort: float = 1.0,
    time_limit: float | None = None,
    executor: Any = None,
    workers: int | None = None,
    progress: Callable[[Comparison], object] | None = None,
) -> Comparison:
    """Run several strategies on one target, at equal fidelity or at equal CX.

    A strategy that fails gives a row that says so. Each run has one thread and its process to
    itself. Its time leaves out imports and the compiling of kernels.

    >>> compare([1, 0, 0, 1], ["mpd"], polish=False).best.cx_count
    1

    Args:
        target: Anything that :func:`compile_state` takes.
        strategies: Names or results of :func:`get_strategy`, or a mapping from labels to those.
        fidelity: Compare the CX that each needs for this. It is 0.99 unless ``max_cx`` is given.
        max_cx: Compare the fidelity that each reaches within this budget.
        seeds: How many seeds to run, from 0, or the seeds themselves.
        polish: For the strategies that have this option: ``"both"`` runs each without and with
            it, True and False run one of those, and None leaves each as it was given.
        max_depth: As for :func:`compile_state`.
        minimize: Likewise. With ``"depth"`` the shallowest row is the best.
        phases: Likewise.
        coupling: Likewise.
        reorder: Likewise.
        effort: Likewise.
        time_limit: Likewise, for each run.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to do the runs. Give it
            processes, since runs take turns on the threads of one.
        workers: How many local processes to start. By default the runs take turns in this one.
        progress: Called with the comparison so far after each run, in place of the progress bar
            that a terminal or a notebook shows.

    Returns:
        The runs, which print as a table. :func:`plots.infidelity_against_cx` draws their curves.

    Raises:
        TypeError: For an option or a target of the wrong type.
        ValueError: For an unknown strategy, a bad option, or a target that is not a state.
    """
    target = Target.coerce(target)
    goal = Goal.from_options(target.num_qubits, fidelity, max_cx, max_depth, minimize)
    check_phases(phases, target.num_qubits)
    chip = read_coupling(coupling, target.num_qubits, check_flag("reorder", reorder))
    options = {
        "fidelity": fidelity,
        "max_cx": max_cx,
        "max_depth": max_depth,
        "minimize": minimize,
        "phases": phases,
        "coupling": None if chip is None else chip.edges,
        "reorder": reorder,
        "effort": check_positive("effort", effort),
        "time_limit": None if time_limit is None else check_positive("time_limit", time_limit),
    }
    check_executor(executor, workers)
    seeds = listed_seeds(seeds)
    trials = [
        Trial(target, entrant, seed, options)
        for entrant in entrants(strategies, polish)
        for seed in (seeds[:1] if is_exact(entrant.strategy) else seeds)
    ]
    is_local = executor is None and workers in (None, 1)
    outcomes = run_tasks(
        run_trial,
        trials,
        executor=executor,
        workers=1 if is_local else workers,
        processes=not is_local,
        if_lost=failure,
    )

    def summarise(runs: tuple[Run, ...]) -> Comparison:
        return Comparison(
            target=target,
            fidelity=None if goal.infidelity is None else float(fidelity or DEFAULT_FIDELITY),
            max_cx=goal.max_cx,
            max_depth=goal.max_depth,
            runs=runs,
            planned=len(trials),
            minimize=minimize,
            phases=phases,
            coupling=None if chip is None else chip.edges,
        )

    comparison = collect(outcomes, len(trials), summarise, progress)
    if comparison.best is not None:
        warn_of_truncation(
            target.truncation_error, goal.infidelity or comparison.best.infidelity or 0.0
        )
    return comparison
