"""Run several strategies on one target, at equal fidelity or at equal CX."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import pl_vdsp
from pl_vdsp import Strategy
from pl_vdsp._cli import cluster, console, data_sets, inputs, search
from pl_vdsp._comparison.entrants import DEFAULT_STRATEGIES, Polish
from pl_vdsp._storage import write_text
from pl_vdsp._support.checks import check_count

if TYPE_CHECKING:
    from pl_vdsp import Comparison, DataSetComparison

Result: TypeAlias = "Comparison | DataSetComparison"

_POLISH: dict[str, Polish] = {"both": "both", "yes": True, "no": False, "default": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", metavar="FILE.html", help="write one self-contained page, with pictures")
    add("--csv", metavar="FILE", help="write every run as CSV")
    add("--json", action="store_true", help="print every run as JSON, in place of the table")
    search.add_goal_arguments(parser)
    search.add_condition_arguments(parser)
    add = parser.add_argument_group("comparison").add_argument
    add(
        "--strategies",
        nargs="+",
        type=_strategies,
        metavar="NAME[:KEY=VALUE...]",
        help=f"as in greedy,global:layers=3 (default {','.join(DEFAULT_STRATEGIES)})",
    )
    add("--seeds", type=int, default=1, metavar="N", help="how many seeds to run, from --seed")
    add(
        "--budgets",
        type=int,
        nargs="*",
        metavar="N",
        help="with --data-set, the other CX budgets on each curve (default: three smaller ones)",
    )
    add("--polish", choices=_POLISH, default="both", help="which to show (default: both)")
    add("--max-depth", type=int, metavar="N", help="the most layers of two-qubit gates")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on each run's work")
    add("--time-limit", type=float, metavar="SECONDS", help="for each run")
    add("--workers", type=int, metavar="N", help="do the runs in this many processes")
    cluster.add_scheduler_argument(parser)
    data_sets.add_arguments(parser, is_optional=True)
    inputs.add_target_arguments(parser)


def run(args: argparse.Namespace) -> None:
    inputs.check_outputs(
        {"--csv": args.csv, "--report": args.report}, [args.input, args.coupling, args.labels]
    )
    strategies = _chosen(args)
    comparison = (_compare_data_set if args.data_set else _compare_state)(strategies, args)

    # The figures go out first, so that no trouble with a file can lose them.
    console.print_text(comparison.to_json() if args.json else str(comparison))
    for path, render in (args.csv, comparison.to_csv), (args.report, comparison.to_html):
        if path is not None:
            write_text(path, render())
            console.say(f"wrote {path}")
    if len(comparison.runs) < comparison.planned:
        raise KeyboardInterrupt
    if all(run.status == "failed" for run in comparison.runs):
        raise ValueError(f"Every run failed. The first said: {comparison.runs[0].error}")


def _compare_state(strategies: list[str | Strategy], args: argparse.Namespace) -> Result:
    inputs.refuse(["budgets"] if args.budgets is not None else [], "--data-set")
    target = data_sets.read_one_state(args)
    options = _options(args) | {"time_limit": args.time_limit}
    with cluster.connect(args.scheduler) as executor:
        return _watched(partial(pl_vdsp.compare, target, strategies, executor=executor, **options))


def _compare_data_set(strategies: list[str | Strategy], args: argparse.Namespace) -> Result:
    options = _options(args) | {"budgets": args.budgets}
    only_for_a_state = [name for name in ("time_limit", "scheduler") if getattr(args, name)]
    only_for_a_state += ["minimize"] * (options.pop("minimize", "cx") != "cx")
    inputs.refuse(only_for_a_state, "one state, and not for --data-set")
    rows, reading = data_sets.read_flagged(args)
    if args.strategies is not None:
        options["strategies"] = strategies
    return _watched(partial(pl_vdsp.compare_data_set, rows, **reading, **options))


def _options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords that both kinds of comparison take."""
    names = "fidelity", "max_cx", "max_depth", "effort", "workers"
    options = {name: getattr(args, name) for name in names} | search.condition_options(args)
    seeds = range(args.seed, args.seed + check_count("--seeds", args.seeds, 1))
    return options | {"seeds": seeds, "polish": _POLISH[args.polish]}


def _watched(compare: Callable[..., Result]) -> Result:
    """The comparison, or as much of it as was done before Ctrl-C."""
    so_far: Result | None = None
    with console.live_bar(desc="comparing", unit="run") as bar:

        def progress(comparison: Result) -> None:
            nonlocal so_far
            so_far, bar.total = comparison, comparison.planned
            bar.update()

        try:
            return compare(progress=progress)
        except KeyboardInterrupt:
            if so_far is None:
                raise
            return so_far


def _chosen(args: argparse.Namespace) -> list[str | Strategy]:
    if args.strategies is None:
        return list(DEFAULT_STRATEGIES)
    listed = [entry for group in args.strategies for entry in group]
    if args.polish != "default" and any("polish" in options for _, options in listed):
        raise ValueError("--polish decides the polish. Add --polish default to set it by strategy.")
    return [pl_vdsp.get_strategy(name, **options) if options else name for name, options in listed]


def _strategies(text: str) -> list[tuple[str, dict[str, Any]]]:
    entries = (entry.strip().split(":") for entry in text.split(",") if entry.strip())
    return [(name, dict(map(search.key_value, options))) for name, *options in entries]
