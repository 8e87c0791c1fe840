"""The result of a comparison."""

import json
from dataclasses import dataclass

from pl_vdsp._comparison.run import RECORD_FIELDS, Run
from pl_vdsp._comparison.sheet import as_csv
from pl_vdsp._comparison.table import Table, goal_in_words
from pl_vdsp._problem.registry import is_exact_synthesis
from pl_vdsp._results.conditions import Edges, Phases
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
        runs: One for each strategy, setting of the polish and seed. A run has its ``preparation``,
            and the fields that the :doc:`guide </comparing>` lists for CSV and JSON.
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
        return tuple(row.run for row in self._table().rows)

    @property
    def best(self) -> Run | None:
        """The row that is cheapest at the fidelity, or else the most accurate in the budget."""
        return self._table().best

    @property
    def preparations(self) -> dict[str, Preparation]:
        """The circuit of each row that has one, by label, as plots and noise studies take them."""
        return {run.label: run.preparation for run in self.rows if run.preparation is not None}

    @property
    def fronts(self) -> dict[str, tuple[Preparation, ...]]:
        """Each row's curve over the budgets, by label. Exact synthesis has one size, and none."""
        return {
            label: tuple(prep.front)
            for label, prep in self.preparations.items()
            if not is_exact_synthesis(prep.strategy)
        }

    def to_csv(self) -> str:
        """Every run.

        Returns:
            The text. A name that a spreadsheet would take for a formula gets a leading ``'``.
        """
        rows = ([self.target.source, *run.record().values()] for run in self.runs)
        return as_csv(["input", *RECORD_FIELDS], rows)

    def to_json(self) -> str:
        """The target's description, the goal and every run.

        Returns:
            The text.
        """
        about = {"input": self.target.source, "num_qubits": self.target.num_qubits}
        names = "fidelity", "max_cx", "max_depth", "minimize", "phases", "coupling"
        goal = {name: getattr(self, name) for name in names}
        runs = {"planned": self.planned, "runs": [run.record() for run in self.runs]}
        return json.dumps(about | goal | runs | WRITER, allow_nan=False)

    def to_html(self) -> str:
        """The table and the pictures.

        Returns:
            One page that needs no other file.

        Raises:
            ImportError: Without the extra ``plot``.
        """
        from pl_vdsp._comparison.report import report

        return report(self._table(), self, self.target)

    def __repr__(self) -> str:
        return self._table().text()

    def _repr_html_(self) -> str:
        return self._table().html()

    def _table(self) -> Table:
        words = [f"{self.target.source or 'The target'} on {self.target.num_qubits} qubits"]
        words += goal_in_words(self.fidelity, self.max_cx, self.max_depth, self.phases)
        if self.minimize == "depth":
            words.append("least depth")
        if self.coupling is not None:
            words.append(f"a chip with {len(self.coupling)} edges")
        return Table(
            subject=", ".join(words),
            runs=self.runs,
            planned=self.planned,
            by_cx=self.fidelity is not None,
            depth_first=self.minimize == "depth",
        )
