"""Greedy against global at equal CX, on photos, functions, ground states and wave packets.

The budget is what `global` spends with a given number of layers. Each result is kept as it ends.
"""

import argparse
from functools import partial
from itertools import groupby
from statistics import geometric_mean, median

import pl_vdsp
from benchmarks import states
from benchmarks.checking import simulated_infidelity
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table

ENTRANTS = ("greedy", False), ("global", False), ("greedy", True), ("global", True), ("mpd", True)
HEADINGS = [f"{name}{', polished' * polish}" for name, polish in ENTRANTS]


def budget(name: str, layers: int) -> int:
    """A brick wall has n − 1 CX a layer, and an MPD layer 2n − 3."""
    return (layers + 2) * (states.target(name).num_qubits - 1) - 1


def measure(name: str, layers: int, strategy: str, polish: bool, seed: int) -> dict:
    target = states.target(name)
    sized = pl_vdsp.get_strategy(strategy, **({"layers": layers} if strategy == "global" else {}))
    found = pl_vdsp.compare(target, sized, max_cx=budget(name, layers), polish=polish, seeds=[seed])
    [run] = found.runs
    if run.preparation is None:
        raise RuntimeError(f"{strategy} failed on {name}: {run.error}")
    assert abs(simulated_infidelity(run.preparation, target) - run.infidelity) < 1e-9, run
    return {key: getattr(run, key) for key in ("infidelity", "cx_count", "depth", "cpu_seconds")}


def median_run(journal: Journal, name: str, layers: int, entrant: tuple, seeds: int) -> dict | None:
    runs = [
        journal.get(
            f"{name} {layers} {entrant[0]} polish={entrant[1]} seed={seed}",
            partial(measure, name, layers, *entrant, seed),
        )
        for seed in range(seeds)
    ]
    return sorted(runs, key=lambda run: run["infidelity"])[seeds // 2] if all(runs) else None


def summarise(results: dict[str, list[dict]], label: str) -> list[str]:
    """Greedy's infidelity over global's, without and with the polish, and how often it is lower."""
    cells = [label]
    for first in 0, 2:
        ratios = [r[first]["infidelity"] / r[first + 1]["infidelity"] for r in results.values()]
        wins = sum(ratio < 1 for ratio in ratios)
        cells += [f"{geometric_mean(ratios):.2f}", f"{wins} of {len(ratios)}"]
    to_mpd = [r[4]["infidelity"] / min(x["infidelity"] for x in r[2:4]) for r in results.values()]
    return [*cells, f"{geometric_mean(to_mpd):.2f}"]


def print_tables(results: dict[str, list[dict]], layers: int) -> None:
    rows = []
    for name, runs in results.items():
        best = min(run["infidelity"] for run in runs)
        cells = [
            ("**{:.1e}**" if r["infidelity"] == best else "{:.1e}").format(r["infidelity"])
            for r in runs
        ]
        rows.append([name, states.target(name).num_qubits, budget(name, layers), *cells])
    for label, key, spec in (
        ("median CX spent", "cx_count", ".0f"),
        ("median depth", "depth", ".0f"),
        ("median CPU seconds", "cpu_seconds", ".1f"),
    ):
        columns = zip(*results.values(), strict=True)
        rows.append([label, "", "", *(format(median(r[key] for r in c), spec) for c in columns)])
    print_table(["state", "qubits", "budget", *HEADINGS], rows)

    families = groupby(results.items(), lambda item: states.STATES[item[0]].family)
    rows = [summarise(dict(members), family) for family, members in families]
    head = "greedy/global", "greedy wins", "polished: greedy/global", "greedy wins"
    print_table(["family", *head, "polished mpd/the better"], [*rows, summarise(results, "all")])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", nargs="+", choices=states.STATES, default=states.STATES)
    parser.add_argument("--layers", nargs="+", type=int, default=[3], metavar="L")
    parser.add_argument("--seeds", type=int, default=1, help="show the median of this many")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("greedy_vs_global", args)
    for layers in args.layers:
        results = {}
        for name in filter(lambda name: name in args.states, states.STATES):
            runs = [median_run(journal, name, layers, entrant, args.seeds) for entrant in ENTRANTS]
            if all(runs):
                results[name] = runs
        if results:
            print(f"## Infidelity within the CX of global with {layers} layers\n")
            print_tables(results, layers)


if __name__ == "__main__":
    main()
