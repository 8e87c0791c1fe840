"""State fidelity of compile_for_device's circuit, with gate noise and decay.

Aer simulates each circuit where it would run, on a fake of IQM's Garnet (a square
lattice) and of IBM's Guadalupe (heavy hexagons).
"""

import argparse
from functools import cache, partial
from time import process_time
from typing import NamedTuple

from iqm.qiskit_iqm.iqm_provider import facade_names
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from benchmarks import states
from benchmarks.commits import Side
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", help="measure this commit, and not the checkout")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal, rows = Journal("device", args, args.commit), []
    with Side(args.commit) as side:
        for state in STATES:
            rows.append([state])
            for fake in FAKES:
                found = journal.get(f"{state} on {fake}", partial(side, measure, state, fake))
                rows[-1] += [Row(*found), f"{Row(*found).expected:.3f}"] if found else ["", ""]
    print_table(["state", *(x for fake in FAKES for x in (f"on {fake}", "expected"))], rows)


if __name__ == "__main__":
    main()
