"""A backend's error rates, in one form whoever made it."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations, permutations
from statistics import fmean
from typing import Any, TypeAlias, TypeVar

from qiskit.circuit import Gate
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from pl_vdsp.hardware._backends.connection import is_iqm_fake, is_iqm_server

Edge: TypeAlias = frozenset[int]
Key = TypeVar("Key")

#: A gate or a readout that fails this often tells nothing. IBM marks a dead edge with error 1.
DEAD = 0.5


@dataclass(frozen=True)
class Calibration:
    """The qubits and edges that work. An error that the backend does not report is None.

    Attributes:
        name: The backend's name.
        readout: For each qubit, the chances of reading 1 for 0 and of reading 0 for 1.
        one_qubit: For each qubit, the average infidelity of a rotation.
        two_qubit: For each edge, the average infidelity of its gate.
    """

    name: str
    readout: dict[int, tuple[float, float] | None]
    one_qubit: dict[int, float | None]
    two_qubit: dict[Edge, float | None]

    @property
    def reports_gate_errors(self) -> bool:
        return any(error is not None for error in self.two_qubit.values())

    @property
    def mean_readout(self) -> dict[int, float | None]:
        return {qubit: fmean(pair) if pair else None for qubit, pair in self.readout.items()}


def assume_worst(errors: Mapping[Key, float | None]) -> dict[Key, float]:
    """Fill in each unknown error with the worst known one, so that it never looks attractive."""
    worst = max((error for error in errors.values() if error is not None), default=0.0)
    return {key: worst if error is None else error for key, error in errors.items()}


def read_calibration(backend: BackendV2) -> Calibration:
    """What the backend says of itself, without its dead qubits and edges."""
    if is_iqm_fake(backend):
        full = _from_error_profile(backend)
    elif is_iqm_server(backend):
        full = _from_server(backend)
    else:
        full = _from_target(backend.name, backend.target, backend.num_qubits)
    alive = [
        qubit
        for qubit, error in full.mean_readout.items()
        if _works(error) and _works(full.one_qubit.get(qubit))
    ]
    return Calibration(
        full.name,
        {qubit: full.readout[qubit] for qubit in alive},
        {qubit: full.one_qubit.get(qubit) for qubit in alive},
        {edge: e for edge, e in full.two_qubit.items() if _works(e) and edge.issubset(alive)},
    )


def _works(error: float | None) -> bool:
    return error is None or error < DEAD


def _from_target(name: str, target: Target, num_qubits: int) -> Calibration:
    def errors(gates: Iterable[str], size: int) -> dict[frozenset[int], list[float]]:
        found: dict[frozenset[int], list[float]] = {}
        for gate in gates:
            for qubits, properties in target[gate].items():
                error = getattr(properties, "error", None)
                known = [] if error is None or math.isnan(error) else [max(error, 0.0)]
                # A simulator lists a gate once, for no qubits in particular.
                for locus in [qubits] if qubits else combinations(range(num_qubits), size):
                    found.setdefault(frozenset(locus), []).extend(known)
        return found

    def gates(size: int) -> list[str]:
        operations = {name: target.operation_from_name(name) for name in target.operation_names}
        return [n for n, op in operations.items() if isinstance(op, Gate) and op.num_qubits == size]

    measured = errors({"measure"} & set(target.operation_names), 1)
    return Calibration(
        name,
        {qubit: (e[0], e[0]) if e else None for (qubit,), e in measured.items()},
        # A rotation needs the physical gate, not the free RZ; an edge uses its best direction.
        {qubit: max(e, default=None) for (qubit,), e in errors(gates(1), 1).items()},
        {edge: min(e, default=None) for edge, e in errors(gates(2), 2).items()},
    )


def _from_server(backend: BackendV2) -> Calibration:
    from exa.common.errors.iqm_error import IQMError
    from iqm.qiskit_iqm import IQMBackend

    if backend.metrics is None:
        calibration_id = backend.architecture.calibration_set_id
        try:
            backend = IQMBackend(
                backend.client, calibration_set_id=calibration_id, use_metrics=True
            )
        except IQMError as error:
            warnings.warn(f"{backend.name} gave no error rates: {error}", stacklevel=2)
    calibration = _from_target(backend.name, backend.target, backend.num_qubits)
    if backend.metrics is not None:
        measure = backend.architecture.gates["measure"]
        for qubit, symmetric in calibration.readout.items():
            locus = (backend.index_to_qubit_name(qubit),)
            method = measure.get_default_implementation(locus)
            errors = backend.metrics.get_measure_errors("measure", method, locus)
            calibration.readout[qubit] = errors or symmetric
    return calibration


def _from_error_profile(fake: BackendV2) -> Calibration:
    profile, index = fake.error_profile, fake.qubit_name_to_index
    rotations = profile.single_qubit_gate_depolarizing_error_parameters["prx"]
    gates: dict[str, dict[Any, float]] = {
        gate: {
            frozenset(pair): _infidelity(profile, pair, p, profile.two_qubit_gate_durations[gate])
            for pair, p in parameters.items()
        }
        for gate, parameters in profile.two_qubit_gate_depolarizing_error_parameters.items()
    }
    edges = {pair: error for pair, error in gates["cz"].items() if pair.issubset(rotations)}
    # On a star, one qubit moves into a resonator, meets the other there, and moves back.
    for resonator in fake.architecture.computational_resonators:
        for mover, other in permutations(rotations, 2):
            move, cz = frozenset((mover, resonator)), frozenset((other, resonator))
            if move in gates["move"] and cz in gates["cz"]:
                edges[frozenset((mover, other))] = 2 * gates["move"][move] + gates["cz"][cz]
    duration = profile.single_qubit_gate_durations["prx"]
    return Calibration(
        fake.name,
        {index(qubit): (e["0"], e["1"]) for qubit, e in profile.readout_errors.items()},
        {
            index(qubit): _infidelity(profile, [qubit], p, duration)
            for qubit, p in rotations.items()
        },
        {frozenset(map(index, pair)): error for pair, error in edges.items()},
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
