"""The paper's noise table beside ours, for benchmarks.hardware.

Simulating a density matrix is slow, so each result is kept in results/cache, under a key made of
the target, the circuit, the error rate and the simulation's source.
"""

import inspect
from pathlib import Path

from joblib import Memory

import pl_vdsp
from benchmarks.published import paper_strategy, read_table
from pl_vdsp import Target, hardware
from pl_vdsp.hardware._common import distributions
from pl_vdsp.hardware._noise import model as noise_model
from pl_vdsp.hardware._noise import study

FIDELITIES = (0.99, 0.995, 0.999, 0.9995, 0.9999, 0.99999)
#: One standard deviation of a Hellinger distance that is estimated from N shots is 1/√(8N).
SAMPLING_ERROR = (8 * 20_000) ** -0.5

_SOURCE = [inspect.getsource(module) for module in (distributions, noise_model, study)]


def print_table(head, rows):
    for row in head, ["---"] * len(head), *rows:
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def paper_method(target, method, layers):
    return pl_vdsp.compile_state(target, strategy=paper_strategy(method, layers))


def simulate(target, prep, fidelity):
    """The exact NoisePoint of one circuit, at readout error 0.001."""
    key = prep.circuit.layout.pairs, prep.angles.round(8).tolist(), _SOURCE
    return _simulate(target.state(), prep, fidelity, key)


@Memory(Path(__file__).with_name("results") / "cache", verbose=0).cache(ignore=["prep"])
def _simulate(state, prep, fidelity, key):
    grid = {"two_qubit_fidelities": [fidelity], "readout_errors": [0.001]}
    return hardware.noise_study(state, prep, **grid).points[0]


def compare_under_noise():
    target = Target.named("ricker2d", 10)
    rows, distances = [], {}
    for published in read_table("noise"):
        method, layers = published["method"], published["layers"]
        prep = paper_method(target, method, layers)
        ours = distances[method, layers] = [simulate(target, prep, f).hellinger for f in FIDELITIES]
        cells = [
            f"{h:.3f} ({published[f'h_{f}']:.2f})" for h, f in zip(ours, FIDELITIES, strict=True)
        ]
        rows.append(
            [f"{method} {layers or ''}".strip(), f"{prep.cx_count} ({published['cx']})", *cells]
        )

    choices, margins, gains = [], [], []
    for column, fidelity in enumerate(FIDELITIES):
        prep = hardware.compile_for_device(target, 1 - fidelity)
        ours = simulate(target, prep, fidelity).hellinger
        best = min(row[column] for row in distances.values())
        vdsp = min(row[column] for (method, _), row in distances.items() if method == "vdsp")
        choices.append(f"**{ours:.3f}**, {prep.cx_count} CX")
        margins.append(f"{ours - best:+.4f}")
        gains.append(f"{1 - ours / vdsp:.0%}")
    rows.append(["**noise-aware choice**", "", *choices])
    rows.append([f"less the best above (sampling error {SAMPLING_ERROR:.4f})", "", *margins])
    rows.append(["gain on the best vdsp", "", *gains])
    print_table(["method, layers", "CX", *FIDELITIES], rows)
