"""How well circuits do on fake devices and under the paper's noise model.

Name parts to run only those: python -m benchmarks.hardware [wires garnet noise choice chain]
"""

import sys
import time
import warnings
from itertools import permutations

import pennylane as qml
from qiskit_ibm_runtime.fake_provider import FakeFez

import pl_vdsp
from benchmarks.noise import compare_under_noise, paper_method, print_table, simulate
from pl_vdsp import Target, hardware
from pl_vdsp._backends.connection import FAKES, connect
from tests.hardware import states
from tests.hardware.idle_noise import state_fidelity
from tests.hardware.iqm_server import StandInServer

SHOTS = 20_000


def wires():
    """A lopsided state on wires [2, 0, 1]: total variation from it, and from its permutations."""
    order, odds = [2, 0, 1], states.LOPSIDED_ODDS
    wrong = [odds.reshape(2, 2, 2).transpose(p).ravel() for p in permutations(range(3))][1:]
    devices = {f"fake {name}": states.iqm(name, order) for name in FAKES}
    for chip in "garnet", "deneb":
        backend = StandInServer(chip).backend()
        devices[f"`IQMBackend`, noiseless stand-in {chip}"] = states.iqm(backend, order)
    devices["fake garnet, by the stock `qiskit.remote`"] = qml.device(
        "qiskit.remote", wires=order, backend=connect("garnet")
    )
    rows = []
    for name, device in devices.items():
        samples = states.execute(
            device, [states.LOPSIDED.template(order)], qml.sample(), shots=SHOTS
        )
        seen = states.frequencies(samples)
        nearest_wrong = min(states.total_variation(seen, other) for other in wrong)
        rows.append([name, f"{states.total_variation(seen, odds):.3f}", f"{nearest_wrong:.3f}"])
    print_table(["backend", "from the state", "from the nearest wrong order"], rows)


def garnet():
    """Ricker on 6 qubits on fake Garnet: Hellinger distance at 20,000 shots."""
    target = Target.named("ricker2d", 6)
    circuits = {
        "noise-aware choice": (hardware.compile_for_device(target, "garnet"), ""),
        "VDSP, 1 layer": (paper_method(target, "vdsp", 1), 0.354),
        "PQC, 3 layers": (paper_method(target, "pqc", 3), 0.363),
        "MPD, 1 layer": (paper_method(target, "mpd", 1), 0.388),
        "exact": (paper_method(target, "exact", None), 0.761),
    }
    rows = []
    for name, (prep, on_q50) in circuits.items():
        plain, mitigated = (
            hardware.run(target, "garnet", preparation=prep, shots=SHOTS, seed=0, **options)
            for options in ({"twirls": 0, "m3": False}, {})
        )
        distances = f"{plain.hellinger:.3f}", f"{mitigated.hellinger:.3f}"
        rows.append([name, prep.cx_count, f"{prep.infidelity:.1e}", *distances, on_q50])
    print_table(["circuit", "CX", "infidelity", "unmitigated", "mitigated", "paper, on Q50"], rows)


def noise():
    """Ricker on 10 qubits, readout error 0.001: Hellinger distance, ours (and the paper's)."""
    compare_under_noise()


def choice():
    """The state fidelity that the choice gives up against the best point of the whole front."""
    rows = []
    for name, qubits in (
        ("ricker2d", 6),
        ("ricker2d", 8),
        ("normal2d", 8),
        ("camera", 8),
        ("ricker2d", 10),
    ):
        target = Target.named(name, qubits)
        prep = pl_vdsp.compile_state(target, fidelity=0.9999, max_cx=60)
        row, estimate_errors = [f"{name}, {qubits} qubits", len(prep.front)], []
        for noise in 0.01, 0.005, 0.001, "garnet":
            if noise == "garnet":
                fidelities = [_on_fake(target, point, connect(noise)) for point in prep.front]
            else:
                fidelities = [simulate(target, point, 1 - noise).fidelity for point in prep.front]
            chosen = hardware.best_under_noise(prep, noise)
            reached = fidelities[[point.cx_count for point in prep.front].index(chosen.cx_count)]
            row.append(f"{max(fidelities) - reached:.4f} ({chosen.cx_count} CX)")
            estimate_errors.append(abs(hardware.expected_fidelity(chosen, noise) - reached))
        rows.append([*row, f"{max(estimate_errors):.3f}"])
    head = ["state", "points", "error 0.01", "0.005", "0.001", "fake Garnet", "estimate off by"]
    print_table(head, rows)


def _on_fake(target, prep, fake):
    return state_fidelity(prep, target.state(), fake, hardware.best_layout(prep, fake))


def chain():
    """The search for the best chain on a fake of IBM's Fez, 156 qubits."""
    backend, rows = FakeFez(), []
    hardware.best_chain(backend, 1)  # The fake reads its calibration from disk on first use.
    for length in 6, 20, 50, 100:
        began = time.process_time()
        hardware.best_chain(backend, length)
        rows.append([length, f"{time.process_time() - began:.2f}"])
    print_table(["qubits in the chain", "CPU seconds"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (wires, garnet, noise, choice, chain)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown part {min(unknown)!r}. The parts are {', '.join(parts)}.")
    warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
    for name in sys.argv[1:] or parts:
        print(parts[name].__doc__, end="\n\n")
        parts[name]()
