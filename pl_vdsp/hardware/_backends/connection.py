"""Find a backend, and send circuits to it in the way that its kind needs."""

import sys
from typing import Any, TypeAlias
from uuid import UUID

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobV1
from qiskit_aer import AerSimulator

from pl_vdsp._support.extras import needs_extra

BackendLike: TypeAlias = BackendV2 | str

FAKES = ("adonis", "aphrodite", "apollo", "deneb", "garnet")


def is_iqm_fake(backend: BackendV2) -> bool:
    return _is_instance(backend, "IQMFakeBackend")


def is_iqm_server(backend: BackendV2) -> bool:
    return _is_instance(backend, "IQMBackend")


def is_iqm(backend: BackendV2) -> bool:
    return is_iqm_fake(backend) or is_iqm_server(backend)


def _is_instance(backend: BackendV2, class_name: str) -> bool:
    # Whoever holds one of IQM's backends has imported its package; nobody else need have it.
    package = sys.modules.get("iqm.qiskit_iqm")
    return package is not None and isinstance(backend, getattr(package, class_name))


def connect(
    backend: BackendLike,
    *,
    quantum_computer: str | None = None,
    calibration_set: str | UUID | None = None,
) -> BackendV2:
    """The backend that an object, a fake's name or a server's URL stands for."""
    if isinstance(backend, str) and set(backend) & set("@?#"):
        raise ValueError(
            "A server's URL must hold no credentials or query, so this one is not shown. Give "
            "its base URL, and put your token in the environment variable IQM_TOKEN."
        )
    calibration_id = None if calibration_set is None else _calibration_id(calibration_set)
    if isinstance(backend, str) and "://" in backend:
        with needs_extra("iqm", "Running on an IQM server"):
            from iqm.qiskit_iqm import IQMProvider
        provider = IQMProvider(backend, quantum_computer=quantum_computer)
        return provider.get_backend(calibration_set_id=calibration_id)
    if quantum_computer is not None:
        raise ValueError(f"quantum_computer={quantum_computer!r} needs a server's URL as backend.")
    if isinstance(backend, str):
        backend = _fake(backend)
    if not isinstance(backend, BackendV2):
        raise TypeError(
            "backend must be a Qiskit BackendV2, the name of an IQM fake or an IQM server's URL, "
            f"got an object of type {type(backend).__name__}."
        )
    if calibration_id is None:
        return backend
    if not is_iqm_server(backend):
        raise ValueError(f"Only an IQM server has calibration sets, and {backend.name} is none.")
    calibrated = type(backend)(backend.client, calibration_set_id=calibration_id)
    calibrated.max_circuits = backend.max_circuits
    return calibrated


def _calibration_id(calibration_set: str | UUID) -> UUID:
    try:
        return UUID(str(calibration_set))
    except ValueError:
        raise ValueError(f"calibration_set must be a UUID, got {calibration_set!r}.") from None


def _fake(name: str) -> BackendV2:
    short = name.lower().removeprefix("iqm").removeprefix("fake").lstrip("_- ")
    if short not in FAKES:
        raise ValueError(
            f"Unknown backend {name!r}. Name one of IQM's fakes ({', '.join(FAKES)}), or give a "
            "server's URL, starting with https://."
        )
    with needs_extra("iqm", f"The fake backend {name!r}"):
        from iqm.qiskit_iqm.iqm_provider import facade_names
    return facade_names[f"facade_{short}"]


def server_options(
    backend: BackendV2, *, dynamical_decoupling: Any, heralding: bool, use_timeslot: bool
) -> dict[str, Any]:
    """The keywords of ``backend.run`` that ask an IQM server for these. Its fakes ignore them."""
    if not (dynamical_decoupling or heralding or use_timeslot):
        return {}
    if not is_iqm(backend):
        raise ValueError(
            "dynamical_decoupling, heralding and use_timeslot are options of IQM's backends, and "
            f"{backend.name} is none. Leave them out."
        )
    from iqm.iqm_client import CircuitCompilationOptions, DDMode, DDStrategy, HeraldingMode

    if not isinstance(dynamical_decoupling, bool | DDStrategy):
        raise TypeError(
            f"dynamical_decoupling must be a bool or a DDStrategy, got {dynamical_decoupling!r}."
        )
    options = CircuitCompilationOptions(
        dd_mode=DDMode.ENABLED if dynamical_decoupling else DDMode.DISABLED,
        dd_strategy=None if isinstance(dynamical_decoupling, bool) else dynamical_decoupling,
        heralding_mode=HeraldingMode.ZEROS if heralding else HeraldingMode.NONE,
    )
    return {"circuit_compilation_options": options, "use_timeslot": use_timeslot}


def send(
    backend: BackendV2,
    circuits: list[QuantumCircuit],
    shots: int,
    options: dict[str, Any],
    seed: int | None,
) -> JobV1:
    """Start one job. With a seed, a simulator's job is repeatable."""
    if seed is not None and is_iqm_fake(backend):
        return _simulate_fake(backend, circuits, shots, seed)
    if seed is not None and hasattr(backend.options, "seed_simulator"):
        options = options | {"seed_simulator": seed}
    return backend.run(circuits, shots=shots, **options)


def _simulate_fake(fake: BackendV2, circuits: list[QuantumCircuit], shots: int, seed: int) -> JobV1:
    """IQM's fakes drop a seed, so hand their checks and their noise to Aer directly."""
    from iqm.qiskit_iqm.iqm_circuit_validation import validate_circuit
    from iqm.qiskit_iqm.iqm_transpilation import IQMReplaceGateWithUnitaryPass
    from iqm.qiskit_iqm.move_gate import MOVE_GATE_UNITARY

    for circuit in circuits:
        validate_circuit(circuit, fake)
    spell_out_moves = IQMReplaceGateWithUnitaryPass("move", MOVE_GATE_UNITARY)
    simulator = AerSimulator(noise_model=fake.noise_model, seed_simulator=seed)
    return simulator.run([spell_out_moves(circuit) for circuit in circuits], shots=shots)
