"""What the benchmarks share: simulators that are not our engine, and a stopwatch."""

import os
import re
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pennylane as qml
import quimb.tensor as qtn

import pl_vdsp

_MAX_DENSE_QUBITS = 22


class Run(NamedTuple):
    cx: int
    infidelity: float
    seconds: float


def simulated_infidelity(prep, target) -> float:
    """By running the template on lightning.qubit, or its gates on a quimb MPS if it is too wide."""
    n = prep.num_qubits
    if n <= _MAX_DENSE_QUBITS:

        @qml.qnode(qml.device("lightning.qubit", wires=n))
        def prepared():
            prep.template(range(n))
            return qml.state()

        return 1 - abs(np.vdot(target.state(), prepared())) ** 2
    circuit = qtn.CircuitMPS(n, cutoff=1e-20)
    for gate in prep.template(range(n)).decomposition():
        if gate.name != "GlobalPhase":
            circuit.apply_gate(gate.name, *map(float, gate.parameters), *gate.wires)
    first, *middle, last = target.tensors
    exact = qtn.MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")
    return 1 - abs(exact.overlap(circuit.psi)) ** 2


def timed(function):
    """The function's result, and the CPU seconds that it took."""
    began = time.process_time()
    result = function()
    return result, time.process_time() - began


def peak_megabytes() -> float:
    """This process's own, on Linux. ``ru_maxrss`` would start from its parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3


def checked_run(target, **options) -> Run:
    """Compile on one core, and check the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pl_vdsp.ConvergenceWarning)
        prep, seconds = timed(lambda: pl_vdsp.compile_state(target, workers=1, **options))
    return checked(prep, target, seconds)


def checked(prep, target, seconds: float) -> Run:
    """Fail unless the template has the reported CX count and fidelity, on neighbours."""
    infidelity = simulated_infidelity(prep, target)
    gates = [gate.wires for gate in prep.template().decomposition() if gate.name == "CZ"]
    places = np.argsort(prep.order)
    assert abs(infidelity - prep.infidelity) < 1e-9, (infidelity, prep)
    assert len(gates) == prep.cx_count, (len(gates), prep)
    assert all(abs(places[a] - places[b]) == 1 for a, b in gates), prep
    return Run(prep.cx_count, max(float(infidelity), 0.0), seconds)


def warm_up(*strategies) -> None:
    """Pay for imports and for loading kernels, so that no timed run does."""
    values = np.random.default_rng(0).normal(size=(2, 16))
    for strategy in strategies:
        for data in values[0], values[0] + 1j * values[1]:
            checked_run(pl_vdsp.Target.from_array(data), strategy=strategy, max_cx=8, effort=0.05)


def use_one_core() -> None:
    """Hold every thread pool, here and in child processes, to one thread."""
    import torch
    from threadpoolctl import threadpool_limits

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")
    torch.set_num_threads(1)
    threadpool_limits(1)


def geometric_mean(values) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))
