"""The result of a comparison."""

import json
import math
from dataclasses import dataclass

from pl_vdsp._comparison import table
from pl_vdsp._comparison.run import RECORD_FIELDS, Run
from pl_vdsp._comparison.sheet import as_csv
from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._results.conditions import Edges, Phases, measure_name
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._storage.document import WRITER
from pl_vdsp._targets import Target


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison:
    """What :func:`pl_vdsp.compare` found. It prints as a table, in a notebook too.

    Attributes:
        target: The state that every strategy prepared.
        fidelity: The goal, or None in a comparison at equal CX.
        max_cx: The budget, if any.
        max_depth: The limit on depth, if any.
        runs: One for each strategy, setting of the polish and seed.
        planned: How many runs there are once it is complete.
        minimize: Whether the rows that reach the fidelity compete on ``"cx"`` or on ``"depth"``.
        phases: With ``"free"``, every fidelity is the classical one.
        coupling: The edges of the chip, or None for a line.
    """

    target: Target
    fidelity: float | None
    max_cx: int | None
    max_depth: int | None
    runs: tuple[Run, ...]
    planned: int
    minimize: str = "cx"
    phases: Phases = "fixed"
    coupling: Edges | None = None

    @property
    def rows(self) -> tuple[Run, ...]:
        """For each strategy and polish, the run of the median seed. Of two, it is the worse."""
        return tuple(row.run for row in self._rows())

    @property
    def best(self) -> Run | None:
        """The row that is cheapest at the fidelity, or else the most accurate in the budget."""
        rivals = [run for run in self.rows if run.status in ("ok", "missed")]
        return min(rivals, key=self._rank, default=None)

    @property
    def preparations(self) -> dict[str, Preparation]:
        """The circuit of each row that has one, by label, as plots and noise studies take them."""
        return {run.label: run.preparation for run in self.rows if run.preparation is not None}

    def to_csv(self) -> str:
        """Every run. Text that a spreadsheet would take for a formula gets a leading ``'``."""
        rows = ([self.target.source, *run.record().values()] for run in self.runs)
        return as_csv(["input", *RECORD_FIELDS], rows)

    def to_json(self) -> str:
        """The target's description, the goal and every run."""
        about = {"input": self.target.source, "num_qubits": self.target.num_qubits}
        names = "fidelity", "max_cx", "max_depth", "minimize", "phases", "coupling"
        goal = {name: getattr(self, name) for name in names}
        runs = {"planned": self.planned, "runs": [run.record() for run in self.runs]}
        return json.dumps(about | goal | runs | WRITER, allow_nan=False)

    def to_html(self) -> str:
        """One self-contained page with the table and the pictures. Needs the extra ``plot``."""
        from pl_vdsp._comparison.report import report

        return report(self._table(), self.target, sorted(self.rows, key=self._rank))

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _rank(self, run: Run) -> tuple[float, ...]:
        """Smaller is better."""
        if run.infidelity is None or run.cx_count is None:
            return (math.inf,)
        is_at_goal = run.status == "ok" and self.fidelity is not None
        shortfall = 0.0 if is_at_goal else max(run.infidelity, EXACT_INFIDELITY)
        depth = (run.depth or 0) if self.minimize == "depth" else 0
        return run.status == "over budget", shortfall, depth, run.cx_count, run.infidelity

    def _rows(self) -> list[table.Row]:
        groups: dict[tuple[str, bool | None], list[Run]] = {}
        for run in self.runs:
            groups.setdefault((run.strategy, run.polish), []).append(run)
        return [table.Row(sorted(runs, key=self._rank)) for runs in groups.values()]

    def _table(self) -> table.Table:
        limits = {
            f"{measure_name(self.phases)} {self.fidelity}": self.fidelity,
            "free phases": (self.phases == "free" and self.fidelity is None) or None,
            f"at most {self.max_cx} CX": self.max_cx,
            f"depth at most {self.max_depth}": self.max_depth,
            "least depth": self.minimize == "depth" or None,
            f"a chip with {len(self.coupling or ())} edges": self.coupling,
        }
        goal = ", ".join(words for words, limit in limits.items() if limit is not None)
        title = f"{self.target.source or 'The target'} on {self.target.num_qubits} qubits, {goal}"
        if len(self.runs) < self.planned:
            title += f" ({len(self.runs)} of {self.planned} runs)"
        return table.Table(title, self._rows(), self.best, by_cx=self.fidelity is not None)
