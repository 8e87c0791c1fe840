"""Is the budget that `pl-vdsp inspect` advises enough? Compile with it, and see."""

import argparse
import warnings
from functools import partial
from statistics import median

import pl_vdsp
from benchmarks import states
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table
from pl_vdsp import analysis

# Larger budgets would take most of the time.
MAX_CX = 200


def measure(name: str, budget: analysis.Budget) -> dict:
    goal = {"fidelity": budget.fidelity, "max_cx": budget.max_cx}
    with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
        prep = pl_vdsp.compile_state(states.target(name), workers=1, **goal)
    return {"cx_count": prep.cx_count, "infidelity": prep.infidelity, "converged": prep.converged}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fidelity", nargs="+", type=float, default=[0.99, 0.9999], metavar="F")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal, rows, ratios = Journal("budgets", args), [], []
    for name in states.HELD_OUT:
        for budget in analysis.assess(states.target(name), fidelities=args.fidelity).budgets:
            key = f"{name} {budget.fidelity} {budget.max_cx}"
            if budget.max_cx <= MAX_CX and (
                run := journal.get(key, partial(measure, name, budget))
            ):
                missed = f"missed, at fidelity {1 - run['infidelity']:.4f}"
                rows.append([name, *budget, run["cx_count"] if run["converged"] else missed])
                ratios += [run["cx_count"] / max(budget.estimate, 1)] if run["converged"] else []
    print_table(["state", "fidelity", "at least", "estimate", "budget", "CX that auto took"], rows)
    if ratios:
        print(
            f"The budget was enough in {len(ratios)} of {len(rows)} runs. Those took "
            f"{min(ratios):.2f} to {max(ratios):.2f} times the estimate, and a median of "
            f"{median(ratios):.2f}."
        )


if __name__ == "__main__":
    main()
