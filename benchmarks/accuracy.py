"""`auto` from everyday goals to exact circuits, on states that it was not tuned on.

With ``--against``, another commit compiles each state in turn, on the same core. The molecules need
PySCF.
"""

import argparse
import warnings
from contextlib import ExitStack
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

import pl_vdsp
from benchmarks import known_circuits, molecules, states
from benchmarks.checking import geometric_mean, simulated_infidelity, timed
from benchmarks.commits import Side
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table


class Case(NamedTuple):
    amplitudes: np.ndarray
    goal: float
    known: int | None = None
    options: tuple = ()


def _short() -> dict[str, Case]:
    rng, known = np.random.default_rng(7), known_circuits
    hoppings = rng.uniform(0.6, 1.4, 9)
    found = {
        "planted, 8": known.planted(8, 30, 1),
        "planted, 10": known.planted(10, 36, 2),
        "planted, 12": known.planted(12, 42, 3),
        "planted, 9, complex": known.planted(9, 28, 4, is_complex=True),
        "planted, 11, complex": known.planted(11, 33, 5, is_complex=True),
        "Ising, 12, 3 Trotter steps": known.trotter_ising(12, 3, 0.55, 0.7),
        "XXZ, 10, 2 Trotter steps": known.trotter_heisenberg(10, 2, 0.35, 0.8),
        "XXZ, 11, 2 Trotter steps": known.trotter_heisenberg(11, 2, 0.25, 1.3),
        "free fermions, 10": known.free_fermions(hoppings, rng.normal(0, 0.4, 10), 4),
        "free fermions, 9": known.free_fermions(hoppings[:8], rng.normal(0, 0.2, 9), 5),
        "XX chain, 12": known.xx_chain(12),
    }
    return {name: Case(amplitudes, 1e-7, cx) for name, (amplitudes, cx) in found.items()}


def _held_out(goals: dict[str, float]) -> dict[str, Case]:
    return {name: Case(states.target(name).state(), goal) for name, goal in goals.items()}


def _smooth() -> dict[str, Case]:
    x, y = np.meshgrid(*[np.linspace(-1, 1, 256)] * 2, indexing="ij")
    wave = np.exp(-3 * (x - 0.4 * y) ** 2 - 2 * y**2 + 2j * x * y).ravel()
    goals = {"saddle": 1e-5, "student": 1e-5, "skewed": 1e-7, "sinc": 1e-6, "xxz-0.5": 1e-5}
    goals |= {"ising-0.8": 1e-7, "airy": 1e-5, "packet-2d": 1e-4}
    return _held_out(goals) | {"tilted wave, 16": Case(wave, 1e-5)}


def _everyday() -> dict[str, Case]:
    goals = {name: goal for name, (_, goal) in states.HELD_OUT.items() if 1e-3 <= goal <= 1.2e-2}
    return _held_out({name: goals[name] for name in goals if name not in ("xxz-0.5", "quench")})


def _molecules() -> dict[str, Case]:
    options = ("coupling", "all"), ("reorder", True)
    return {
        name: Case(molecules.molecule(name).amplitudes, 1e-3, None, options)
        for name in molecules.MOLECULES
    }


def _plume(bits: int) -> np.ndarray:
    points = np.arange(2**bits) / 2**bits
    u, v = np.meshgrid(points - 0.4, points - 0.5, indexing="ij")
    return np.exp(-(u * u + v * v + u * v) / (2 * 0.12**2)).ravel()


def _named() -> dict[str, Case]:
    """These were in view while the search was designed."""
    xx = known_circuits.xx_chain(10)
    return {
        "plume, 12": Case(_plume(6), 1e-6),
        "plume, 16": Case(_plume(8), 1e-6),
        "XX chain, 10": Case(xx.amplitudes, 1e-7, xx.cx),
        "Heisenberg, 12": Case(states.target("heisenberg").state(), 3.9e-4),
    }


