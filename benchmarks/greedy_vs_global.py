"""Greedy against global at equal CX, on photos, functions, ground states and wave packets.

The budget is what `global` spends with a given number of layers. Each result is kept as it ends.
"""

import argparse
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean, median

import pl_vdsp
from benchmarks import states
from benchmarks.checking import simulated_infidelity, use_one_core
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
    record = {key: getattr(run, key) for key in ("infidelity", "cx_count", "depth", "cpu_seconds")}
    return record | {"is_layers_alone": strategy == "greedy" and not run.preparation.history}


def median_run(journal: Journal, name: str, layers: int, entrant: tuple, seeds: int) -> dict | None:
    """The run of median infidelity, and the ``spread`` from the best to the worst, as a factor."""
    runs = [
        journal.get(
            f"{name} {layers} {entrant[0]} polish={entrant[1]} seed={seed}",
            partial(measure, name, layers, *entrant, seed),
        )
        # MPD layers take no seed.
        for seed in range(1 if entrant[0] == "mpd" else seeds)
    ]
    if not all(runs):
        return None
    runs.sort(key=lambda run: run["infidelity"])
    return runs[len(runs) // 2] | {"spread": runs[-1]["infidelity"] / runs[0]["infidelity"]}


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
            + " †" * r["is_layers_alone"]
            for r in runs
        ]
        rows.append([name, states.target(name).num_qubits, budget(name, layers), *cells])
    for label, key, spec in (
        ("median CX spent", "cx_count", ".0f"),
        ("median depth", "depth", ".0f"),
        ("median CPU seconds", "cpu_seconds", ".1f"),
        ("median of worst seed/best seed", "spread", ".2f"),
    ):
        columns = zip(*results.values(), strict=True)
        rows.append([label, "", "", *(format(median(r[key] for r in c), spec) for c in columns)])
    print_table(["state", "qubits", "budget", *HEADINGS], rows)
    print("† Greedy returned MPD layers alone, with no gate of its own.\n")

    families = groupby(results.items(), lambda item: states.STATES[item[0]].family)
    rows = [summarise(dict(members), family) for family, members in families]
    head = "greedy/global", "greedy wins", "polished: greedy/global", "greedy wins"
    print_table(["family", *head, "polished mpd/the better"], [*rows, summarise(results, "all")])


def draw(by_layers: dict[int, dict[str, list[dict]]], path: Path) -> None:
    """One panel for each budget, with each state's infidelities on a line of its own."""
    import matplotlib.pyplot as plt

    figure, [panels] = plt.subplots(
        1, len(by_layers), figsize=(9, 6), sharey=True, squeeze=False, layout="constrained"
    )
    styles = {"greedy": ("o", "C0"), "global": ("s", "C1"), "mpd": ("|", "black")}
    for axes, (layers, results) in zip(panels, by_layers.items(), strict=True):
        for column, (name, polish) in enumerate(ENTRANTS):
            marker, colour = styles[name]
            found = [runs[column]["infidelity"] for runs in results.values()]
            fill = "full" if polish else "none"
            axes.semilogx(
                found, list(results), marker, color=colour, fillstyle=fill, label=HEADINGS[column]
            )
        axes.set(xlabel="infidelity", title=f"the CX of global with {layers} layers")
        axes.grid(axis="y", alpha=0.3)
    panels[0].invert_yaxis()
    figure.legend(panels[0].lines, HEADINGS, loc="outside lower center", ncols=len(ENTRANTS))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", nargs="+", choices=states.STATES, default=states.STATES)
    parser.add_argument("--layers", nargs="+", type=int, default=[2, 4], metavar="L")
    parser.add_argument("--seeds", type=int, default=3, help="show the median of this many")
    parser.add_argument("--picture", type=Path, metavar="PNG", help="draw the results here")
    add_journal_arguments(parser)
    args = parser.parse_args()
    use_one_core()
    journal, by_layers = Journal("greedy_vs_global", args), {}
    names = [name for name in states.STATES if name in args.states]
    for layers in args.layers:
        runs = {
            name: [median_run(journal, name, layers, entrant, args.seeds) for entrant in ENTRANTS]
            for name in sorted(names, key=lambda name: states.target(name).num_qubits)
        }
        if results := {name: runs[name] for name in names if all(runs[name])}:
            print(f"## Infidelity within the CX of global with {layers} layers\n")
            print_tables(results, layers)
            by_layers[layers] = results
    if args.picture and by_layers:
        draw(by_layers, args.picture)


if __name__ == "__main__":
    main()
