"""Read a chip from what its backend says of itself."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations

from qiskit.circuit import Gate
from qiskit.providers import BackendV2

from pl_vdsp._backends import iqm_fakes, iqm_servers
from pl_vdsp._backends.chip import DEAD, Chip
from pl_vdsp._backends.kinds import is_ibm, is_iqm, is_iqm_fake, is_iqm_server
from pl_vdsp._backends.reads import read

#: With none of these gates, a rotation takes two pulses, as in RZ·SX·RZ·SX·RZ.
_WHOLE_ROTATIONS = {"r", "rx", "ry", "u", "u3"}
#: The gates that a transpiled circuit is made of, by their number of qubits. A backend may list
#: others, such as IBM's slow X and its RZZ, whose errors and times say nothing about our circuits.
_USED_GATES = {1: _WHOLE_ROTATIONS | {"sx", "x", "u2"}, 2: {"cz", "cx", "ecr"}}


def read_chip(backend: BackendV2, *, heralding: bool = True) -> Chip:
    """The backend's chip, without its dead qubits and edges.

    An IQM server may list readout errors with ``heralding`` and without. :func:`run` heralds.
    """
    if is_iqm_fake(backend):
        return _working_part(iqm_fakes.from_error_profile(backend), backend)
    if is_iqm_server(backend):
        try:
            return read_latest_chip(backend, heralding=heralding)
        except ConnectionError as error:
            warnings.warn(str(error), stacklevel=2)
    chip = _from_target(backend)
    if is_ibm(backend):
        chip.readout.update(_ibm_readout(backend, chip.readout))
    return _working_part(chip, backend)


def read_latest_chip(backend: BackendV2, *, heralding: bool) -> Chip:
    """The same with the readout errors that a server reports now, or else ``ConnectionError``."""
    failure = f"{backend.name} gave no error rates"
    if is_iqm_server(backend):
        metrics = read(lambda: iqm_servers.fetch_metrics(backend), failure)
        return _working_part(iqm_servers.from_metrics(backend, metrics, heralding), backend)
    if is_ibm(backend):
        read(lambda: backend.properties(refresh=True), failure)
    return read_chip(backend)


def _working_part(chip: Chip, backend: BackendV2) -> Chip:
    alive = [
        qubit
        for qubit, error in chip.mean_readout.items()
        if _works(error) and _works(chip.one_qubit.get(qubit))
    ]
    edges = {edge: e for edge, e in chip.two_qubit.items() if _works(e) and edge.issubset(alive)}
    pulses = 1 if _WHOLE_ROTATIONS & set(backend.target.operation_names) else 2
    errors, times = ({q: d.get(q) for q in alive} for d in (chip.one_qubit, chip.rotation_time))
    return replace(
        chip,
        readout={qubit: chip.readout[qubit] for qubit in alive},
        one_qubit={qubit: e and 1 - (1 - e) ** pulses for qubit, e in errors.items()},
        rotation_time={qubit: time and pulses * time for qubit, time in times.items()},
        two_qubit=edges,
        dead_edges=frozenset(chip.two_qubit.keys() - edges.keys()),
        is_serial=is_iqm(backend) and len(backend.architecture.computational_resonators) == 1,
    )


def _works(error: float | None) -> bool:
    return error is None or error < DEAD


def _reported(source: object, name: str) -> float | None:
    value = getattr(source, name, None)
    return None if value is None or math.isnan(value) else max(float(value), 0.0)


def _from_target(backend: BackendV2) -> Chip:
    target = backend.target
    operations = {name: target.operation_from_name(name) for name in target.operation_names}

    def gather(gates: Iterable[str], size: int, name: str) -> dict[frozenset[int], list[float]]:
        found: dict[frozenset[int], list[float]] = {}
        for gate in gates:
            for qubits, properties in target[gate].items():
                value = _reported(properties, name)
                # A simulator lists a gate once, for no qubits in particular.
                for locus in [qubits] if qubits else combinations(range(backend.num_qubits), size):
                    found.setdefault(frozenset(locus), []).extend([] if value is None else [value])
        return found

    def of_gates(size: int, name: str) -> dict[frozenset[int], list[float]]:
        gates = {
            n for n, op in operations.items() if isinstance(op, Gate) and op.num_qubits == size
        }
        return gather(gates & _USED_GATES[size] or gates, size, name)

    measured = gather({"measure"} & operations.keys(), 1, "error")
    qubits = dict(enumerate(target.qubit_properties or ()))
    return Chip(
        name=backend.name,
        readout={qubit: (e[0], e[0]) if e else None for (qubit,), e in measured.items()},
        # A rotation needs the physical gate, not the free RZ; an edge uses its best direction.
        one_qubit={q: max(e, default=None) for (q,), e in of_gates(1, "error").items()},
        two_qubit={edge: min(e, default=None) for edge, e in of_gates(2, "error").items()},
        rotation_time={q: max(t, default=None) for (q,), t in of_gates(1, "duration").items()},
        gate_time={edge: min(t, default=None) for edge, t in of_gates(2, "duration").items()},
        t1={qubit: _reported(properties, "t1") for qubit, properties in qubits.items()},
        t2={qubit: _reported(properties, "t2") for qubit, properties in qubits.items()},
    )


def _ibm_readout(backend: BackendV2, qubits: Iterable[int]) -> dict[int, tuple[float, float]]:
    """IBM's target has only the mean of the two errors, as it was when the backend was made."""
    if (properties := backend.properties()) is None:
        return {}
    errors = {}
    for qubit in qubits:
        report = {name: value for name, (value, _) in properties.qubit_property(qubit).items()}
        if {"prob_meas1_prep0", "prob_meas0_prep1"} <= report.keys():
            errors[qubit] = (report["prob_meas1_prep0"], report["prob_meas0_prep1"])
        elif "readout_error" in report:
            errors[qubit] = (report["readout_error"], report["readout_error"])
    return errors