def _dicke() -> dict[str, Case]:
    """The known counts are the searched circuits of the package quicke-states 0.1.0."""
    records = {(4, 2): 5, (5, 2): 12, (6, 2): 15, (6, 3): 12, (8, 2): 23, (8, 4): 24}
    records |= {(10, 5): 76, (12, 6): 117}
    options = ("coupling", "grid:4x4"), ("reorder", True)
    return {
        f"Dicke, {n} qubits, {k} ones": Case(known_circuits.dicke(n, k), 1e-12, cx, options)
        for (n, k), cx in records.items()
    }


def _small() -> dict[str, Case]:
    rng = np.random.default_rng(0)
    return {f"random, {n}, {k}": Case(rng.random(2**n), 1e-2) for n in range(2, 7) for k in "abc"}


FAMILIES = {
    "short": _short,
    "smooth": _smooth,
    "everyday": _everyday,
    "molecules": _molecules,
    "named": _named,
    "dicke": _dicke,
    "small": _small,
}


def run(amplitudes: np.ndarray, goal: float, options: dict) -> dict:
    target = pl_vdsp.Target.from_array(amplitudes)
    compiled = partial(pl_vdsp.compile_state, target, fidelity=1 - goal, workers=1, **options)
    with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
        prep, seconds = timed(compiled)
    assert abs(simulated_infidelity(prep, target) - prep.infidelity) < 1e-10, prep
    return {"cx": prep.cx_count, "is_met": prep.converged, "seconds": seconds}


def warm_up() -> None:
    for turn in 1, 1j:
        run(turn ** np.arange(256) * np.cos(np.arange(256) / 9) ** 3, 1e-7, {"effort": 0.05})


def print_family(family: str, cases: dict[str, Case], found: dict[str, dict[str, dict]]) -> None:
    """A column for each way to run, and its ratios to the default's CX and seconds."""

    def cell(run: dict | None) -> str:
        return f"{run['cx']}{' missed' * (not run['is_met'])}, {run['seconds']:.1f}" if run else ""

    def ratios(runs: dict[str, dict]) -> str:
        pairs = [(runs[name], own) for name, own in found["default"].items() if own and runs[name]]
        keys = ("cx", "seconds") if pairs else ()
        return ", ".join(
            f"{geometric_mean((a[k] or 1) / (b[k] or 1) for a, b in pairs):.3f}" for k in keys
        )

    rows = [
        [name, f"{case.goal:g}", case.known or "", *(cell(runs[name]) for runs in found.values())]
        for name, case in cases.items()
    ]
    if len(found) > 1:
        rows.append(["over the default", "", "", *map(ratios, found.values())])
    print_table([family, "infidelity", "known CX", *(f"{way}: CX, s" for way in found)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--against", metavar="COMMIT", help="run this commit too")
    parser.add_argument("--seed", type=int, default=0)
    add_journal_arguments(parser)
    args = parser.parse_args()
    with ExitStack() as stack:
        journal, side = Journal("accuracy", args), stack.enter_context(Side())
        ways = {"default": (journal, side, {}), "effort 10": (journal, side, {"effort": 10})}
        if args.against:
            other = stack.enter_context(Side(args.against))
            ways[args.against] = Journal("accuracy", args, args.against), other, {}
        for _, side, _ in () if args.kept else ways.values():
            side(warm_up)

        for family in args.families:
            cases = FAMILIES[family]()
            found = {way: {} for way in ways if way != "effort 10" or family == "everyday"}
            for (name, case), way in product(cases.items(), found):
                journal, side, more = ways[way]
                options = {**dict(case.options), **more, "seed": args.seed}
                job = partial(side, run, case.amplitudes, case.goal, options)
                found[way][name] = journal.get(f"{family}: {name}, {way}, seed {args.seed}", job)
            print_family(family, cases, found)


if __name__ == "__main__":
    main()
