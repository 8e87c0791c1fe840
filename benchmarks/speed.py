"""Time and memory of large targets on one core. Each case has a new process, with warm caches."""

import argparse
from functools import partial

import quimb.tensor as qtn

import pl_vdsp
from benchmarks import baseline
from benchmarks.checking import checked, peak_megabytes, timed
from benchmarks.commits import Side
from benchmarks.journal import Journal, add_journal_arguments
from pl_vdsp import Target


def _ground_state(hamiltonian, bonds: list[int], start=None) -> Target:
    dmrg = qtn.DMRG2(hamiltonian, bond_dims=bonds, cutoffs=1e-10, p0=start)
    dmrg.opts["local_eig_ham_dense"] = True
    dmrg.solve(tol=1e-6)
    return Target.from_mps(dmrg.state)


def ising(sites: int) -> Target:
    """The ground state of −ΣZZ − 1.5 ΣX. quimb's operators are spins, half the Paulis."""
    return _ground_state(qtn.MPO_ham_ising(sites, j=-4, bx=3), [8, 16, 32])


def xxz(sites: int) -> Target:
    """The ground state of the antiferromagnetic chain with Jz = 2.5, from the Néel state."""
    hamiltonian = qtn.MPO_ham_heis(sites, j=(1, 1, 2.5))
    return _ground_state(hamiltonian, [8, 12, 16, 20], qtn.MPS_neel_state(sites))


def _named(name: str, qubits: int):
    return partial(Target.named, name, qubits)


RICKER, GOAL = _named("ricker2d", 20), {"fidelity": 1 - 9.8e-4}
CASES = {
    "Ricker 20 to 9.8e-4": (RICKER, "auto", {}, GOAL),
    "Ising 100 to 1e-2": (partial(ising, 100), "auto", {}, {}),
    "XXZ 50 to 1e-2, within depth 18": (partial(xxz, 50), "auto", {}, {"max_depth": 18}),
    "Ricker 20 to 9.8e-4, reordered": (RICKER, "auto", {}, {**GOAL, "reorder": True}),
    "Ricker 50 to 1e-3": (_named("ricker2d", 50), "auto", {}, {"fidelity": 0.999}),
    "camera 18 with 150 CX": (_named("camera", 18), "auto", {}, {"max_cx": 150}),
    "Ricker 20, `greedy` to 9.8e-4": (RICKER, "greedy", {}, GOAL),
    "Ricker 20, `global`, 5 layers, no polish": (
        RICKER,
        "global",
        {"layers": 5, "polish": False},
        {},
    ),
}


def run_case(name: str, tensors: list | None) -> dict:
    """Memory is the peak above that of two brief runs, which load the kernels."""
    make, strategy, options, goal = CASES[name]
    strategy = pl_vdsp.get_strategy(strategy, **options)
    run = partial(pl_vdsp.compile_state, strategy=strategy, workers=1)
    for small in Target.named("ricker2d", 6), Target.named("normal2d", 16):
        run(small, effort=0.02)
    before = peak_megabytes()
    target = Target.from_mps(tensors) if tensors else make()
    prep, seconds = timed(lambda: run(target, **goal))
    megabytes = peak_megabytes() - before
    return {**checked(prep, target, seconds)._asdict(), "depth": prep.depth, "MB": megabytes}


def measure(name: str, commit: str | None) -> dict:
    """The target is built here, so that DMRG's memory is not counted."""
    with Side(commit) as process:
        return process(run_case, name, CASES[name][0]().tensors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", help="measure this commit, and not the checkout")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("speed", args, args.commit)
    print("| case | CX | depth | infidelity | seconds | MB |\n|---|---|---|---|---|---|")
    for name in CASES:
        if run := journal.get(name, partial(measure, name, args.commit)):
            print(
                f"| {name} | {run['cx']} | {run['depth']} "
                f"| {run['infidelity']:.2e} | {run['seconds']:.0f} | {run['MB']:.0f} |"
            )
    with Side() as process:
        if step := journal.get("baseline step", partial(process, baseline.step_seconds)):
            print(f"\nA dense step of the paper's training takes {step:.1f} s.")


if __name__ == "__main__":
    main()
