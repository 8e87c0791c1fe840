"""`global` and `auto` against each VDSP row of the paper.

`global` gets the row's layer count, and `auto` the row's infidelity as its goal.
"""

import argparse
from functools import partial

import pl_vdsp
from benchmarks.checking import Run, checked_run, geometric_mean, use_one_core
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.published import Published, published_rows


def _run(row: Published, **options) -> Run:
    return checked_run(pl_vdsp.Target.named(row.state, row.qubits), **options)


def _key(row: Published) -> str:
    return f"{row.state} {row.qubits} qubits {row.layers} layers"


def auto_runs(args: argparse.Namespace) -> dict[Published, Run]:
    journal = Journal("rows_auto", args)
    found = {
        row: journal.get(_key(row), partial(_run, row, fidelity=1 - row.infidelity))
        for row in published_rows("vdsp")
    }
    return {row: Run(*run) for row, run in found.items() if run}


def report_auto(args: argparse.Namespace) -> None:
    runs = auto_runs(args)
    print("| state | qubits | CX of auto / the paper, at its infidelity for 1 to 5 layers |")
    print("|---|---|---|")
    for state, qubits in dict.fromkeys(row[:2] for row in runs):
        cells = [f"{run.cx}/{row.cx}" for row, run in runs.items() if row[:2] == (state, qubits)]
        print(f"| {state} | {qubits} | {', '.join(cells)} |")
    ratios = [run.cx / row.cx for row, run in runs.items()]
    met = sum(run.infidelity <= row.infidelity for row, run in runs.items())
    print(
        f"\n{met} of {len(runs)} rows reached. CX ratio: geometric mean "
        f"{geometric_mean(ratios):.3f}, worst {max(ratios):.3f}."
    )


def report_global(args: argparse.Namespace) -> None:
    journal = Journal("rows_global", args)
    rows = [row for row in published_rows("vdsp") if row.layers > 1]
    print("| seed | rows with no more CX and no more infidelity | infidelity ratio | misses |")
    print("|---|---|---|---|")
    for seed in range(args.seeds):
        runs = {}
        for row in rows:
            strategy = pl_vdsp.get_strategy("global", layers=row.layers)
            measure = partial(_run, row, strategy=strategy, seed=seed)
            if run := journal.get(f"{_key(row)} seed {seed}", measure):
                runs[row] = Run(*run)
        misses = [r for r, run in runs.items() if run.cx > r.cx or run.infidelity > r.infidelity]
        ratios = sorted(run.infidelity / row.infidelity for row, run in runs.items())
        if runs:
            print(
                f"| {seed} | {len(runs) - len(misses)} of {len(runs)} | median "
                f"{ratios[len(ratios) // 2]:.2f} | {'; '.join(map(_key, misses)) or 'none'} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strategy", choices=["global", "auto"])
    parser.add_argument("--seeds", type=int, default=2, help="for global")
    add_journal_arguments(parser)
    args = parser.parse_args()
    use_one_core()
    (report_auto if args.strategy == "auto" else report_global)(args)


if __name__ == "__main__":
    main()
