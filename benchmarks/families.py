"""The kinds of work that `auto` is tuned on, and the one figure that each is judged by."""

import math
import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit_ibm_runtime.fake_provider import FakeFez

import pl_vdsp
from benchmarks import known_circuits as known
from benchmarks import states
from benchmarks.chains import chain
from benchmarks.checking import simulated_infidelity, timed
from benchmarks.graphs import CHIP, ising_state, lattice
from pl_vdsp import hardware

# A missed goal counts as this many times the CX or the depth for each factor e that it lacks.
_MISS = 1.2
# Below this, an infidelity is rounding.
_EXACT = 1e-8


class Case(NamedTuple):
    """A function that gives the target, and the options. With ``noise`` it is for that device."""

    target: Callable
    options: dict


def _to(infidelity: float, target: Callable, **options) -> Case:
    return Case(target, {"fidelity": 1 - infidelity, **options})


def _state(name: str) -> Callable:
    return partial(states.target, name)


def _known(function: Callable, *arguments, **options) -> Callable:
    return lambda: function(*arguments, **options).amplitudes


def _plume() -> np.ndarray:
    u, v = np.meshgrid(*[np.linspace(-1, 1, 64)] * 2, indexing="ij")
    return np.exp(-6 * (u * u + v * v + u * v))


def _product(first: str, second: str) -> np.ndarray:
    return np.kron(*(states.target(name).state()[::16] for name in (first, second)))


def _sparse(qubits: int, terms: int) -> pl_vdsp.Target:
    rng = np.random.default_rng([qubits, terms, 1])
    strings = ["".join(map(str, row)) for row in rng.integers(2, size=(terms, qubits))]
    return pl_vdsp.Target.from_sparse(dict(zip(strings, rng.normal(size=terms), strict=True)))


def _layers_of_rzz(qubits: int, layers: int, disorder: float = 0.0) -> pl_vdsp.Target:
    """The circuit of QAOA on a chain, which comes with its target."""
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    rng = np.random.default_rng(qubits)
    for coupling, field in rng.uniform(0.3, 0.7, (layers, 2)):
        for bond in *range(0, qubits - 1, 2), *range(1, qubits - 1, 2):
            circuit.rzz(rng.normal(coupling, disorder), bond, bond + 1)
        circuit.rx(field, range(qubits))
    return pl_vdsp.Target.from_circuit(circuit)


def _named(name: str, qubits: int) -> Callable:
    return partial(pl_vdsp.Target.named, name, qubits)


_EVERYDAY = {"camera": 3e-2, "coffee": 1e-2, "lines": 1e-3, "ricker2d": 2e-3, "ring": 5e-3}
_EVERYDAY |= {"banana": 1e-2, "heisenberg": 3e-3, "vortex": 5e-3}
_FINE = {"lognormal": 1e-7, "normal2d": 1e-8, "ricker2d": 1e-5, "xx": 1e-5, "packet": 1e-5}
_BUDGETS = {"camera": 40, "ring": 16, "lines": 60, "packet": 24}
_DEPTHS = {"coins": 10, "ricker2d": 12, "banana": 12, "heisenberg": 12, "vortex": 10}
_LEAST_DEPTH = {"coins": 3e-2, "chirp": 1e-3, "ising-critical": 1e-4}

