"""A comparison as a table, in plain text and in HTML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from pl_vdsp._comparison.run import Run
from pl_vdsp._problem.goal import EXACT_INFIDELITY
from pl_vdsp._results.conditions import Phases, measure_name
from pl_vdsp._support.text import format_count, printable

# The heading, the field and the format of each figure after the CX count.
_FIGURES = (
    ("depth", "depth", ","),
    ("infidelity", "infidelity", ".2e"),
    ("+-", "standard_error", ".0e"),
    ("accuracy", "accuracy", ".4f"),
    ("S start", "entropy_initial", ".4f"),
    ("S reduced", "entropy_reduced", ".4f"),
    ("S final", "entropy_final", ".4f"),
    ("bond", "bond_dimension", "d"),
    ("time/s", "seconds", ".2f"),
    ("MB", "memory_mb", ".1f"),
)
#: What the table and the report say of a result whose disentangler has no gate.
EMPTY_DISENTANGLER = "U is empty: MPD alone"
_TEXT_HEADINGS = "strategy", "polish", "note"
_REMARKS = {"ok": "", "missed": "goal missed", "over budget": "over budget", "estimate": "estimate"}


class Row(NamedTuple):
    """The runs of one strategy, from the best seed to the worst."""

    runs: Sequence[Run]

    @property
    def run(self) -> Run:
        """The median of those that gave a result."""
        results = self.results or self.runs
        return results[len(results) // 2]

    @property
    def results(self) -> list[Run]:
        return [run for run in self.runs if run.status != "failed"]

    def cells(self, by_cx: bool) -> dict[str, str]:
        run = self.run
        count = "" if run.cx_count is None else format_count(run.cx_count)
        figures = ((heading, getattr(run, name, None), spec) for heading, name, spec in _FIGURES)
        return {
            "strategy": printable(run.strategy),
            "polish": {True: "yes", False: "no", None: ""}[run.polish],
            "CX": f"~{count}" if run.status == "estimate" else count,
            **{
                heading: "" if figure is None else format(figure, spec)
                for heading, figure, spec in figures
            },
            "over seeds": self._spread(by_cx),
            "note": printable(self._note()),
        }

    def _spread(self, by_cx: bool) -> str:
        if len(self.results) < 2:
            return ""
        name, spec = ("cx_count", ",") if by_cx else ("infidelity", ".1e")
        figures = [getattr(run, name) for run in self.results]
        return " to ".join(dict.fromkeys(format(end(figures), spec) for end in (min, max)))

    def _note(self) -> str:
        failed = [run for run in self.runs if run.status == "failed"]
        if not self.results:
            return f"failed: {failed[0].error}"
        notes = [_REMARKS[self.run.status]]
        missed = sum(run.status == "missed" for run in self.runs)
        if 0 < missed < len(self.runs):
            notes = [f"goal missed on {missed} of {len(self.runs)} seeds"]
        if self.run.is_mpd_alone:
            notes.append(EMPTY_DISENTANGLER)
        if failed:
            notes.append(f"failed on {len(failed)} of {len(self.runs)} seeds: {failed[0].error}")
        return "; ".join(filter(None, notes))


@dataclass(frozen=True, kw_only=True)
class Table:
    """The ranking of a comparison's runs.

    Attributes:
        subject: What was prepared, and to which goal.
        runs: Those that have ended.
        planned: How many there are once all have.
        by_cx: Whether the rows compete on CX at equal fidelity, and not the other way.
        depth_first: Whether those that reach the fidelity compete on depth before CX.
        remark: A last footnote.
    """

    subject: str
    runs: Sequence[Run]
    planned: int
    by_cx: bool
    depth_first: bool = False
    remark: str = ""

    @property
    def title(self) -> str:
        is_partial = len(self.runs) < self.planned
        return self.subject + (f" ({len(self.runs)} of {self.planned} runs)" if is_partial else "")

    @property
    def rows(self) -> list[Row]:
        groups: dict[tuple[str, bool | None], list[Run]] = {}
        for run in self.runs:
            groups.setdefault((run.strategy, run.polish), []).append(run)
        return [Row(sorted(runs, key=self.rank)) for runs in groups.values()]

    @property
    def best(self) -> Run | None:
        rivals = [row.run for row in self.rows if row.run.status in ("ok", "missed")]
        return min(rivals, key=self.rank, default=None)

    def rank(self, run: Run) -> tuple[float, ...]:
        """Smaller is better."""
        if run.infidelity is None or run.cx_count is None:
            return (math.inf,)
        is_at_goal = run.status == "ok" and self.by_cx
        shortfall = 0.0 if is_at_goal else max(run.infidelity, EXACT_INFIDELITY)
        depth = (run.depth or 0) if self.depth_first else 0
        return run.status == "over budget", shortfall, depth, run.cx_count, run.infidelity

    def text(self) -> str:
        columns = []
        for heading, cells in self._columns().items():
            width = max(map(len, [heading, *cells]))
            align = str.ljust if heading in _TEXT_HEADINGS else str.rjust
            columns.append([align(cell, width) for cell in (heading, *cells)])
        lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
        return "\n".join([printable(self.title), "", *lines, "", *self._footnotes()])

    def html(self) -> str:
        columns = self._columns()

        def line(tag: str, cells: Sequence[str], style: str = "") -> str:
            sides = ("left" if heading in _TEXT_HEADINGS else "right" for heading in columns)
            inner = "".join(
                f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return f"<tr{style}>{inner}</tr>\n"

        body = "".join(
            line("td", cells, ' style="font-weight:bold"' if row.run is self.best else "")
            for row, *cells in zip(self.rows, *columns.values(), strict=True)
        )
        return (
            f"<table>\n<caption>{escape(printable(self.title))}</caption>\n"
            f"<thead>{line('th', list(columns))}</thead>\n<tbody>\n{body}</tbody>\n</table>\n"
            f"<p>{escape(' '.join(self._footnotes()))}</p>"
        )

    def _columns(self) -> dict[str, list[str]]:
        """Those that have anything to show."""
        rows = [row.cells(self.by_cx) for row in self.rows]
        columns = {heading: [row[heading] for row in rows] for heading in rows[0]}
        return {heading: cells for heading, cells in columns.items() if any(cells)}

    def _footnotes(self) -> list[str]:
        best, seeds = self.best, max(len(row.runs) for row in self.rows)
        if best is None:
            notes = ["No strategy gave a circuit within the limits."]
        else:
            verdict = "Best" if best.status == "ok" else "None met the goal. Closest"
            figures = f"infidelity {best.infidelity:.2e} with {best.cx_count} CX"
            notes = [f"{verdict}: {printable(best.label)} ({figures})."]
        if seeds > 1:
            notes.append(f"Each row is the median run of {seeds} seeds.")
        return [*notes, self.remark] if self.remark else notes


def goal_in_words(
    fidelity: float | None, max_cx: int | None, max_depth: int | None, phases: Phases
) -> list[str]:
    """A phrase for each limit that is set."""
    limits = {
        f"{measure_name(phases)} {fidelity}": fidelity is not None,
        "free phases": phases == "free" and fidelity is None,
        f"at most {max_cx} CX": max_cx is not None,
        f"depth at most {max_depth}": max_depth is not None,
    }
    return [words for words, is_set in limits.items() if is_set]
