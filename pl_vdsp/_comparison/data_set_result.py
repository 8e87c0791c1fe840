"""The result of a comparison on a data set."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from pl_vdsp._comparison.run import Run, Status
from pl_vdsp._comparison.sheet import as_csv
from pl_vdsp._comparison.table import Table, goal_in_words
from pl_vdsp._results.conditions import Phases
from pl_vdsp._storage.document import WRITER


class DataSetPoint(NamedTuple):
    """One layout, measured on the held-out rows.

    Attributes:
        cx_count: Its two-qubit gates.
        depth: Its two-qubit depth.
        infidelity: The mean over those rows.
        standard_error: That of the mean.
    """

    cx_count: int
    depth: int
    infidelity: float
    standard_error: float


class DataSetRun(NamedTuple):
    """One strategy's layout for one seed. The figures of a run that failed are None.

    Attributes:
        label: The strategy's name, with any options that were set, or the user's label.
        polish: Whether the polish was on, or None if the strategy has no such option.
        seed: The seed.
        cx_count: The layout's two-qubit gates.
        depth: Its two-qubit depth.
        infidelity: The mean over the held-out rows.
        standard_error: That of the mean.
        seconds: The time to choose the layout and fit the rows that it is chosen from, without
            imports or Numba's compilation.
        status: ``"ok"``, ``"failed"``, or ``"missed"`` if those rows missed the fidelity.
        error: Why it failed.
        front: This layout and those for the other budgets, each better than all smaller ones. A
            point has ``cx_count``, ``depth``, ``infidelity`` and ``standard_error``.
    """

    label: str
    polish: bool | None
    seed: int
    cx_count: int | None = None
    depth: int | None = None
    infidelity: float | None = None
    standard_error: float | None = None
    seconds: float | None = None
    status: Status = "ok"
    error: str | None = None
    front: tuple[DataSetPoint, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _TableRun(Run):
    """A data set's run as the table of :func:`compare` takes it."""

    standard_error: float | None
    original: DataSetRun


@dataclass(frozen=True, repr=False)
class DataSetComparison:
    """What :func:`pl_vdsp.compare_data_set` found. It prints as a table, in a notebook too.

    Attributes:
        runs: One for each strategy, setting of the polish and seed. A run has its ``label``,
            ``polish``, ``seed``, ``status`` and ``error``, its layout's ``cx_count`` and ``depth``,
            the held-out rows' mean ``infidelity`` with its ``standard_error``, the ``seconds`` that
            the layout took, and its curve as ``front``.
        learnt_rows: How many rows the layouts were chosen from.
        held_out_rows: How many others they were measured on.
        planned: How many runs there are once it is complete.
        fidelity: The goal, or None in a comparison at equal CX.
        max_cx: The budget, if any.
        max_depth: The limit on depth, if any.
        phases: With ``"free"``, every fidelity is the classical one.
    """

    runs: tuple[DataSetRun, ...]
    learnt_rows: int
    held_out_rows: int
    planned: int = 0
    fidelity: float | None = None
    max_cx: int | None = None
    max_depth: int | None = None
    phases: Phases = "fixed"

    @property
    def rows(self) -> tuple[DataSetRun, ...]:
        """For each strategy and polish, the run of the median seed. Of two, it is the worse."""
        return tuple(_original(row.run) for row in self._table().rows)

    @property
    def best(self) -> DataSetRun | None:
        """The row that is cheapest at the fidelity, or else the most accurate in the budget."""
        best = self._table().best
        return None if best is None else _original(best)

    @property
    def fronts(self) -> dict[str, tuple[DataSetPoint, ...]]:
        """Each row's curve over the budgets, by label."""
        fronts = {row.run.label: _original(row.run).front for row in self._table().rows}
        return {label: front for label, front in fronts.items() if front}

    def to_csv(self) -> str:
        """Every run, without its front.

        Returns:
            The text. A name that a spreadsheet would take for a formula gets a leading ``'``.
        """
        names = [name for name in DataSetRun._fields if name != "front"]
        return as_csv(names, ([getattr(run, name) for name in names] for run in self.runs))

    def to_json(self) -> str:
        """The goal, and every run with its front.

        Returns:
            The text.
        """
        runs: list[dict[str, Any]] = [
            run._asdict() | {"front": [point._asdict() for point in run.front]} for run in self.runs
        ]
        return json.dumps({**WRITER, **vars(self), "runs": runs}, indent=2)

    def to_html(self) -> str:
        """The table and the curves.

        Returns:
            One page that needs no other file.

        Raises:
            ImportError: Without the extra ``plot``.
        """
        from pl_vdsp._comparison.report import data_set_report

        return data_set_report(self._table(), self)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        goal = goal_in_words(self.fidelity, self.max_cx, self.max_depth, self.phases)
        names = "polish", "seed", "status", "cx_count", "depth", "infidelity", "standard_error"
        runs = [
            _TableRun(
                strategy=run.label,
                original=run,
                **{name: getattr(run, name) for name in (*names, "seconds", "error")},
            )
            for run in self.runs
        ]
        return Table(
            subject=", ".join(["The mean over a data set", *goal]),
            runs=runs,
            planned=self.planned,
            by_cx=self.fidelity is not None,
            remark=f"Each layout was chosen from {self.learnt_rows} rows, and measured on "
            f"{self.held_out_rows} others.",
        )


def _original(run: Run) -> DataSetRun:
    assert isinstance(run, _TableRun)
    return run.original
