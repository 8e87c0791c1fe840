"""Time and memory on one core. Each case runs in a process of its own, with warm caches."""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import quimb.tensor as qtn

import pl_vdsp
from benchmarks import baseline
from benchmarks.checking import checked, simulated_infidelity, timed, use_one_core
from benchmarks.journal import Journal, add_journal_arguments
from pl_vdsp import Target
from pl_vdsp._engine.mpd import mpd_layer
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.overlap import Overlap


def ising(sites: int) -> Target:
    """The ground state of −ΣZZ − 1.5 ΣX. quimb's operators are spins, half the Paulis."""
    dmrg = qtn.DMRG2(qtn.MPO_ham_ising(sites, j=-4, bx=3), bond_dims=[8, 16, 32], cutoffs=1e-10)
    dmrg.solve(tol=1e-8)
    return Target.from_mps(dmrg.state)


RICKER, GOAL = partial(Target.named, "ricker2d", 20), {"fidelity": 1 - 9.77e-4}
CASES = {
    "Ricker 20, global with 5 layers": (RICKER, "global", {"layers": 5}, {}),
    "Ricker 20, greedy to 9.77e-4": (RICKER, "greedy", {}, GOAL),
    "Ricker 20, auto to 9.77e-4": (RICKER, "auto", {}, GOAL),
    "Ricker 20, auto to 9.77e-4, reordered": (RICKER, "auto", {}, {**GOAL, "reorder": True}),
    "Ricker 50, auto to 1e-3": (
        partial(Target.named, "ricker2d", 50),
        "auto",
        {},
        {"fidelity": 0.999},
    ),
    "Ising 100, auto to 1e-2": (partial(ising, 100), "auto", {}, {"fidelity": 0.99}),
    "camera 18, auto with 150 CX": (
        partial(Target.named, "camera", 18),
        "auto",
        {},
        {"max_cx": 150},
    ),
}


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def run_case(name: str) -> dict:
    """Memory is the peak above a run on 6 qubits. It and the time include making the target."""
    use_one_core()
    make, strategy, options, goal = CASES[name]
    run = partial(
        pl_vdsp.compile_state, strategy=pl_vdsp.get_strategy(strategy, **options), workers=1
    )
    run(Target.named("ricker2d", 6), effort=0.3)
    before = peak_megabytes()
    target, making = timed(make)
    prep, seconds = timed(lambda: run(target, **goal))
    megabytes = peak_megabytes() - before
    return {**checked(prep, target, making + seconds)._asdict(), "megabytes": megabytes}


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def gradient_ratio() -> float:
    """One fidelity and gradient of an MPD layer on 100 Ising sites, over the same on 10."""
    seconds = []
    for sites in 10, 100:
        state = MPS.from_tensors(ising(sites).tensors, Truncation(1e-4))
        circuit = mpd_layer(state)
        contraction = Overlap(state.tensors).plan(circuit.layout.pairs)
        batch = partial(list, map(contraction.log_loss, [circuit.slots] * 2000))
        contraction.log_loss(circuit.slots)
        seconds.append(timed(batch)[1])
    return seconds[1] / seconds[0]


def command_line() -> dict:
    """The photo through the command, with an empty Numba cache and then again."""
    with tempfile.TemporaryDirectory() as scratch:
        output, seconds = Path(scratch, "camera.json"), []
        arguments = [
            "compile",
            "camera",
            "--max-cx",
            "66",
            "--workers",
            "1",
            "--json",
            "-o",
            output,
        ]
        for _ in "cold", "warm":
            began = os.times()
            done = subprocess.run(
                [sys.executable, "-m", "pl_vdsp", *arguments],
                env={**os.environ, "NUMBA_CACHE_DIR": scratch},
                capture_output=True,
                check=True,
            )
            seconds.append(sum(os.times()[2:4]) - sum(began[2:4]))
        infidelity = simulated_infidelity(pl_vdsp.load(output), Target.named("camera"))
    return {"cx": json.loads(done.stdout)["cx_count"], "infidelity": infidelity, "seconds": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    journal = Journal("speed", parser.parse_args())
    use_one_core()
    step = journal.get("baseline step", partial(in_new_process, baseline.step_seconds))
    print(f"A baseline step takes {step:.1f} s.\n")
    print("| case | CX | infidelity | seconds | baseline steps | MB |\n|---|---|---|---|---|---|")
    for name in CASES:
        if run := journal.get(name, partial(in_new_process, run_case, name)):
            print(
                f"| {name} | {run['cx']} | {run['infidelity']:.2e} | {run['seconds']:.0f} "
                f"| {run['seconds'] / step:.1f} | {run['megabytes']:.0f} |"
            )
    if ratio := journal.get("gradient ratio", gradient_ratio):
        print(f"\nA gradient on 100 Ising sites costs {ratio:.1f} times one on 10.")
    if run := journal.get("command", command_line):
        cold, warm = run["seconds"]
        print(
            f"`pl-vdsp compile camera --max-cx 66`: {run['cx']} CX, infidelity "
            f"{run['infidelity']:.2e}, {cold:.0f} s the first time and {warm:.0f} s after."
        )


if __name__ == "__main__":
    main()
