"""State fidelity of compile_for_device's circuit beside the release's, with gate noise and decay.

Aer simulates each circuit where its own version places it, on a fake of IQM's Garnet (a square
lattice) and of IBM's Guadalupe (heavy hexagons).
"""

import argparse
from functools import cache, partial
from statistics import fmean, geometric_mean
from time import process_time
from typing import NamedTuple

from iqm.qiskit_iqm.iqm_provider import facade_names
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from benchmarks import states
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.release import Side
from pl_vdsp import Target, hardware
from tests.hardware.idle_noise import state_fidelity

FAKES = {"Garnet": lambda: facade_names["facade_garnet"], "Guadalupe": cache(FakeGuadalupeV2)}
STATES = {
    "ricker2d, 6 qubits": partial(Target.named, "ricker2d", 6),
    "ricker2d, 8": partial(Target.named, "ricker2d", 8),
    "normal2d, 8": partial(Target.named, "normal2d", 8),
    "camera, 8": partial(Target.named, "camera", 8),
    "ring, 8": partial(Target.from_function, states._ring, [(-1, 1)] * 2, [4, 4]),
    "critical Ising, 8": partial(states._ising, 8, 1.0),
    "Heisenberg, 6": partial(states._xxz, 6, 1.0),
    "wave packet, 6": partial(Target.from_function, states._spreading_packet, [(-1, 1)], [6]),
}


@cache
def _warm_up(fake):
    for phase in 1, 1j:
        hardware.compile_for_device([3, 1, 4, phase, 5, 9, 2, 6], fake, effort=0.05)


class Row(NamedTuple):
    cx: int
    depth: int
    simulated: float
    expected: float
    seconds: float

    def __str__(self):
        return f"{self.simulated:.3f} ({self.cx} CX, depth {self.depth})"


def measure(state, fake):
    """The fields of a :class:`Row`."""
    target, fake = STATES[state](), FAKES[fake]()
    _warm_up(fake)
    began = process_time()
    prep = hardware.compile_for_device(target, fake, workers=1)
    seconds = process_time() - began
    simulated = state_fidelity(prep, target.state(), fake, hardware.best_layout(prep, fake))
    return prep.cx_count, prep.depth, simulated, hardware.expected_fidelity(prep, fake), seconds


def measure_all(journal, *, is_release):
    with Side(is_release=is_release) as side:
        found = {
            (state, fake): journal.get(f"{state} on {fake}", partial(side, measure, state, fake))
            for fake in FAKES
            for state in STATES
        }
    return {case: Row(*fields) for case, fields in found.items() if fields}


def report(fake, before, after):
    if not (cases := [case for case in before if case in after and case[1] == fake]):
        return
    gains = [after[case].simulated - before[case].simulated for case in cases]
    losses = [(1 - after[case].simulated) / (1 - before[case].simulated) for case in cases]
    times = [after[case].seconds / before[case].seconds for case in cases]
    print(f"| on {fake} | release | now | gain | `expected_fidelity` | time ratio |")
    print("|---" * 6 + "|")
    for case, gain, time in zip(cases, gains, times, strict=True):
        figures = f"{gain:+.3f} | {after[case].expected:.3f} | {time:.2f}"
        print(f"| {case[0]} | {before[case]} | {after[case]} | {figures} |")
    print(
        f"\nHigher on {sum(gain > 0 for gain in gains)} of {len(gains)} states, by "
        f"{fmean(gains):.3f} on average. As geometric means, {geometric_mean(losses):.2f} of the "
        f"release's infidelity in {geometric_mean(times):.2f} of its time.\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add_journal_arguments(parser)
    args = parser.parse_args()
    before = measure_all(Journal("device_release", args), is_release=True)
    after = measure_all(Journal("device", args), is_release=False)
    for fake in FAKES:
        report(fake, before, after)
