"""Send circuits to a backend in the way that its kind needs. Nothing here retries."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobV1
from qiskit_aer import AerSimulator

from pl_vdsp.hardware._backends.kinds import is_ibm, is_iqm, is_iqm_fake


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


def send(
    backend: BackendV2,
    circuits: list[QuantumCircuit],
    shots: int,
    options: dict[str, Any],
    seed: int | None,
    label: str,
) -> JobV1:
    """Start one job, which ``label`` marks in the server's list. A seed repeats a simulation."""
    circuits = [circuit.copy(f"{label}.{k}") for k, circuit in enumerate(circuits)]
    if is_ibm(backend):
        from qiskit_ibm_runtime import SamplerV2

        tagged = options | {"environment": {"job_tags": [label]}}
        return SamplerV2(backend, tagged).run(circuits, shots=shots)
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
