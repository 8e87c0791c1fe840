"""Greedy and global on states that they were not tuned on, beside another commit.

First at the CX of three MPD layers, as a share of the infidelity of that commit's polished layers.
Then greedy on planted states, as a share of the planted count.
"""

import argparse
from functools import partial

import pl_vdsp
from benchmarks import known_circuits, states
from benchmarks.checking import checked_run, geometric_mean
from benchmarks.commits import Side
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table

# A ratio means nothing where either circuit is exact.
_EXACT = 1e-10
_PLANTED_GOAL = 1e-7


def run(name: str, strategy: str) -> list:
    target, polished = states.target(name), pl_vdsp.get_strategy(strategy, polish=True)
    return list(checked_run(target, strategy=polished, max_cx=3 * (2 * target.num_qubits - 3)))


def warm_up() -> None:
    for data in [1, 5, 2, 7, 3, 9, 4, 1] * 2 + [2, 0, 3, 8] * 4, [1j, 5, 2, 7] * 5 + [3, 1j, 4] * 4:
        for strategy in "greedy", "global":
            pl_vdsp.compile_state(data, strategy=strategy, max_cx=14, effort=0.05)


def measure(other: Side, checkout: Side, name: str) -> dict:
    return {
        "other mpd": other(run, name, "mpd"),
        "other greedy": other(run, name, "greedy"),
        "greedy": checkout(run, name, "greedy"),
        "global": checkout(run, name, "global"),
    }


def run_planted(num_qubits: int, seed: int, is_complex: bool) -> list:
    known = known_circuits.planted(num_qubits, 3 * (num_qubits - 1), seed, is_complex=is_complex)
    target = pl_vdsp.Target.from_array(known.amplitudes)
    return [known.cx, *checked_run(target, strategy="greedy", fidelity=1 - _PLANTED_GOAL)]


def print_ratios(found: dict[str, dict]) -> None:
    ratios = {
        name: (
            runs["greedy"][1] / runs["other mpd"][1],
            runs["greedy"][2] / runs["other greedy"][2],
            runs["global"][1] / runs["other mpd"][1],
        )
        for name, runs in found.items()
        if min(infidelity for _, infidelity, _ in runs.values()) > _EXACT
    }
    ratios["geometric mean"] = tuple(map(geometric_mean, zip(*ratios.values(), strict=True)))
    print_table(
        ["state", "greedy/mpd", "greedy's time/the other's", "global/mpd"],
        [[name, *(f"{ratio:.2f}" for ratio in row)] for name, row in ratios.items()],
    )


def print_planted(found: dict[str, list]) -> None:
    rows = [
        [name, known, f"{cx}{' (missed)' * (infidelity > _PLANTED_GOAL)}", f"{seconds:.1f}"]
        for name, (known, cx, infidelity, seconds) in found.items()
    ]
    mean = geometric_mean(cx / known for known, cx, *_ in found.values())
    rows.append(["geometric mean", 1, f"{mean:.2f}", ""])
    print_table(["state", "planted CX", "greedy's CX", "seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("against", metavar="COMMIT")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("disentanglers", args, args.against)
    names = [name for name in states.HELD_OUT if states.target(name).num_qubits >= 10]
    with Side(args.against) as other, Side() as checkout:
        for side in () if args.kept else (other, checkout):
            side(warm_up)
        found = {name: journal.get(name, partial(measure, other, checkout, name)) for name in names}
        planted = {
            name: journal.get(name, partial(checkout, run_planted, n, 10 * n + k, k == 2))
            for n in range(8, 13)
            for k in range(3)
            for name in [f"{n} qubits, {['real', 'real again', 'complex'][k]}"]
        }
    print_ratios({name: runs for name, runs in found.items() if runs})
    print_planted({name: row for name, row in planted.items() if row})


if __name__ == "__main__":
    main()
