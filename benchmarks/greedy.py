"""Polished greedy at equal CX, beside the release's and beside polished MPD layers."""

import argparse
import warnings
from functools import partial
from statistics import geometric_mean, median

import pl_vdsp
from benchmarks import states
from benchmarks.checking import simulated_infidelity, timed
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.release import Side


def run(name: str, strategy: str, seed: int = 0) -> dict:
    """Within the CX of a brick wall of three layers and an MPD layer."""
    target, polished = states.target(name), pl_vdsp.get_strategy(strategy, polish=True)
    options = {"max_cx": 5 * target.num_qubits - 6, "seed": seed, "workers": 1}
    with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
        prep, seconds = timed(lambda: pl_vdsp.compile_state(target, strategy=polished, **options))
    assert abs(simulated_infidelity(prep, target) - prep.infidelity) < 1e-9, prep
    return {"infidelity": prep.infidelity, "seconds": seconds, "gates": len(prep.history)}


def warm_up() -> None:
    for data in [1, 5, 2, 7, 3, 9, 4, 1] * 2 + [2, 0, 3, 8] * 4, [1j, 5, 2, 7] * 5 + [3, 1j, 4] * 4:
        pl_vdsp.compile_state(data, strategy="greedy", max_cx=9, effort=0.05)


def measure(release: Side, checkout: Side, name: str, seeds: int) -> dict:
    return {
        "release": release(run, name, "greedy"),
        "mpd": checkout(run, name, "mpd"),
        "seeds": [checkout(run, name, "greedy", seed) for seed in range(seeds)],
    }


def print_row(name: str, found: dict) -> tuple[float, float, float]:
    errors = sorted(each["infidelity"] for each in found["seeds"])
    ratios = (
        median(errors) / found["release"]["infidelity"],
        median(each["seconds"] for each in found["seeds"]) / found["release"]["seconds"],
        errors[-1] / found["mpd"]["infidelity"],
    )
    alone = sum(not each["gates"] for each in found["seeds"])
    cells = f"{errors[0]:.1e} to {errors[-1]:.1e}", *(f"{ratio:.2f}" for ratio in ratios), alone
    print("|", " | ".join(map(str, (name, *cells))), "|", flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", nargs="+", choices=states.STATES, default=states.STATES)
    parser.add_argument("--seeds", type=int, default=3)
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal, ratios = Journal("greedy", args), []
    print(
        "| state | infidelity over seeds | median/release | time/release | worst seed/mpd "
        "| seeds with layers alone |\n|---|---|---|---|---|---|"
    )
    with Side(is_release=True) as release, Side(is_release=False) as checkout:
        for side in () if args.kept else (release, checkout):
            side(warm_up)
        for name in sorted(args.states, key=lambda name: states.target(name).num_qubits):
            measured = partial(measure, release, checkout, name, args.seeds)
            if found := journal.get(f"{name} seeds={args.seeds}", measured):
                ratios.append(print_row(name, found))
    if ratios:
        errors, times, to_mpd = zip(*ratios, strict=True)
        print(
            f"\nOver {len(ratios)} states: {geometric_mean(errors):.2f} of the release's "
            f"infidelity in {geometric_mean(times):.2f} of its time, and at most "
            f"{max(to_mpd):.2f} of mpd's infidelity."
        )


if __name__ == "__main__":
    main()
