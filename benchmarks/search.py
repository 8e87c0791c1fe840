"""The default search beside the release's, on one core and on states that it was not tuned on."""

import argparse
import tempfile

import numpy as np

import pl_vdsp
from benchmarks import states
from benchmarks.checking import checked, checked_run, geometric_mean, timed, warm_up
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.release import Side


def to_the_goal(name: str, effort: float = 1.0) -> dict:
    """With the point halfway down the front."""
    target, goal = states.target(name), states.HELD_OUT[name][1]
    options = {"fidelity": 1 - goal, "effort": effort, "workers": 1}
    prep, seconds = timed(lambda: pl_vdsp.compile_state(target, **options))
    assert prep.converged, prep
    half = [point for point in prep.front if point.cx_count <= prep.cx_count // 2][-1]
    halfway = prep.cx_count // 2, checked(half, target, 0).infidelity
    return {**checked(prep, target, seconds)._asdict(), "halfway": halfway}


def aimed(name: str, max_cx: int) -> float:
    return checked_run(states.target(name), max_cx=max_cx).infidelity


def small_vectors(num_qubits: int) -> tuple[float, float]:
    """The mean CX and seconds for a few positive vectors, with no options."""
    vectors = np.random.default_rng(num_qubits).random((4, 2**num_qubits))
    runs = [checked_run(pl_vdsp.Target.from_array(vector)) for vector in vectors]
    return np.mean([run.cx for run in runs]), np.mean([run.seconds for run in runs])


def first_run(is_complex: bool) -> float:
    vector = np.arange(64) ** 2 % 7 + (1j * np.arange(64) if is_complex else 0)
    return timed(lambda: pl_vdsp.compile_state(vector, max_cx=18, effort=0.05, workers=1))[1]


def compare(name: str, old: Side, new: Side) -> dict:
    then, now = old(to_the_goal, name), new(to_the_goal, name)
    count, infidelity = now["halfway"]
    # Time is not quite in proportion to effort, so a first try corrects the guess.
    effort = then["seconds"] / now["seconds"]
    effort *= then["seconds"] / new(to_the_goal, name, effort)["seconds"]
    return {
        "then": then,
        "now": now,
        "longer": new(to_the_goal, name, effort),
        "front": infidelity / new(aimed, name, count),
    }


def compilation() -> list[list[float]]:
    """The release's seconds and ours with an empty cache: a real target, then a complex one."""
    seconds = []
    for is_release in True, False:
        with (
            tempfile.TemporaryDirectory() as cache,
            Side(is_release=is_release, NUMBA_CACHE_DIR=cache) as side,
        ):
            seconds.append([side(first_run, is_complex) for is_complex in (False, True)])
    return seconds


def print_states(rows: dict[str, dict]) -> None:
    print("| state | qubits | infidelity | release: CX, s | now | with its time | front |")
    print("|---" * 7 + "|")
    for name, row in rows.items():
        runs = (f"{row[k]['cx']}, {row[k]['seconds']:.1f}" for k in ("then", "now", "longer"))
        print(
            f"| {name} | {states.target(name).num_qubits} | {states.HELD_OUT[name][1]:g} "
            f"| {' | '.join(runs)} | {row['front']:.2f} |"
        )
    ratios = (
        ", ".join(
            f"{geometric_mean(row[run][what] / row['then'][what] for row in rows.values()):.3f}"
            for what in ("cx", "seconds")
        )
        for run in ("now", "longer")
    )
    front = geometric_mean(row["front"] for row in rows.values())
    print(f"| geometric mean | | | 1, 1 | {' | '.join(ratios)} | {front:.2f} |\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    journal = Journal("search", parser.parse_args())
    with Side(is_release=True) as old, Side(is_release=False) as new:
        for side in old, new:
            side(warm_up, "auto")
        rows = {k: journal.get(k, lambda k=k: compare(k, old, new)) for k in states.HELD_OUT}
        print_states({name: row for name, row in rows.items() if row})
        print("| qubits | release: CX, s | now | share of its time |\n|---|---|---|---|")
        for n in range(2, 7):
            if both := journal.get(
                f"{n} qubits", lambda n=n: [old(small_vectors, n), new(small_vectors, n)]
            ):
                cells = " | ".join(f"{cx:.1f}, {seconds:.3f}" for cx, seconds in both)
                print(f"| {n} | {cells} | {both[1][1] / both[0][1]:.2f} |")
    if seconds := journal.get("compilation", compilation):
        for who, (real, more) in zip(("The release", "Now"), seconds, strict=True):
            print(f"\n{who}: {real:.0f} s for a first run, and {more:.0f} s for a complex one.")


if __name__ == "__main__":
    main()
