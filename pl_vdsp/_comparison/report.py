"""A comparison as one page that needs no other file."""

from importlib import resources
from string import Template

from pl_vdsp import plots
from pl_vdsp._comparison.run import Run
from pl_vdsp._comparison.table import EMPTY_DISENTANGLER, Table
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._targets import Target
from pl_vdsp.plots import _page
from pl_vdsp.plots._trade_off import HasFronts


def report(table: Table, comparison: HasFronts, target: Target) -> str:
    """The page: the table, the trade-off, and each strategy's best row in detail, best first."""
    shown: dict[str, tuple[Run, Preparation]] = {}
    for run in sorted((row.run for row in table.rows), key=table.rank):
        # Exact synthesis has no disentangler, and would dwarf every axis.
        if run.preparation is not None and run.label in comparison.fronts:
            shown.setdefault(run.strategy, (run, run.preparation))
    sections = _trade_off(comparison, "The best circuit that each run found at each CX count.")
    sections += [_details(run, prep, target) for run, prep in shown.values()]
    return _filled("report.html", table, sections)


def data_set_report(table: Table, comparison: HasFronts) -> str:
    """The page: the table and the trade-off."""
    caption = "Each strategy's layout at several budgets, with one standard error either way."
    return _filled("data_set_report.html", table, _trade_off(comparison, caption))


def _filled(template: str, table: Table, sections: list[str]) -> str:
    frame = resources.files(__package__).joinpath(template).read_text(encoding="utf-8")
    body = Template(frame).substitute(table=table.html(), sections="\n".join(sections))
    return _page.page(table.title, body)


def _trade_off(comparison: HasFronts, caption: str) -> list[str]:
    if not comparison.fronts:
        return []
    figure = _page.figure(4.6)
    plots.infidelity_against_cx(comparison, ax=figure.subplots())
    return [
        f"<h2>The trade-off</h2>\n<p>{caption} Lower and further left is better.</p>",
        _page.image(figure, "Infidelity against CX"),
    ]


def _details(run: Run, prep: Preparation, target: Target) -> str:
    states, entanglement = _page.figure(3.1), _page.figure(3.3)
    gates = _page.figure(min(0.9 + 0.22 * prep.num_qubits, 12))
    first, second, third = states.subplots(1, 3)
    plots.target_state(target, ax=first)
    plots.prepared_state(prep, target, ax=second)
    plots.state_error(prep, target, ax=third)
    first, second, third = entanglement.subplots(1, 3)
    plots.entropy_by_gate(prep, target, ax=first)
    plots.entropy_heat_map(prep, target, ax=second)
    plots.spectra(prep, target, ax=third)
    plots.circuit(prep, ax=gates.subplots())
    on_chip = []
    if prep.coupling is not None:
        plots.chip(prep, ax=(load := _page.figure(4.6)).subplots())
        on_chip.append(_page.image(load, "The load on the chip"))
    remark = f". {EMPTY_DISENTANGLER}" if run.is_mpd_alone else ""
    return "\n".join(
        [
            f"<h2>{_page.text(run.label)} <small>{prep.cx_count} CX, "
            f"infidelity {prep.infidelity:.2e}{remark}</small></h2>",
            _page.image(states, "The target, the prepared state and the error"),
            _page.image(
                entanglement, "S gate by gate, its change by bond and layer, and the spectra"
            ),
            _page.image(gates, "The circuit"),
            *on_chip,
        ]
    )
