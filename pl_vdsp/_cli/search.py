"""The arguments that steer a search for a circuit, which several commands share."""

import argparse
import ast
from typing import Any

import pl_vdsp
from pl_vdsp._cli.coupling import add_coupling_argument, coupling_option
from pl_vdsp._results.loading import load_preparation


def add_goal_arguments(parser: argparse.ArgumentParser) -> None:
    """``--fidelity``, ``--max-cx`` and ``--seed``."""
    add = parser.add_argument_group("goal").add_argument
    add(
        "--fidelity",
        type=float,
        metavar="F",
        help="find the fewest CX that reach this fidelity (0.99 if no goal is given)",
    )
    add("--max-cx", type=int, metavar="N", help="find the best fidelity within N two-qubit gates")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same circuit")


def add_chip_arguments(parser: argparse.ArgumentParser) -> Any:
    """``--coupling`` and ``--reorder``, in a group that is returned."""
    group = parser.add_argument_group("chip and cost")
    add_coupling_argument(group)
    group.add_argument(
        "--reorder", action="store_true", help="choose the wires' places on the line or the chip"
    )
    return group


def add_condition_arguments(parser: argparse.ArgumentParser, *, minimize: bool = True) -> None:
    """The flags that :func:`condition_options` reads."""
    add = add_chip_arguments(parser).add_argument
    if minimize:
        add("--minimize", choices=["cx", "depth"], default="cx", help="what counts (default cx)")
    add("--free-phases", action="store_true", help="match only the probabilities")


def condition_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords ``coupling``, ``reorder``, ``phases``, and ``minimize`` if it has a flag."""
    return {
        "coupling": coupling_option(args.coupling),
        "reorder": args.reorder,
        "phases": "free" if args.free_phases else "fixed",
        **({"minimize": args.minimize} if "minimize" in args else {}),
    }


def add_search_arguments(parser: argparse.ArgumentParser) -> None:
    """The goal, and all the other flags that :func:`search_options` reads."""
    add_goal_arguments(parser)
    add_condition_arguments(parser)
    add = parser.add_argument_group("search").add_argument
    add(
        "--strategy",
        default="auto",
        metavar="NAME",
        help="auto (the default), greedy, global, mpd, pqc, exact, or an installed one",
    )
    add(
        "--option",
        type=key_value,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="an option of the strategy, as in layers=5 or polish=false; may be repeated",
    )
    add("--max-depth", type=int, metavar="N", help="the most layers of two-qubit gates")
    add("--effort", type=float, default=1.0, metavar="X", help="how hard to search (default 1)")
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best so far")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    add("--start", metavar="FILE", help="go on from a saved preparation")
    add("--like", metavar="FILE", help="keep a saved result's gates, and tune only the angles")


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for :func:`pl_vdsp.compile_state`."""
    names = "fidelity", "max_cx", "max_depth", "seed", "effort", "time_limit", "workers"
    options = dict(args.option)
    return {
        "start": None if args.start is None else load_preparation(args.start),
        "strategy": pl_vdsp.get_strategy(args.strategy, **options) if options else args.strategy,
        **condition_options(args),
        **{name: getattr(args, name) for name in names},
    }


def conditions_in_words(summary: dict[str, Any]) -> dict[str, str]:
    """The lines that end a summary, for whatever is not as by default."""
    fields = {}
    if summary["phases"] == "free":
        fields["phases"] = "free: only the probabilities match"
    if summary["coupling"] is not None:
        fields["placement"] = " ".join(map(str, summary["placement"]))
    elif list(summary["order"]) != sorted(summary["order"]):
        fields["wire order"] = " ".join(map(str, summary["order"]))
    if not summary["converged"]:
        fields["goal"] = "not met"
    return fields


def key_value(text: str) -> tuple[str, object]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, as in layers=5, got {text!r}")
    key = key.replace("-", "_")
    is_constant = value.lower() in ("true", "false", "none")
    try:
        return key, ast.literal_eval(value.capitalize() if is_constant else value)
    except (ValueError, SyntaxError):
        return key, value
