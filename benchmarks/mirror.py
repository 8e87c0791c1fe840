"""The fidelity that a mirror measures, against the true one, at 20,000 shots.

Name parts to run only those: python -m benchmarks.mirror [noise more_twirls fakes wide]
"""

import sys
import warnings
from functools import cache
from itertools import count, product

import numpy as np
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2
from scipy.optimize import brentq

import pl_vdsp
from benchmarks import speed, states
from benchmarks.noise import print_table
from benchmarks.noisy_chain import NoisyChain
from pl_vdsp import Target, hardware
from pl_vdsp._backends.connection import connect
from tests.hardware.idle_noise import state_fidelity
from tests.hardware.noisy_backend import NoisyBackend, coherent, damping, depolarising

#: The bias that the manual states, which the error bar leaves out.
BIAS = 0.02
#: The channel after each CZ for a strength, and readout errors that the backend does not report.
NOISES = {
    "depolarising": (depolarising, (0.0, 0.0)),
    "damping": (damping, (0.0, 0.0)),
    "coherent ZZ": (coherent, (0.0, 0.0)),
    "coherent Z and ZZ": (lambda angle: coherent(angle / 2, angle), (0.0, 0.0)),
    "depolarising, readout 0.02 and 0.08": (depolarising, (0.02, 0.08)),
}
#: The true fidelities to try, by the number of qubits. Ten qubits take half a minute for each.
LEVELS = {6: (0.95, 0.75, 0.55, 0.4), 8: (0.9, 0.65, 0.4), 10: (0.5,)}


def _packet(qubits):
    x = np.linspace(-1, 1, 2**qubits)
    return Target.from_array(np.exp(-8 * x**2 + 9j * x**2))


STATES = {
    "ricker2d, 6": lambda: Target.named("ricker2d", 6),
    "chirped packet, 6": lambda: _packet(6),
    "Heisenberg, 6": lambda: states._xxz(6, 1.0),
    "critical Ising, 8": lambda: states._ising(8, 1.0),
    "camera, 8": lambda: Target.named("camera", 8),
    "ricker2d, 10": lambda: Target.named("ricker2d", 10),
}


@cache
def _compiled(name):
    target = STATES[name]()
    return target, pl_vdsp.compile_state(target, fidelity=0.99, effort=0.1)


def _backend_for(level, prep, state, channel, **options):
    """One whose noise is just so strong that the true fidelity is about ``level``."""
    circuit, n = prep.to_qiskit().reverse_bits(), prep.num_qubits

    def excess(strength):
        return NoisyBackend(n, channel(strength)).fidelity(circuit, state) - level

    strongest = 0.01
    while excess(strongest) > 0:
        strongest *= 2
    backend = NoisyBackend(n, channel(brentq(excess, 0, strongest, rtol=0.02)), **options)
    return backend, backend.fidelity(circuit, state)


def noise():
    """Against density matrices on 6 to 10 qubits, for true values of 0.4 to 0.95."""
    _against_density_matrices(STATES, NOISES, twirls=0)


def more_twirls():
    """The coherent errors on 6 qubits again, with 400 twirls."""
    names = [name for name in STATES if name.endswith(", 6")]
    noises = {kind: noise for kind, noise in NOISES.items() if kind.startswith("coherent")}
    _against_density_matrices(names, noises, twirls=400)


def _against_density_matrices(names, noises, twirls):
    rows, seeds, runs = [], count(), {kind: [] for kind in noises}
    for name, (kind, (channel, readout)) in product(names, noises.items()):
        target, prep = _compiled(name)
        for level in LEVELS[prep.num_qubits]:
            seed = next(seeds)
            backend, true = _backend_for(
                level, prep, target.state(), channel, readout=readout, seed=seed
            )
            options = {"layout": range(prep.num_qubits), "twirls": twirls, "m3": False}
            result = hardware.run(
                target, backend, preparation=prep, mirror=True, seed=seed, **options
            )
            off, error = result.measured_fidelity - true, result.measured_fidelity_error
            runs[kind].append((off, error))
            print(
                f"{name}, {prep.cx_count} CX, {kind}: {true:.3f} {off:+.3f} ± {error:.3f}",
                file=sys.stderr,
            )
    runs["all"] = [run for of_kind in runs.values() for run in of_kind]
    for kind, figures in runs.items():
        off, error = np.transpose(figures)
        within = (f"{np.sum(abs(off) <= limit)}" for limit in (0.03, 2 * error, 2 * error + BIAS))
        sizes = f"{off.mean():+.3f}", f"{off[abs(off).argmax()]:+.3f}", f"{np.median(error):.3f}"
        rows.append([kind, len(off), *sizes, *within])
    limits = "within 0.03", "within 2σ", f"within 2σ + {BIAS}"
    print_table(["noise", "runs", "mean error", "worst", "median σ", *limits], rows)


def _row(result, true):
    measured = f"{result.measured_fidelity:.3f} ± {result.measured_fidelity_error:.3f}"
    return [result.preparation.cx_count, f"{true:.3f}", measured, f"{result.expected_fidelity:.3f}"]


def fakes():
    """On Aer with the fakes' own noise. It has no idle decay, which `expected_fidelity` counts."""
    cases = [_compiled("ricker2d, 6")]
    for qubits, cx in (6, 55), (6, 120), (8, 80):
        target = Target.named("ricker2d", qubits)
        cases.append((target, pl_vdsp.compile_state(target, strategy="mpd", max_cx=cx)))
    rows, guadalupe = [], FakeGuadalupeV2()
    guadalupe.set_options(method="density_matrix")
    for (name, fake), (target, prep) in product(
        {"Garnet": connect("garnet"), "Guadalupe": guadalupe}.items(), cases
    ):
        layout = hardware.best_layout(prep, fake)
        result = hardware.run(target, fake, preparation=prep, mirror=True, layout=layout, seed=0)
        true = state_fidelity(prep, target.state(), fake, layout, idle=False)
        rows.append([f"{prep.num_qubits} qubits on {name}", *_row(result, true)])
        print(*rows[-1], file=sys.stderr)
    print_table(["run", "CX", "true", "measured", "expected"], rows)


def wide():
    """Ising chains with Pauli errors on an MPS, and readout errors of 0.005 and 0.02."""
    rows = []
    for sites, infidelities in (30, (0.004, 0.02)), (60, (0.008,)):
        target = speed.ising(sites)
        prep = pl_vdsp.compile_state(target, max_cx=3 * sites // 2, effort=0.1)
        for infidelity in infidelities:
            backend = NoisyChain(sites, infidelity, readout=(0.005, 0.02))
            options = {"layout": range(sites), "m3": False, "seed": 0}
            result = hardware.run(target, backend, preparation=prep, mirror=True, **options)
            true = backend.fidelity(prep.to_qiskit().reverse_bits(), target.tensors)
            rows.append([sites, infidelity, *_row(result, true)])
    print_table(["qubits", "CZ infidelity", "CX", "true", "measured", "expected"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (noise, more_twirls, fakes, wide)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown part {min(unknown)!r}. The parts are {', '.join(parts)}.")
    warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
    warnings.filterwarnings("ignore", ".* too few for a Hellinger distance")
    for name in sys.argv[1:] or parts:
        print(parts[name].__doc__, end="\n\n")
        parts[name]()
