"""Compare strategies on a data set, by rows that had no part in their layouts."""

import inspect
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_vdsp._batch.like import read_request
from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._batch.trial import trial_rows
from pl_vdsp._comparison.data_set_result import DataSetComparison, DataSetPoint, DataSetRun
from pl_vdsp._comparison.entrants import Entrant, Polish, Strategies, describe, entrants
from pl_vdsp._comparison.meter import metered
from pl_vdsp._comparison.schedule import collect, listed_seeds
from pl_vdsp._problem.goal import DEFAULT_FIDELITY
from pl_vdsp._problem.request import Request
from pl_vdsp._results.batch import Batch
from pl_vdsp._support.checks import check_count
from pl_vdsp._support.parallel import check_executor
from pl_vdsp._support.types import Array

DEFAULT_STRATEGIES = "auto", "greedy", "global", "mpd"
_DEFAULT_BUDGET_SHARES = 0.25, 0.5, 0.75


def compare_data_set(
    rows: Any,
    strategies: Strategies = DEFAULT_STRATEGIES,
    *,
    polish: Polish = None,
    seeds: int | Iterable[int] = (0,),
    budgets: Iterable[int] | None = None,
    progress: Callable[..., object] | None = None,
    **options: Any,
) -> DataSetComparison:
    """Let each strategy choose a layout from some of the rows, and measure it on others.

    A strategy that fails gives a row that says so.

    >>> rows = [[1, 0, 0, 1], [1, 0, 0, 2], [2, 0, 0, 1], [3, 0, 0, 1]]
    >>> compare_data_set(rows, ["mpd"], max_cx=1).best.cx_count
    1

    Args:
        rows: Anything that :func:`compile_batch` takes, with at least 4 samples. At most 128 are
            drawn, the same for every strategy and seed, and half of them are held out.
        strategies: As for :func:`compare`.
        polish: As for :func:`compare`. By default each strategy keeps its own setting.
        seeds: How many seeds to run, from 0, or the seeds themselves.
        budgets: Further values of ``max_cx``, at which each run is repeated for its curve. By
            default they are a quarter, a half and three quarters of ``max_cx``, or without that
            of the run's own CX. An empty list saves that time.
        progress: Called with the comparison so far after each run, in place of the progress bar.
            A function of two arguments goes to :func:`compile_batch` instead.
        **options: For :func:`compile_batch`, such as ``max_cx`` or ``fidelity``.

    Returns:
        The runs, which print as a table. :func:`plots.infidelity_against_cx` draws their curves.

    Raises:
        TypeError: For an option that is unknown or of the wrong type.
        ValueError: For an unknown strategy, a bad option, bad rows or too few of them.
    """
    listed, seeds = entrants(strategies, polish), listed_seeds(seeds)
    if budgets is not None:
        if not isinstance(budgets, Iterable):
            raise TypeError(f"budgets must be a list of CX counts, got {budgets!r}.")
        budgets = [check_count("Each budget", budget) for budget in budgets]
    if progress is not None and _takes_two_arguments(progress):
        options["progress"], progress = progress, None
    learnt, held_out, options = trial_rows(rows, options)
    request = _checked_request(learnt, options)
    trial = _Trial(learnt, held_out, budgets, options)
    plan = [(entrant, seed) for entrant in listed for seed in seeds]
    has_goal = request.goal.infidelity is not None

    def summarise(runs: tuple[DataSetRun, ...]) -> DataSetComparison:
        return DataSetComparison(
            runs,
            len(learnt),
            len(held_out),
            planned=len(plan),
            fidelity=float(options.get("fidelity") or DEFAULT_FIDELITY) if has_goal else None,
            max_cx=request.goal.max_cx,
            max_depth=request.goal.max_depth,
            phases=request.phases,
        )

    outcomes = enumerate(trial.run(entrant, seed) for entrant, seed in plan)
    comparison: DataSetComparison = collect(outcomes, len(plan), summarise, progress)
    return comparison


def _takes_two_arguments(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(0, 0)
    except (TypeError, ValueError):
        return False
    return True


def _checked_request(rows: Array, options: dict[str, Any]) -> Request:
    """Refuse a bad option at once, since it is no strategy's failure."""
    for name in sorted(options.keys() & {"seed", "strategy"}):
        raise TypeError(f"compare_data_set takes seeds and strategies, and no {name}.")
    check_executor(options.get("executor"), options.get("workers"))
    not_requested = inspect.signature(fit_data_set).parameters
    requested = {name: value for name, value in options.items() if name not in not_requested}
    return read_request(rows.shape[1].bit_length() - 1, None, **requested)


@dataclass(frozen=True)
class _Trial:
    """What all the runs share. ``options`` are keywords of :func:`compile_batch`."""

    learnt: Array
    held_out: Array
    budgets: Iterable[int] | None
    options: dict[str, Any]

    def run(self, entrant: Entrant, seed: int) -> DataSetRun:
        """The measured layout with its curve, or the row that says why there is none."""
        label, polish, strategy = entrant
        if isinstance(strategy, str):
            return DataSetRun(label, polish, seed, status="failed", error=strategy)
        options: dict[str, Any] = self.options | {"strategy": strategy, "seed": seed}
        try:
            with metered() as cost:
                like, _ = fit_data_set(self.learnt, **options)
            point = self._measured(like)
            front = self._front(point, options)
        except Exception as error:
            return DataSetRun(label, polish, seed, status="failed", error=describe(error))
        run = DataSetRun(label, polish, seed, *point, cost.seconds, front=front)
        return run if like.converged else run._replace(status="missed")

    def _measured(self, like: Batch) -> DataSetPoint:
        kept = {name: self.options[name] for name in ("effort", "workers") if name in self.options}
        errors = fit_data_set(self.held_out, like=like, **kept)[0].infidelities
        standard_error = float(np.std(errors, ddof=1) / math.sqrt(len(errors)))
        return DataSetPoint(like.cx_count, like.depth, float(errors.mean()), standard_error)

    def _front(self, own: DataSetPoint, options: dict[str, Any]) -> tuple[DataSetPoint, ...]:
        """Of ``own`` and a layout for each other budget, those that beat all smaller ones."""
        budgets = self.budgets
        if budgets is None:
            largest = options.get("max_cx") or own.cx_count
            shares = (int(share * largest) for share in _DEFAULT_BUDGET_SHARES)
            budgets = [budget for budget in shares if budget < own.cx_count]
        points = [own]
        options = options | {"fidelity": None, "checkpoint": None}
        for budget in sorted(set(budgets)):
            # A strategy may have no circuit as small as that.
            with suppress(ValueError):
                options["max_cx"] = budget
                points.append(self._measured(fit_data_set(self.learnt, **options)[0]))
        front: list[DataSetPoint] = []
        for point in sorted(points, key=lambda point: (point.cx_count, point.infidelity)):
            if not front or point.infidelity < front[-1].infidelity:
                front.append(point)
        return tuple(front)
