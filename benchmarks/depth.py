"""Shallow circuits: infidelity within a depth, on long chains, short states, a lattice and a chip.

With ``--against COMMIT``, that commit runs each case too. aqc-tensor runs in an environment of its
own, as in peers.py.
"""

import argparse
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from matplotlib.figure import Figure
from qiskit_ibm_runtime.fake_provider import FakeFez

import pl_vdsp
from benchmarks import algorithms, chains, states
from benchmarks.checking import simulated_infidelity, timed
from benchmarks.commits import Side
from benchmarks.journal import RESULTS, Journal, add_journal_arguments
from benchmarks.noise import print_table
from pl_vdsp import Target, hardware

STRATEGIES = "auto", "global", "greedy"
#: aqc-tensor's ansatz of k Trotter steps has the depth 6k + 3.
DEPTHS, AQC_STEPS = (6, 9, 12, 15, 21), (1, 2, 3)
PARTS = "curves", "evolved", "ground", "short", "lattice", "chip", "like"


class Case(NamedTuple):
    build: Callable[[], Target]
    options: dict


def _chain(name: str, **options) -> Case:
    return Case(partial(chains.chain, name), options)


def _short(name: str, qubits: int) -> Case:
    return Case(partial(states.target, name), {"max_depth": qubits})


def _trotter_steps() -> Target:
    return Target.from_circuit(algorithms.trotter_circuit(50, algorithms.STEPS))


def _quench(time: float) -> Target:
    return Target.from_mps(chains.xxz_quench(50, 0.8, time, 8))


CASES = {
    "curves": {f"depth {depth}": Case(_trotter_steps, {"max_depth": depth}) for depth in DEPTHS},
    "evolved": {
        "XXZ, 50 sites": _chain("quench", max_depth=13),
        "XXZ, 150": _chain("quench-150", max_depth=13),
        "XXZ with disorder, 40": _chain("disorder", max_depth=13),
        "XX with strong disorder, 64": _chain("localised", max_depth=13),
        "Ising in a tilted field, 36": _chain("tilted-36", max_depth=13),
    },
    "ground": {
        "Ising, 48 sites, depth 21": _chain("ising", max_depth=21),
        "Heisenberg, 40, depth 21": _chain("heisenberg", max_depth=21),
        "Ising, 100, depth 12": _chain("ising-100", max_depth=12),
    },
    "short": {
        f"{name}, {qubits} qubits": _short(name, qubits)
        for name, qubits in {
            "rocket": 10,
            "bessel": 11,
            "saddle": 12,
            "student": 10,
            "xxz-0.5": 10,
            "airy": 11,
        }.items()
    },
    "lattice": {"Ising, 6×5, depth 8": _chain("lattice", coupling="grid:6x5", max_depth=8)},
    "chip": {"Ising, 100 sites, on fake Fez": _chain("ising-100", device=FakeFez)},
}
#: A family of states, the parameter to compile for, a nearby one, and the options of the compile.
SWEEPS = {
    "Ising ground state, 12 sites, h = 1.2 to 1.25": (
        partial(states._ising, 12),
        1.2,
        1.25,
        {"fidelity": 0.9999},
    ),
    "Ising ground state, 60 sites, h = 1.5 to 1.55": (
        lambda field: Target.from_mps(chains.ising(60, 1, field)),
        1.5,
        1.55,
        {"fidelity": 0.99},
    ),
    "XXZ quench, 50 sites, t = 1 to 1.05": (_quench, 1.0, 1.05, {"max_depth": 13}),
}


