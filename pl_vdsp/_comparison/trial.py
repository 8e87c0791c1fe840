"""Run one strategy with one seed, and measure it fairly."""

import contextlib
import threading
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pl_vdsp._comparison.entrants import Entrant, describe
from pl_vdsp._comparison.meter import metered
from pl_vdsp._comparison.run import Run, Status
from pl_vdsp._compile.stages import prepare
from pl_vdsp._compile.summary import entropies, exact_cx_count
from pl_vdsp._engine.mps import Truncation
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.registry import Strategy
from pl_vdsp._problem.request import Request
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.analysis import accuracy
from pl_vdsp.analysis._spectra import as_mps, significant

_MAX_COUNTED_BOND = 256
# The fewest qubits on which one MPD layer is not exact, so that every stage of a search runs.
_WARM_UP_QUBITS, _WARM_UP_EFFORT = 4, 0.02
# The meter leaves imports and compilation out of the time, but they also take memory and use up a
# time limit. So a run in which they take more than this share of the time is done again.
_HARMLESS_SETUP, _MAX_ATTEMPTS = 0.05, 3

# Runs that shared a process at the same time would be charged each other's time and memory.
_turn = threading.Lock()
_warm: set[tuple[object, ...]] = set()


@dataclass(frozen=True)
class Trial:
    """All that a worker needs. ``options`` are keywords of :func:`compile_state`."""

    target: Target
    entrant: Entrant
    seed: int
    options: dict[str, Any]

    def outcome(self, status: Status, **figures: Any) -> Run:
        label, polish, _ = self.entrant
        return Run(strategy=label, polish=polish, seed=self.seed, status=status, **figures)


def failure(trial: Trial, error: BaseException) -> Run:
    return trial.outcome("failed", error=describe(error))


def run_trial(trial: Trial) -> Run:
    """The measured result, or the row that says why there is none."""
    strategy = trial.entrant.strategy
    if isinstance(strategy, str):
        return trial.outcome("failed", error=strategy)
    with _turn:
        try:
            return _exact(trial, strategy) if is_exact(strategy) else _measured(trial, strategy)
        except Exception as error:
            return failure(trial, error)


def is_exact(strategy: Strategy | str) -> bool:
    return isinstance(strategy, Strategy) and strategy.is_exact


def _exact(trial: Trial, strategy: Strategy) -> Run:
    """Exact synthesis has one size, which is shown whatever the limits are."""
    n, options = trial.target.num_qubits, trial.options
    chip = {name: options[name] for name in ("coupling", "reorder") if options["coupling"]}
    try:
        run = _measured(replace(trial, options={"fidelity": 1.0, **chip}), strategy)
    except ValueError as refusal:
        return trial.outcome("estimate", cx_count=exact_cx_count(n), error=str(refusal))
    goal = Goal.from_options(n, None, options["max_cx"], options["max_depth"])
    is_allowed = run.preparation is not None and goal.allows(run.preparation.circuit.layout)
    return replace(run, status="ok" if is_allowed else "over budget")


def _measured(trial: Trial, strategy: Strategy) -> Run:
    _warm_up(trial, strategy)
    for _ in range(_MAX_ATTEMPTS):
        with metered() as cost:
            prep = _prepare(trial.target, strategy=strategy, seed=trial.seed, **trial.options)
        if cost.setup_seconds <= _HARMLESS_SETUP * cost.seconds:
            break
    initial, reduced, final = entropies(prep, trial.target)
    return trial.outcome(
        "ok" if prep.converged else "missed",
        cx_count=prep.cx_count,
        depth=prep.depth,
        infidelity=prep.infidelity,
        accuracy=accuracy(prep),
        entropy_initial=initial,
        entropy_reduced=reduced if prep.mpd_cx_count else None,
        entropy_final=final,
        bond_dimension=_largest_bond(prep),
        preparation=prep,
        seconds=cost.seconds,
        cpu_seconds=cost.cpu_seconds,
        memory_mb=cost.memory_mb,
    )


def _prepare(target: Target, **options: Any) -> Preparation:
    """On one thread. A missed goal is shown in the run's status."""
    return prepare(target, Request.from_options(target.num_qubits, workers=1, **options))


def _warm_up(trial: Trial, strategy: Strategy) -> None:
    """Compile a tiny state first, which does most of what a strategy needs to do only once."""
    is_complex, names = trial.target.is_complex, ("reorder", "minimize", "phases")
    options = {name: trial.options[name] for name in names if name in trial.options}
    options["coupling"] = "all" if trial.options.get("coupling") else None
    key = type(strategy), trial.entrant.label, trial.entrant.polish, is_complex, *options.values()
    if key not in _warm:
        real, imaginary = np.random.default_rng(0).normal(size=(2, 2**_WARM_UP_QUBITS))
        # A strategy may refuse this state and yet take the real one.
        with contextlib.suppress(Exception):
            _prepare(
                Target.from_array(real + 1j * imaginary if is_complex else real),
                strategy=strategy,
                fidelity=0.999,
                effort=_WARM_UP_EFFORT,
                **options,
            )
        _warm.add(key)


def _largest_bond(preparation: Preparation) -> int | None:
    state = as_mps(preparation, Truncation(max_bond=_MAX_COUNTED_BOND + 1))
    largest = max(map(len, significant(state)), default=1)
    return largest if largest <= _MAX_COUNTED_BOND else None
