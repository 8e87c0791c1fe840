"""Greedy against global and against MPD layers, at equal CX and at equal depth.

Only the choice of greedy's runs without the polish was made on these states.
"""

import argparse
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import geometric_mean, median

import pl_vdsp
from benchmarks import known_circuits, states
from benchmarks.checking import simulated_infidelity, timed, use_one_core, warm_up
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table

STRATEGIES = "greedy", "global", "mpd"
SETTINGS = "equal CX", "equal depth", "equal CX, no polish"
# An infidelity below this counts as this, or one exact circuit would decide a mean.
_FLOOR = 1e-8


def targets() -> dict[str, tuple[str, pl_vdsp.Target]]:
    """Each state's family, and the state."""
    found = {
        name: (each.family, states.target(name)) for name, (each, _) in states.HELD_OUT.items()
    }
    by_family = sorted(found.items(), key=lambda item: item[1][0])
    found = {name: each for name, each in by_family if each[1].num_qubits >= 10}
    for n, is_complex in (10, False), (12, False), (10, True):
        known = known_circuits.planted(n, 3 * (n - 1), n + 500, is_complex=is_complex)
        name = f"planted-{n}{'-complex' * is_complex}"
        found[name] = "planted", pl_vdsp.Target.from_array(known.amplitudes)
    return found


def measure(target: pl_vdsp.Target, setting: str, name: str) -> dict:
    """Three MPD layers have 3(2n − 3) CX. One has the depth n, and a layer of a wall adds 2."""
    n, strategy = target.num_qubits, pl_vdsp.get_strategy(name, polish="no polish" not in setting)
    limits = {"max_cx": 3 * (2 * n - 3)}
    if setting == "equal depth":
        limits = {"max_depth": n + 4, "max_cx": (n + 4) * (n // 2)}
    run = partial(pl_vdsp.compile_state, target, strategy=strategy, workers=1, **limits)
    prep, seconds = timed(run)
    assert abs(simulated_infidelity(prep, target) - prep.infidelity) < 1e-9, prep
    return {
        "infidelity": max(prep.infidelity, _FLOOR),
        "CX": prep.cx_count,
        "depth": prep.depth,
        "seconds": seconds,
    }


def print_tables(setting: str, results: dict[str, list[dict]], families: dict[str, str]) -> None:
    def row(label: str, names: list[str]) -> list[str]:
        errors = [[run["infidelity"] for run in results[name]] for name in names]
        return [
            f"{label} ({len(names)})",
            *(
                f"{geometric_mean(each[k] for each in errors):.1e}, "
                f"{sum(each[k] == min(each) for each in errors)}"
                for k in range(len(STRATEGIES))
            ),
        ]

    rows = [row(family, list(names)) for family, names in groupby(results, families.get)]
    rows.append(row("all", list(results)))
    for key in "CX", "depth", "seconds":
        columns = zip(*results.values(), strict=True)
        rows.append([f"median {key}", *(f"{median(r[key] for r in c):.3g}" for c in columns)])
    print_table([setting, *(f"`{name}`" for name in STRATEGIES)], rows)


def draw(by_setting: dict[str, dict[str, list[dict]]], path: Path) -> None:
    """One panel for each setting, with each state's infidelities on a line of its own."""
    import matplotlib.pyplot as plt

    figure, [panels] = plt.subplots(
        1, len(by_setting), figsize=(9, 5), sharey=True, squeeze=False, layout="constrained"
    )
    styles = ("o", "C0"), ("s", "C1"), ("|", "black")
    for axes, (setting, results) in zip(panels, by_setting.items(), strict=True):
        for column, (marker, colour) in enumerate(styles):
            found = [runs[column]["infidelity"] for runs in results.values()]
            axes.semilogx(found, list(results), marker, color=colour, fillstyle="none")
        axes.set(xlabel="infidelity", title=setting)
        axes.grid(axis="y", alpha=0.3)
    panels[0].invert_yaxis()
    figure.legend(panels[0].lines, STRATEGIES, loc="outside lower center", ncols=len(STRATEGIES))
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path, metavar="PNG", help="draw the results here")
    add_journal_arguments(parser)
    args = parser.parse_args()
    use_one_core()
    if not args.kept:
        warm_up(*STRATEGIES)
    journal, cases, by_setting = Journal("greedy_vs_global", args), targets(), {}
    for setting in SETTINGS:
        runs = {
            state: [
                journal.get(f"{state}, {setting}, {name}", partial(measure, target, setting, name))
                for name in STRATEGIES
            ]
            for state, (_, target) in cases.items()
        }
        if results := {state: own for state, own in runs.items() if all(own)}:
            print_tables(setting, results, {state: case[0] for state, case in cases.items()})
            by_setting[setting] = results
    if args.picture and by_setting:
        draw(by_setting, args.picture)


if __name__ == "__main__":
    main()