def _compiled(target: Target, *, device=None, **options) -> tuple[pl_vdsp.Preparation, dict]:
    """With a depth, the goal is the least infidelity within it."""
    if "max_depth" in options:
        options["max_cx"] = options["max_depth"] * (target.num_qubits // 2)
    compile_it = pl_vdsp.compile_state
    if device is not None:
        compile_it = partial(hardware.compile_for_device, noise=(backend := device()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
        prep, seconds = timed(partial(compile_it, target, workers=1, **options))
    infidelity = simulated_infidelity(prep, target)
    assert abs(infidelity - prep.infidelity) < 1e-7, (infidelity, prep)
    assert prep.depth <= options.get("max_depth", prep.depth), prep
    if device is not None:
        infidelity = 1 - hardware.expected_fidelity(prep, backend)
    return prep, {"infidelity": infidelity, "cx": prep.cx_count, "depth": prep.depth, "s": seconds}


def warm_up() -> None:
    """Load the kernels for a long chain, real and complex, so that no timed run does."""
    for chain in chains.xxz_quench(26, 1.0, 0.3, 2), chains.ising(26, 1, 2.0):
        for strategy in STRATEGIES:
            _compiled(Target.from_mps(chain), strategy=strategy, max_depth=4, effort=0.02)


def measure(part: str, name: str, strategy: str, seed: int) -> dict:
    build, options = CASES[part][name]
    return _compiled(build(), strategy=strategy, seed=seed, **options)[1]


def sweep(name: str, seed: int) -> list[dict]:
    """The compile for the first parameter, and its gates tuned for the second."""
    build, first, second, options = SWEEPS[name]
    prep, compiled = _compiled(build(first), seed=seed, **options)
    return [compiled, _compiled(build(second), like=prep)[1]]


def aqc_tensor(environment: Path, steps: int) -> dict:
    infidelity, cx, depth, seconds = algorithms.aqc_tensor(environment, 50, steps)
    return {"infidelity": infidelity, "cx": cx, "depth": depth, "s": seconds}


def cell(run: dict | None) -> str:
    return f"{run['infidelity']:.1e} in {run['s']:.2g} s" if run else ""


def print_part(part: str, runs: dict[str, dict[str, dict]], commit: str | None) -> None:
    """A column for each way to run. With a ``commit``, the last row has the ratios to its own."""
    rows = [[name, *(cell(own.get(name)) for own in runs.values())] for name in CASES[part]]

    def ratios(own: dict[str, dict]) -> str:
        pairs = [(own[name], run) for name, run in runs[commit].items() if run and own.get(name)]
        keys = ("infidelity", "s") if pairs else ()
        return ", ".join(f"{geometric_mean(a[k] / b[k] for a, b in pairs):.2f}" for k in keys)

    if commit is not None:
        rows.append([f"infidelity and time over {commit}", *map(ratios, runs.values())])
    print_table([part, *runs], rows)


def draw(runs: dict[str, dict[str, dict]], path: Path) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for name, marker in zip([*STRATEGIES, "aqc-tensor"], "os^D", strict=True):
        found = {depth: runs[name].get(f"depth {depth}") for depth in DEPTHS}
        points = [(depth, run["infidelity"]) for depth, run in found.items() if run]
        axes.semilogy(*zip(*points, strict=True), marker=marker, fillstyle="none", label=name)
    axes.set(xlabel="limit on the two-qubit depth", ylabel="infidelity", xticks=DEPTHS)
    axes.set_title("Ten Trotter steps of a Heisenberg chain of 50 sites")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--strategies", nargs="+", choices=STRATEGIES, default=STRATEGIES)
    parser.add_argument("--against", metavar="COMMIT", help="run this commit's auto too")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--picture", type=Path, metavar="PNG", help="draw the curves here")
    parser.add_argument("--environment", type=Path, default=RESULTS / "cache" / "peers")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("depth", args)
    with ExitStack() as stack:
        sides = {}

        def on(commit: str | None, function, *arguments):
            if commit not in sides:
                sides[commit] = stack.enter_context(Side(commit))
                sides[commit](warm_up)
            return sides[commit](function, *arguments, args.seed)

        def runs_of(part: str, strategy: str, commit: str | None = None) -> dict[str, dict]:
            kept = journal if commit is None else Journal("depth", args, commit)
            return {
                name: kept.get(
                    f"{part}: {name}, {strategy}, seed {args.seed}",
                    partial(on, commit, measure, part, name, strategy),
                )
                for name in CASES[part]
            }

        for part in [part for part in args.parts if part in CASES]:
            # Only auto uses a whole graph, and greedy is slow on long chains.
            suited = STRATEGIES[: {"curves": 3, "lattice": 1, "chip": 1}.get(part, 2)]
            runs = {name: runs_of(part, name) for name in suited if name in args.strategies}
            if part == "curves":
                # Its version is pinned, so its results are kept.
                peer = Journal("depth_peers", argparse.Namespace(fresh=False, kept=args.kept))
                jobs = {6 * k + 3: partial(aqc_tensor, args.environment, k) for k in AQC_STEPS}
                runs["aqc-tensor"] = {
                    f"depth {depth}": peer.get(f"depth {depth}", job) for depth, job in jobs.items()
                }
                if args.picture:
                    draw(runs, args.picture)
            if args.against:
                runs[args.against] = runs_of(part, "auto", args.against)
            print_part(part, runs, args.against)

        if "like" in args.parts:
            found = {
                name: journal.get(f"like: {name}, seed {args.seed}", partial(on, None, sweep, name))
                for name in SWEEPS
            }
            rows = [[name, *map(cell, runs)] for name, runs in found.items() if runs]
            print_table(["sweep", "the first state", "the second, with `like`"], rows)


if __name__ == "__main__":
    main()
