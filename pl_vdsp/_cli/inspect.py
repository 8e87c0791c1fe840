"""Say in seconds how hard a target is, and what budget to try."""

import argparse
import dataclasses
import textwrap
from typing import TYPE_CHECKING

from pl_vdsp._cli import console, data_sets, inputs
from pl_vdsp._problem.goal import DEFAULT_CX_PER_BOND
from pl_vdsp._support.text import format_count

if TYPE_CHECKING:
    from pl_vdsp.analysis import Assessment, Budget

_FIDELITIES = 0.9, 0.99, 0.999
# By the CX for each bond. A search takes seconds for the first, and minutes for the last.
_GRADES = {"easy": 4, "moderate": 12, "hard": DEFAULT_CX_PER_BOND}
_OUT_OF_REACH = "out of reach: {}; ask for less fidelity, or use fewer qubits"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--fidelity",
        type=float,
        action="append",
        metavar="F",
        help="estimate the CX for this fidelity; may be repeated (default 0.9, 0.99 and, "
        "for one state, 0.999)",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    data_sets.add_arguments(parser, is_optional=True)
    inputs.add_target_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.data_set:
        _inspect_data_set(args)
        return
    target = data_sets.read_one_state(args)
    from pl_vdsp.analysis import assess

    found = assess(target, fidelities=args.fidelity or _FIDELITIES)
    if args.json:
        budgets = {"budgets": [budget._asdict() for budget in found.budgets]}
        console.print_json(inputs.target_fields(target) | dataclasses.asdict(found) | budgets)
    else:
        console.print_fields(_in_words(found))


def _inspect_data_set(args: argparse.Namespace) -> None:
    from pl_vdsp.analysis import assess_data_set

    rows, options = data_sets.read_flagged(args)
    budgets = assess_data_set(rows, fidelities=args.fidelity or _FIDELITIES[:2], **options)
    if args.json:
        console.print_json({"budgets": [budget._asdict() for budget in budgets]})
        return
    fields = {}
    for budget in budgets:
        reached = f"{budget.held_out_fidelity:.4f} on other rows"
        advice = f"about {budget.estimate} CX, which gave {reached}; try --max-cx {budget.max_cx}"
        if budget.estimate is None:
            advice = _OUT_OF_REACH.format(f"the default budget gave {reached}")
        fields[f"mean fidelity {budget.fidelity:.12g}"] = advice
    console.print_fields(fields)


def _in_words(found: "Assessment") -> dict[str, str]:
    ranks = " ".join(map(str, found.bond_dimensions)) or "none"
    fields = {
        "qubits": f"{found.num_qubits}, {'complex' if found.is_complex else 'real'}",
        "bond dimensions": textwrap.shorten(ranks, 60, placeholder=" ..."),
        "largest": str(max(found.bond_dimensions, default=1)),
        "entropy S": f"{found.tail_entropy:.4g}",
        "one MPD layer": f"infidelity {found.mpd_infidelity:.2e}"
        f" (truncation bound {found.truncation_bound:.2e})",
        "layers to be exact": f"at least {found.layers_by_rank} by rank, and roughly "
        f"{found.layers_by_parameters:,} by counting parameters",
        "exact cost": f"about {format_count(found.exact_cx_count)} CX",
    }
    if found.lost_weight:
        fields["note"] = f"these describe a truncation that loses weight {found.lost_weight:.2g}"
    for budget in found.budgets:
        fields[f"fidelity {budget.fidelity:.12g}"] = _advice(budget, found)
    return fields


def _advice(budget: "Budget", found: "Assessment") -> str:
    if budget.estimate is None:
        return _OUT_OF_REACH.format("too entangled for a shallow circuit")
    for grade, per_bond in _GRADES.items():
        if budget.estimate <= per_bond * (found.num_qubits - 1):
            cost = f"about {budget.estimate} CX, and at least {budget.at_least}"
            return f"{grade}: {cost}; try --max-cx {budget.max_cx}"
    return _OUT_OF_REACH.format(f"about {budget.estimate:,} CX")
