"""The chip of an IQM server, from its raw calibration and quality metrics.

A metric's name may end in conditions, such as ``:herald=measure.constant``. IQM's client drops
them, and keeps whichever metric of a name comes first. So its Qiskit target may have the readout
errors of a heralded run for a plain one, and it counts a pair of MOVE gates as one.
"""

import math
from collections import defaultdict
from itertools import product
from numbers import Real
from typing import NamedTuple, TypeAlias

from qiskit.providers import BackendV2

from pl_vdsp._backends.chip import Chip, Edge

#: IQM's compiler turns a final ``measure`` into ``measure_fidelity``, where that is calibrated.
READOUTS = ("measure_fidelity", "measure")


class Observation(NamedTuple):
    """A value, and the conditions under which it was taken."""

    value: float
    conditions: dict[str, str]


#: The observations under each name without its conditions, in an order that is not the server's.
Metrics: TypeAlias = dict[str, list[Observation]]
Locus: TypeAlias = tuple[str, ...]


class _Gate(NamedTuple):
    error: float | None
    duration: float | None


def fetch_metrics(backend: BackendV2) -> Metrics:
    """Those of the calibration set that the backend's jobs run with."""
    calibration_id = backend.architecture.calibration_set_id
    observations = [
        *backend.client.get_calibration_set(calibration_id).observations,
        *backend.client.get_quality_metric_set(calibration_id).observations,
    ]
    metrics = defaultdict(list)
    for observation in sorted(observations, key=lambda observation: observation.dut_field):
        value = observation.value
        is_invalid = getattr(observation, "invalid", False)
        if isinstance(value, Real) and math.isfinite(value) and not is_invalid:
            name, *suffixes = observation.dut_field.split(":")
            conditions = dict(suffix.partition("=")[::2] for suffix in suffixes)
            metrics[name].append(Observation(float(value), conditions))
    return dict(metrics)


def from_metrics(backend: BackendV2, metrics: Metrics, heralding: bool) -> Chip:
    qubits = {name: backend.qubit_name_to_index(name) for name in backend.architecture.qubits}
    rotations = {qubits[name]: gate for (name,), gate in _gates(backend, metrics, "prx").items()}
    edges = _edges(backend, metrics, qubits)

    def coherence(time: str) -> dict[int, float | None]:
        return {
            index: _value(metrics, f"characterization.model.{name}.{time}")
            for name, index in qubits.items()
        }

    return Chip(
        name=backend.name,
        readout={k: _readout(backend, metrics, name, heralding) for name, k in qubits.items()},
        one_qubit={qubit: gate.error for qubit, gate in rotations.items()},
        two_qubit={edge: gate.error for edge, gate in edges.items()},
        rotation_time={qubit: gate.duration for qubit, gate in rotations.items()},
        gate_time={edge: gate.duration for edge, gate in edges.items()},
        t1=coherence("t1_time"),
        t2=coherence("t2_time"),
    )


def _value(metrics: Metrics, name: str) -> float | None:
    return metrics[name][0].value if name in metrics else None


def _gates(backend: BackendV2, metrics: Metrics, gate: str) -> dict[Locus, _Gate]:
    """The error and the duration of one such gate, wherever it is calibrated."""
    if (listed := backend.architecture.gates.get(gate)) is None:
        return {}
    method, found = "rb" if gate == "prx" else "irb", {}
    for locus in listed.loci:
        name = f"{gate}.{listed.get_default_implementation(locus)}.{'__'.join(locus)}"
        error = None
        if observations := metrics.get(f"metrics.{method}.{name}.fidelity"):
            fidelity, conditions = observations[0]
            # MOVE is benchmarked in pairs, into the resonator and back.
            num_gates = max(int(conditions.get("n_interleaved_gates", 1)), 1)
            error = 1 - min(max(fidelity, 0.0), 1.0) ** (1 / num_gates)
        found[locus] = _Gate(error, _value(metrics, f"gates.{name}.duration"))
    return found


def _edges(backend: BackendV2, metrics: Metrics, qubits: dict[str, int]) -> dict[Edge, _Gate]:
    """On a star, one qubit moves into a resonator, meets the other there, and moves back."""
    czs, moves = _gates(backend, metrics, "cz"), _gates(backend, metrics, "move")
    ways: dict[Edge, list[_Gate]] = defaultdict(list)
    for locus, cz in czs.items():
        if qubits.keys() >= set(locus):
            ways[frozenset(qubits[name] for name in locus)].append(cz)
    for ((mover, resonator), move), ((other, place), cz) in product(moves.items(), czs.items()):
        if place == resonator and other != mover and qubits.keys() >= {mover, other}:
            ways[frozenset((qubits[mover], qubits[other]))].append(_through_resonator(move, cz))
    # IQM's transpiler picks the way without regard to errors, so the worst known one counts.
    return {edge: max(gates, key=lambda gate: gate.error or 0.0) for edge, gates in ways.items()}


def _through_resonator(move: _Gate, cz: _Gate) -> _Gate:
    error = duration = None
    if move.error is not None and cz.error is not None:
        error = 1 - (1 - move.error) ** 2 * (1 - cz.error)
    if move.duration is not None and cz.duration is not None:
        duration = 2 * move.duration + cz.duration
    return _Gate(error, duration)


def _readout(
    backend: BackendV2, metrics: Metrics, qubit: str, heralding: bool
) -> tuple[float, float] | None:
    """The chances of 1 for 0 and of 0 for 1, in the readout that ends a circuit.

    The gate that runs decides first. Of its errors, those that match ``heralding`` are taken if
    there are any, and otherwise the others.
    """
    names = [_readout_name(backend, metrics, gate, qubit) for gate in READOUTS]
    for name, is_heralded in product(names, (heralding, not heralding)):
        up, down, fidelity = (
            _readout_value(metrics, f"{name}.{quantity}", is_heralded)
            for quantity in ("error_0_to_1", "error_1_to_0", "fidelity")
        )
        if up is not None and down is not None:
            return up, down
        if fidelity is not None:
            return 1 - fidelity, 1 - fidelity
    return None


def _readout_value(metrics: Metrics, name: str, is_heralded: bool) -> float | None:
    for value, conditions in metrics.get(name, ()):
        if ("herald" in conditions) == is_heralded:
            return value
    return None


def _readout_name(backend: BackendV2, metrics: Metrics, gate: str, qubit: str) -> str:
    """What the names of this readout's metrics begin with."""
    gates, prefix = backend.architecture.gates, f"metrics.ssro.{gate}."
    # The architecture need not list measure_fidelity, which no circuit names.
    listed = gates[gate] if gate in gates and (qubit,) in gates[gate].loci else gates["measure"]
    implementation = listed.get_default_implementation((qubit,))
    if gate not in gates:
        paths = (
            name.removeprefix(prefix).split(".") for name in metrics if name.startswith(prefix)
        )
        reported = {path[0] for path in paths if path[1:2] == [qubit]}
        if len(reported) == 1:
            [implementation] = reported
    return f"{prefix}{implementation}.{qubit}"