FAMILIES: dict[str, dict[str, Case]] = {
    "everyday": {name: _to(goal, _state(name)) for name, goal in _EVERYDAY.items()},
    "fine": {name: _to(goal, _state(name)) for name, goal in _FINE.items()}
    | {"plume": _to(1e-6, _plume)},
    "short": {
        "planted": _to(1e-7, _known(known.planted, 10, 28, 11)),
        "planted, complex": _to(1e-7, _known(known.planted, 9, 22, 12, is_complex=True)),
        "Ising steps": _to(1e-7, _known(known.trotter_ising, 9, 2, 0.5, 0.8)),
        "XXZ steps": _to(1e-7, _known(known.trotter_heisenberg, 8, 2, 0.3)),
        "XX chain": _to(1e-7, _known(known.xx_chain, 10)),
    },
    "structured": {
        "product": _to(1e-3, partial(_product, "lines", "chirp")),
        "Dicke": _to(1e-8, partial(known.dicke, 8, 2), coupling="all"),
        "6 terms": _to(1e-6, partial(_sparse, 12, 6), coupling="all"),
        "12 terms": _to(1e-6, partial(_sparse, 40, 12), coupling="all"),
    },
    "budgets": {name: Case(_state(name), {"max_cx": cx}) for name, cx in _BUDGETS.items()},
    "graphs": {
        "lattice": _to(1e-3, partial(ising_state, 3.0), coupling=lattice(3, 4)),
        "coins": _to(3e-2, _state("coins"), **CHIP),
    },
    "devices": {
        "ricker2d": Case(_named("ricker2d", 8), {"noise": "garnet"}),
        "Heisenberg": Case(partial(states._xxz, 8, 1.0), {"noise": "garnet"}),
        "packet": Case(_state("packet"), {"noise": "garnet"}),
    },
    "depth": {name: Case(_state(name), {"max_depth": d}) for name, d in _DEPTHS.items()},
    "least depth": {
        name: _to(goal, _state(name), minimize="depth") for name, goal in _LEAST_DEPTH.items()
    },
    "chains": {
        "Ising": _to(1e-2, partial(chain, "ising")),
        "quench": _to(3e-3, partial(chain, "quench")),
        "Ising, 75 CX": Case(partial(chain, "ising"), {"max_cx": 75}),
    },
    "shallow chains": {
        "disorder": Case(partial(chain, "disorder"), {"max_depth": 13}),
        "Ising": Case(partial(chain, "ising"), {"max_depth": 21}),
        "lattice": Case(partial(chain, "lattice"), {"max_depth": 8, "coupling": lattice(6, 5)}),
    },
    "shallow circuits": {
        "30 qubits": Case(partial(_layers_of_rzz, 30, 3), {"max_depth": 8}),
        "30, disordered": Case(partial(_layers_of_rzz, 30, 3, 0.12), {"max_depth": 8}),
        "200 qubits": Case(partial(_layers_of_rzz, 200, 3), {"max_depth": 7}),
    },
    "wide devices": {"Ising, 100": Case(partial(chain, "ising-100"), {"noise": FakeFez})},
}
#: The figure of a long chain is a sum over many sites, so it moves little with the seed.
WIDE = "chains", "shallow chains", "shallow circuits", "wide devices"


@cache
def warm_up() -> None:
    hardware.compile_for_device(np.arange(8), "garnet", effort=0.05, workers=1)
    for turn in 1, 1j:
        values = turn ** np.arange(256) * np.cos(np.arange(256) / 9) ** 3
        for options in {}, {"max_depth": 4, "coupling": "all"}:
            with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
                pl_vdsp.compile_state(values, fidelity=1 - 1e-7, effort=0.05, workers=1, **options)


def measure(case: Case, seed: int) -> tuple[float, float]:
    """The case's figure, of which less is better, and the seconds.

    It is the CX or the depth that meets a fidelity, the infidelity within a limit, or on a device
    −log of the expected fidelity.
    """
    target = pl_vdsp.Target.coerce(case.target())
    options = {**case.options, "seed": seed, "workers": 1}
    if callable(options.get("noise")):
        options["noise"] = options["noise"]()
    if "max_depth" in options:
        options.setdefault("fidelity", 1 - _EXACT)
    compile_it = hardware.compile_for_device if "noise" in options else pl_vdsp.compile_state
    warm_up()
    with warnings.catch_warnings(action="ignore", category=pl_vdsp.ConvergenceWarning):
        prep, seconds = timed(partial(compile_it, target, **options))
    infidelity = max(simulated_infidelity(prep, target), _EXACT)
    assert abs(infidelity - max(prep.infidelity, _EXACT)) < 1e-8, prep

    if "noise" in options:
        return -math.log(hardware.expected_fidelity(prep, options["noise"])), seconds
    if "max_cx" in options or "max_depth" in options:
        return infidelity, seconds
    size = prep.depth if options.get("minimize") == "depth" else prep.cx_count
    lacking = 0 if prep.converged else math.log(infidelity / (1 - options["fidelity"]))
    return size * _MISS**lacking, seconds
