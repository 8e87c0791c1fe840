"""`auto` without each of its starts, reductions and moves in turn, wherever that one applies."""

import argparse
import math
import statistics
from collections import defaultdict
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from unittest.mock import patch

from benchmarks.families import FAMILIES, WIDE, Case, measure, warm_up
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table
from pl_vdsp._search import proposals
from pl_vdsp_strategies.auto import Auto

#: For each kind of move, the constant and the value that keep it from being drawn.
MOVES = {
    "exchanges": ("_EXCHANGES", 0),
    "additions of one CZ": ("_SINGLE_ADDITIONS", 0),
    "additions of two CZ": ("_SINGLE_ADDITIONS", 1),
    "drops of two CZ": ("_DOUBLE_DROPS", 0),
}
REDUCTIONS = {each.__name__.replace("_", " "): each for each in Auto.reductions}
#: The families that the parts other than starts are left out of.
OTHER_PARTS = dict.fromkeys(REDUCTIONS, ("structured",))
OTHER_PARTS |= dict.fromkeys(MOVES, ("everyday", "short", "budgets", "chains"))


def without(part: str) -> AbstractContextManager:
    if part in MOVES:
        return patch.object(proposals, *MOVES[part])
    if part in REDUCTIONS:
        kept = [each for each in Auto.reductions if each is not REDUCTIONS[part]]
        return patch.object(Auto, "reductions", kept)
    return patch.object(Auto, "starts", [each for each in Auto.starts if each.name != part])


def run_without(part: str, case: Case, seed: int) -> tuple[float, float]:
    with without(part):
        return measure(case, seed)


def run_whole(case: Case, seed: int) -> tuple[float, float, list[str]]:
    """The figure, the seconds, and the names of the starts that were built."""
    built = set()

    def noted(start, builder):
        built.add(start.name)
        return start.build(builder)

    warm_up()
    starts = [replace(each, build=partial(noted, each)) for each in Auto.starts]
    with patch.object(Auto, "starts", starts):
        return *measure(case, seed), sorted(built)


def mean_ratio(logs: list[float]) -> str:
    """The geometric mean, and its standard error."""
    ratio = math.exp(statistics.fmean(logs))
    if len(logs) < 2:
        return f"{ratio:.2f}"
    return f"{ratio:.2f} ± {ratio * statistics.stdev(logs) / math.sqrt(len(logs)):.2f}"


def row_for(part: str, figures: dict[str, list[float]], times: list[float]) -> list:
    """``figures`` holds the logarithms of the ratios, by family."""
    worst = max(figures, key=lambda family: statistics.fmean(figures[family]))
    every_run = [each for logs in figures.values() for each in logs]
    time = f"{math.exp(statistics.fmean(times)):.2f}"
    return [part, len(times), mean_ratio(every_run), time, worst, mean_ratio(figures[worst])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--seeds", type=int, default=2, help="for the families of few qubits")
    parser.add_argument("--wide-seeds", type=int, default=1, help="for those of long chains")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal, parts = Journal("ablation", args), [*(s.name for s in Auto.starts), *OTHER_PARTS]

    figures, times = defaultdict(partial(defaultdict, list)), defaultdict(list)
    runs = [
        (seed, family, name)
        for family in args.families
        for name in FAMILIES[family]
        for seed in range(args.wide_seeds if family in WIDE else args.seeds)
    ]
    for seed, family, name in sorted(runs, key=lambda run: run[0]):
        case, key = FAMILIES[family][name], f"{family}: {name}, seed {seed}"
        if (whole := journal.get(key, partial(run_whole, case, seed))) is None:
            continue
        figure, seconds, built = whole
        for part in parts:
            if part in built or family in OTHER_PARTS.get(part, ()):
                found = journal.get(f"{key}, no {part}", partial(run_without, part, case, seed))
                if found is not None:
                    figures[part][family].append(math.log(found[0] / figure))
                    times[part].append(math.log(found[1] / seconds))

    rows = [row_for(part, figures[part], times[part]) for part in parts if part in times]
    print_table(["left out", "runs", "figure", "time", "loses most on", "figure there"], rows)


if __name__ == "__main__":
    main()
