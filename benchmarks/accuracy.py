"""`auto` from everyday goals to exact circuits, on states that it was not tuned on.

Each state is also compiled by the release, in turn on the same core.
"""

import argparse
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

import pl_vdsp
from benchmarks import known_circuits, molecules, states
from benchmarks.checking import geometric_mean, simulated_infidelity, timed
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table
from benchmarks.release import Side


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
    options = ("coupling", "grid:4x4"), ("reorder", True), ("effort", 3)
    return {
        f"Dicke, {n} qubits, {k} ones": Case(known_circuits.dicke(n, k), 1e-12, cx, options)
        for (n, k), cx in records.items()
    }


FAMILIES = {
    "short": _short,
    "smooth": _smooth,
    "everyday": _everyday,
    "molecules": _molecules,
    "named": _named,
    "dicke": _dicke,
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


def measure(sides: dict[str, Side], case: Case, effort: float | None) -> dict:
    arguments, options = (case.amplitudes, case.goal), dict(case.options)
    found = {name: side(run, *arguments, options) for name, side in sides.items()}
    if effort:
        found["effort"] = sides["now"](run, *arguments, {**options, "effort": effort})
    return found


def print_family(family: str, cases: dict[str, Case], found: dict[str, dict]) -> None:
    def cell(run: dict | None) -> str:
        return f"{run['cx']}{' missed' * (not run['is_met'])}, {run['seconds']:.1f}" if run else ""

    def mean(key: str, side: str, other: str) -> str:
        ratios = [runs[side][key] / runs[other][key] for runs in found.values() if side in runs]
        return f"{geometric_mean(ratios):.3f}" if ratios else ""

    sides = "release", "now", "effort"
    rows = [
        [name, f"{cases[name].goal:g}", cases[name].known or "", *map(cell, map(runs.get, sides))]
        for name, runs in found.items()
    ]
    ratios = f"{mean('cx', 'now', 'release')}, {mean('seconds', 'now', 'release')}"
    rows.append(["ratio to the column before", "", "", "", ratios, mean("cx", "effort", "now")])
    print_table([family, "goal", "known", "release: CX, s", "now", "effort 10"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("accuracy", args)
    with Side(is_release=True) as release, Side(is_release=False) as now:
        sides = {"release": release, "now": now}
        for side in () if args.kept else sides.values():
            side(warm_up)
        for family in args.families:
            cases, effort = FAMILIES[family](), 10 if family == "everyday" else None
            found = {
                name: journal.get(f"{family}: {name}", partial(measure, sides, case, effort))
                for name, case in cases.items()
            }
            print_family(family, cases, {name: runs for name, runs in found.items() if runs})


if __name__ == "__main__":
    main()
