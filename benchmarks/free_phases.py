"""What freeing the phases gains: at equal CX, and at the largest size.

Each distribution gets 2 CX a qubit, or 3 if it is rough.
"""

import argparse
from functools import cache, partial

import numpy as np
import pennylane as qml
from scipy import stats

import pl_vdsp
from benchmarks.checking import Run, geometric_mean, timed
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import print_table
from pl_vdsp import Target

WAYS = "fixed", "free"


def _rough(qubits):
    return Target.from_probabilities(np.random.default_rng(0).random(2**qubits))


def _squared(name, qubits):
    return Target.from_probabilities(abs(Target.named(name, qubits).state()) ** 2)


def _mixture():
    modes = [stats.Normal(mu=-2, sigma=0.3), stats.Normal(mu=0.4, sigma=0.8), stats.Normal(mu=3)]
    return Target.from_distribution(stats.Mixture(modes, weights=[0.3, 0.5, 0.2]), qubits=10)


def _normals(variables, qubits):
    law = stats.multivariate_normal(cov=0.6 + 0.4 * np.eye(variables))
    return Target.from_distribution(law, domain=(-3.5, 3.5), qubits=qubits)


def _photo():
    return Target.from_probabilities(abs(Target.named("camera", 10).state()))


def _samples(name, columns, qubits):
    from sklearn import datasets

    return Target.from_samples(getattr(datasets, f"load_{name}")().data[:, columns], qubits=qubits)


#: How to build each, and its CX for each qubit.
DISTRIBUTIONS = {
    "random masses": (partial(_rough, 6), 3),
    "Ricker, squared": (partial(_squared, "ricker2d", 8), 2),
    "three modes": (_mixture, 2),
    "log-normal": (partial(Target.from_distribution, stats.lognorm(0.5), qubits=8), 2),
    "three correlated normals": (partial(_normals, 3, 9), 2),
    "two correlated normals": (partial(_normals, 2, 12), 2),
    "photo": (_photo, 3),
    "samples: tumour radius": (partial(_samples, "breast_cancer", 0, 6), 3),
    "samples: BMI and blood pressure": (partial(_samples, "diabetes", [2, 3], 8), 3),
}


def classical_run(target, **options) -> Run:
    """Compile on one core, and take 1 − (Σ √(pq))² from lightning.qubit's probabilities."""
    prep, seconds = timed(lambda: pl_vdsp.compile_state(target, workers=1, **options))

    @qml.qnode(qml.device("lightning.qubit", wires=prep.num_qubits))
    def probabilities():
        prep.template()
        return qml.probs()

    infidelity = 1 - (np.sqrt(probabilities()) @ abs(target.state())) ** 2
    assert prep.phases == "fixed" or abs(infidelity - prep.infidelity) < 1e-9, (infidelity, prep)
    return Run(prep.cx_count, max(float(infidelity), 0.0), seconds)


@cache
def _load_kernels():
    for way in WAYS:
        classical_run(_normals(2, 12), phases=way, max_cx=12, effort=0.05)


def _both_ways(target, **options):
    _load_kernels()
    return [classical_run(target, phases=way, **options) for way in WAYS]


def equal_cx(journal):
    """Classical infidelity and CPU seconds, with the amplitudes fitted and with the phases free."""
    rows, errors, times = [], [], []
    for name, (build, cx_a_qubit) in DISTRIBUTIONS.items():
        target = build()
        budget = cx_a_qubit * target.num_qubits
        if runs := journal.get(name, partial(_both_ways, target, max_cx=budget)):
            fixed, free = (Run(*run) for run in runs)
            # An exact fit would flatter a geometric mean without limit.
            errors.append(max(free.infidelity / fixed.infidelity, 0.01))
            times.append(free.seconds / fixed.seconds)
            cells = [f"{run.infidelity:.1e} in {run.seconds:.1f} s" for run in (fixed, free)]
            ratios = f"{errors[-1]:.2f}", f"{times[-1]:.1f}"
            rows.append([name, target.num_qubits, budget, *cells, *ratios])
    if rows:
        means = f"**{geometric_mean(errors):.2f}**", f"**{geometric_mean(times):.1f}**"
        rows.append(["geometric mean", "", "", "", "", *means])
        rows.append(["median", "", "", "", "", *(f"{np.median(x):.2f}" for x in (errors, times))])
    head = ["distribution", "qubits", "CX", *WAYS, "infidelity ratio, 0.01 at least", "time ratio"]
    print_table(head, rows)


def largest(journal):
    """Two correlated normals on 20 qubits, at fidelity 0.99."""
    runs = journal.get("20 qubits", lambda: _both_ways(_normals(2, 20))) or []
    cells = [(cx, f"{infidelity:.1e}", f"{seconds:.0f}") for cx, infidelity, seconds in runs]
    rows = [[way, *row] for way, row in zip(WAYS, cells, strict=False)]
    print_table(["phases", "CX", "classical infidelity", "CPU seconds"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (equal_cx, largest)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=parts, action="append", help="default: all")
    add_journal_arguments(parser)
    args = parser.parse_args()
    for name in args.part or parts:
        print(parts[name].__doc__, end="\n\n")
        parts[name](Journal("free_phases", args))
