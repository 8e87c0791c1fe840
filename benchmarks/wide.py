"""`auto` against swept MPD layers on untuned states: the CX that it needs for their infidelity."""

import argparse
from functools import partial

from benchmarks.checking import checked_run, geometric_mean, use_one_core, warm_up
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.states import HELD_OUT, target
from benchmarks.swept_layers import swept_infidelity

LAYERS = 3, 5


def swept(name: str, layers: int) -> tuple[int, float]:
    state = target(name)
    # A general real gate takes 2 CX, and a complex one 3.
    cx = layers * (state.num_qubits - 1) * (3 if state.is_complex else 2)
    return cx, max(float(swept_infidelity(state.amplitudes, layers)), 1e-12)


def measure(rivals: Journal, name: str, layers: int) -> dict:
    cx, goal = rivals.get(f"{name} {layers}", partial(swept, name, layers))
    run = checked_run(target(name), fidelity=1 - goal)
    return {"swept_cx": cx, "swept_infidelity": goal, **run._asdict()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    # The layers depend on nothing in the library, so --fresh leaves them as they are.
    journal, rivals = Journal("wide", parser.parse_args()), Journal("swept", parser.parse_args([]))
    use_one_core()
    warm_up("auto")
    print("| state | kind | qubits | 3 layers: infidelity, CX ours/theirs | 5 layers |")
    print("|---|---|---|---|---|")
    results = []
    for name, (state, _) in HELD_OUT.items():
        runs = [
            journal.get(f"{name} {size}", partial(measure, rivals, name, size)) for size in LAYERS
        ]
        if all(runs):
            results += runs
            cells = (f"{r['swept_infidelity']:.1e}, {r['cx']}/{r['swept_cx']}" for r in runs)
            print(f"| {name} | {state.family} | {target(name).num_qubits} | {' | '.join(cells)} |")
    ratios = [run["cx"] / run["swept_cx"] for run in results]
    met = sum(run["infidelity"] <= run["swept_infidelity"] for run in results)
    print(
        f"\n{met} of {len(results)} goals reached. CX ratio: geometric mean "
        f"{geometric_mean(ratios):.3f}, worst {max(ratios):.3f}."
    )


if __name__ == "__main__":
    main()
