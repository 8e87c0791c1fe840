"""Send circuits to a backend in the way that its kind needs. Only reads are tried again."""

import copy
import time
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobV1
from qiskit_aer import AerSimulator

from pl_vdsp._backends.ibm_clients import sending_to_instance_of
from pl_vdsp._backends.kinds import (
    is_ibm,
    is_iqm,
    is_iqm_fake,
    is_iqm_server,
    is_simulator,
)
from pl_vdsp._backends.reads import pauses, read
from pl_vdsp._backends.time_limit import call_within
from pl_vdsp.hardware._jobs.packing import Limits
from pl_vdsp.hardware._jobs.post import Post, posting_once
from pl_vdsp.hardware._jobs.record import Entry

#: IBM refuses a job with more shots than this, summed over its circuits.
IBM_MAX_SHOTS = 10_000_000
#: Seconds that a send may take however short the timeout, since to give up loses the job's id.
SHORTEST_SEND = 15.0
#: And with no timeout: a little longer than IBM's client gives its own post.
LONGEST_SEND = 1000.0
#: Seconds for which the reads that a client makes before its post are tried again.
READ_PATIENCE = 10.0
#: Aer runs each shot alone unless there are more than 2ⁿ. On these widths and from so many shots,
#: as in a mirror's twirls, one density matrix is up to seven times as quick.
DENSITY_MATRIX_WIDTHS, DENSITY_MATRIX_SHOTS = (8, 9), 100


def server_options(
    backend: BackendV2, *, dynamical_decoupling: Any, heralding: bool, use_timeslot: bool
) -> dict[str, Any]:
    """What :func:`send` needs to ask a server for these. IQM's fakes ignore them."""
    if not (dynamical_decoupling or heralding or use_timeslot):
        return {}
    if is_ibm(backend) and dynamical_decoupling is True and not (heralding or use_timeslot):
        return {"dynamical_decoupling": {"enable": True}}
    if not is_iqm(backend):
        raise ValueError(
            "dynamical_decoupling, heralding and use_timeslot are options of IQM's backends, and "
            f"{backend.name} is none. Leave them out; IBM's take only dynamical_decoupling=True."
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


def job_limits(backend: BackendV2, max_circuits: int | None, max_shots: int | None) -> Limits:
    """What one job may hold, by the user's limits and the backend's."""
    if is_ibm(backend):
        max_shots = min(max_shots or IBM_MAX_SHOTS, IBM_MAX_SHOTS)
    return Limits(max_circuits or backend.max_circuits, max_shots)


def send(
    backend: BackendV2,
    entry: Entry,
    post: Post,
    *,
    options: dict[str, Any],
    seed: int | None,
    timeout: float | None,
) -> JobV1:
    """Start the entry's job, which its label marks on the server. A seed repeats a simulation."""
    circuits = [
        _named(each.circuit, f"{entry.label}.{k}") for k, each in enumerate(entry.instances)
    ]
    [shots] = {instance.shots for instance in entry.instances}
    seconds = LONGEST_SEND if timeout is None else max(timeout, SHORTEST_SEND)
    if is_ibm(backend):
        tagged = options | {"environment": {"job_tags": [entry.label]}}
        return call_within(seconds, lambda: _send_to_ibm(backend, circuits, shots, tagged, post))
    if _is_plain_iqm_server(backend):
        options = options | {"shots": shots}
        return call_within(seconds, lambda: _send_to_iqm(backend, circuits, options, post))
    if is_iqm_fake(backend):
        method = _aer_method(circuits, shots)
        if seed is not None or method != "automatic":
            return _simulate_fake(backend, circuits, shots, seed, method)
    if seed is not None and hasattr(backend.options, "seed_simulator"):
        options = options | {"seed_simulator": seed}
    if not is_simulator(backend):
        post.begin()
    return backend.run(circuits, shots=shots, **options)


def _named(circuit: QuantumCircuit, name: str) -> QuantumCircuit:
    """A copy that shares the gates, which for a wide mirror take a hundred megabytes."""
    named = copy.copy(circuit)
    named.name = name
    return named


def _send_to_ibm(
    backend: BackendV2,
    circuits: list[QuantumCircuit],
    shots: int,
    options: dict[str, Any],
    post: Post,
) -> JobV1:
    from qiskit_ibm_runtime import SamplerV2
    from qiskit_ibm_runtime.api.exceptions import RequestsApiError

    sampler = SamplerV2(backend, options)
    for _ in pauses(time.monotonic() + READ_PATIENCE):
        try:
            with sending_to_instance_of(backend), posting_once(backend, post):
                return sampler.run([(circuit, None, shots) for circuit in circuits])
        except RequestsApiError as error:
            # The client first reads the quota and the status, and gives up there at a 429.
            if post.has_begun or error.status_code not in (408, 429):
                raise
            failure = error
    raise failure


def _is_plain_iqm_server(backend: BackendV2) -> bool:
    """False of a subclass with a ``run`` of its own, such as IQM's facades."""
    if not is_iqm_server(backend):
        return False
    from iqm.qiskit_iqm import IQMBackend

    return type(backend).run is IQMBackend.run


def _send_to_iqm(
    backend: BackendV2, circuits: list[QuantumCircuit], options: dict[str, Any], post: Post
) -> JobV1:
    """The two steps of ``backend.run``, of which only the second can start a job."""
    from iqm.qiskit_iqm import IQMJob

    use_timeslot = options.pop("use_timeslot", False)
    definition = read(
        lambda: backend.create_circuit_job_definition(circuits, **options),
        "it could not be checked against the computer's architecture",
        READ_PATIENCE,
    )
    with post.in_flight():
        tracker = backend.client.submit_circuit_job(definition, use_timeslot=use_timeslot)
    return IQMJob(backend, tracker)


def _aer_method(circuits: list[QuantumCircuit], shots: int) -> str:
    width = max(
        len({qubit for step in circuit.data if step.name != "barrier" for qubit in step.qubits})
        for circuit in circuits
    )
    is_quicker = width in DENSITY_MATRIX_WIDTHS and DENSITY_MATRIX_SHOTS <= shots <= 2**width
    return "density_matrix" if is_quicker else "automatic"


def _simulate_fake(
    fake: BackendV2, circuits: list[QuantumCircuit], shots: int, seed: int | None, method: str
) -> JobV1:
    """IQM's fakes drop a seed and a method, so hand their noise to Aer directly."""
    from iqm.qiskit_iqm.iqm_circuit_validation import validate_circuit
    from iqm.qiskit_iqm.iqm_transpilation import IQMReplaceGateWithUnitaryPass
    from iqm.qiskit_iqm.move_gate import MOVE_GATE_UNITARY

    for circuit in circuits:
        validate_circuit(circuit, fake)
    spell_out_moves = IQMReplaceGateWithUnitaryPass("move", MOVE_GATE_UNITARY)
    simulator = AerSimulator(method=method, noise_model=fake.noise_model, seed_simulator=seed)
    return simulator.run([spell_out_moves(circuit) for circuit in circuits], shots=shots)
