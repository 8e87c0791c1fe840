"""What IQM's servers and fakes report outside Qiskit's target."""

import math
import warnings
from itertools import permutations
from typing import Any

from qiskit.providers import BackendV2

from pl_vdsp.hardware._backends.chip import Chip
from pl_vdsp.hardware._backends.reads import read

#: The unit of a fake's times.
NANOSECOND = 1e-9
#: IQM's compiler turns a final ``measure`` into ``measure_fidelity``, where that is calibrated.
READOUTS = ("measure_fidelity", "measure")


def with_metrics(backend: BackendV2) -> BackendV2:
    """A server's backend that has its quality metrics, if the server gives them."""
    from iqm.qiskit_iqm import IQMBackend

    if backend.metrics is not None:
        return backend
    calibration_id = backend.architecture.calibration_set_id
    try:
        return read(
            lambda: IQMBackend(backend.client, calibration_set_id=calibration_id, use_metrics=True),
            f"{backend.name} gave no error rates",
        )
    except ConnectionError as error:
        warnings.warn(str(error), stacklevel=2)
        return backend


def final_readout(backend: BackendV2) -> dict[int, tuple[float, float]]:
    """The chances of 1 for 0 and of 0 for 1, in the readout that ends a circuit on a server."""
    found = {}
    for qubit in backend.architecture.qubits:
        if errors := next(filter(None, (_errors(backend, gate, qubit) for gate in READOUTS)), None):
            found[backend.qubit_name_to_index(qubit)] = errors
    return found


def _errors(backend: BackendV2, gate: str, qubit: str) -> tuple[float, float] | None:
    gates = backend.architecture.gates
    methods = (backend.metrics or {}).get("metrics", {}).get("ssro", {}).get(gate, {})
    reports = {method: qubits[qubit] for method, qubits in methods.items() if qubit in qubits}
    # The architecture need not list measure_fidelity, which no circuit names.
    listed = gates[gate] if gate in gates and (qubit,) in gates[gate].loci else gates["measure"]
    report = reports.get(listed.get_default_implementation((qubit,)), {})
    if not report and gate not in gates and len(reports) == 1:
        [report] = reports.values()
    if {"error_0_to_1", "error_1_to_0"} <= report.keys():
        return float(report["error_0_to_1"].value), float(report["error_1_to_0"].value)
    if "fidelity" in report:
        error = 1 - float(report["fidelity"].value)
        return error, error
    return None


def from_error_profile(fake: BackendV2) -> Chip:
    profile, index = fake.error_profile, fake.qubit_name_to_index
    rotations = profile.single_qubit_gate_depolarizing_error_parameters["prx"]
    times = profile.single_qubit_gate_durations | profile.two_qubit_gate_durations
    gates: dict[str, dict[Any, float]] = {
        gate: {
            frozenset(pair): _infidelity(profile, pair, p, times[gate]) for pair, p in ps.items()
        }
        for gate, ps in profile.two_qubit_gate_depolarizing_error_parameters.items()
    }
    edges = {pair: (e, times["cz"]) for pair, e in gates["cz"].items() if pair.issubset(rotations)}
    # On a star, one qubit moves into a resonator, meets the other there, and moves back.
    for resonator in fake.architecture.computational_resonators:
        for mover, other in permutations(rotations, 2):
            move, cz = frozenset((mover, resonator)), frozenset((other, resonator))
            if move in gates["move"] and cz in gates["cz"]:
                edges[frozenset((mover, other))] = (
                    2 * gates["move"][move] + gates["cz"][cz],
                    2 * times["move"] + times["cz"],
                )
    indexed = {frozenset(map(index, pair)): figures for pair, figures in edges.items()}
    return Chip(
        name=fake.name,
        readout={index(qubit): (e["0"], e["1"]) for qubit, e in profile.readout_errors.items()},
        one_qubit={
            index(qubit): _infidelity(profile, [qubit], p, times["prx"])
            for qubit, p in rotations.items()
        },
        two_qubit={edge: error for edge, (error, _) in indexed.items()},
        t1={index(qubit): profile.t1s[qubit] * NANOSECOND for qubit in rotations},
        t2={index(qubit): profile.t2s[qubit] * NANOSECOND for qubit in rotations},
        rotation_time={index(qubit): times["prx"] * NANOSECOND for qubit in rotations},
        gate_time={edge: time * NANOSECOND for edge, (_, time) in indexed.items()},
    )


def _infidelity(profile: Any, qubits: list[str], depolarising: float, duration: float) -> float:
    """The average infidelity of thermal relaxation followed by a depolarising channel."""
    d: int = 2 ** len(qubits)
    relaxed = math.prod(
        (1 + math.exp(-duration / profile.t1s[q]) + 2 * math.exp(-duration / profile.t2s[q])) / 4
        for q in qubits
    )
    process_fidelity = (1 - depolarising) * relaxed + depolarising / d**2
    return (1 - process_fidelity) * d / (d + 1)
