"""Compare strategies on a data set, by rows that had no part in their layouts."""

import json
import math
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._batch.passes import fit_data_set
from pl_vdsp._batch.trial import trial_rows
from pl_vdsp._comparison.entrants import Polish, Strategies, entrants
from pl_vdsp._comparison.sheet import as_csv
from pl_vdsp._storage.document import WRITER
from pl_vdsp._support.checks import check_count
from pl_vdsp._support.text import printable

DEFAULT_STRATEGIES = "auto", "greedy", "global", "mpd"


class DataSetRun(NamedTuple):
    """One strategy's layout, with the mean ``infidelity`` of the held-out rows and its error."""

    label: str
    polish: bool | None
    seed: int
    cx_count: int
    depth: int
    infidelity: float
    standard_error: float
    seconds: float


@dataclass(frozen=True)
class DataSetComparison:
    """The ``runs`` of :func:`compare_data_set`, and how many rows were learnt from and held out."""

    runs: tuple[DataSetRun, ...]
    learnt_rows: int
    held_out_rows: int

    def __str__(self) -> str:
        polish = {True: ", polished", False: ", unpolished", None: ""}
        rows = [["strategy", "seed", "CX", "depth", "mean infidelity", "seconds"]] + [
            [
                printable(run.label) + polish[run.polish],
                *map(str, (run.seed, run.cx_count, run.depth)),
                f"{run.infidelity:.2e} +- {run.standard_error:.0e}",
                f"{run.seconds:.1f}",
            ]
            for run in self.runs
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        note = (
            f"Each layout was chosen from {self.learnt_rows} rows, and measured on "
            f"{self.held_out_rows} others."
        )
        return "\n".join([*lines, "", note])

    def to_json(self) -> str:
        runs = [run._asdict() for run in self.runs]
        return json.dumps({**WRITER, **vars(self), "runs": runs}, indent=2)

    def to_csv(self) -> str:
        """Every run. Text that a spreadsheet would take for a formula gets a leading ``'``."""
        return as_csv(DataSetRun._fields, self.runs)


def compare_data_set(
    rows: Any,
    strategies: Strategies = DEFAULT_STRATEGIES,
    *,
    polish: Polish = None,
    seeds: Iterable[int] = (0,),
    **options: Any,
) -> DataSetComparison:
    """Let each strategy choose a layout from some of the rows, and measure it on others.

    Args:
        rows: Anything that :func:`compile_batch` takes, with at least 4 samples. At most 128 are
            drawn, the same for every strategy and seed, and half of them are held out.
        strategies: As for :func:`compare`.
        polish: As for :func:`compare`. By default each strategy keeps its own setting.
        seeds: Each strategy runs once with each.
        **options: For :func:`compile_batch`, such as ``max_cx`` or ``fidelity``.
    """
    listed, seeds = entrants(strategies, polish), [check_count("A seed", seed) for seed in seeds]
    if not seeds:
        raise ValueError("seeds is empty. Pass at least one, as in seeds=[0].")
    learnt, held_out, options = trial_rows(rows, options)
    runs = []
    for entrant in listed:
        if isinstance(entrant.strategy, str):
            raise ValueError(f"{entrant.label} cannot be run: {entrant.strategy}")
        for seed in seeds:
            began = time.perf_counter()
            like, _ = fit_data_set(learnt, strategy=entrant.strategy, seed=seed, **options)
            seconds = time.perf_counter() - began
            kept = {name: options[name] for name in ("effort", "workers") if name in options}
            errors = fit_data_set(held_out, like=like, **kept)[0].infidelities
            figures = float(errors.mean()), float(np.std(errors, ddof=1) / math.sqrt(len(errors)))
            size = like.cx_count, like.depth
            runs.append(DataSetRun(entrant.label, entrant.polish, seed, *size, *figures, seconds))
    return DataSetComparison(tuple(runs), len(learnt), len(held_out))
