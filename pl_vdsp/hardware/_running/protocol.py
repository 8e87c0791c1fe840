"""The paper's hardware protocol and a measured fidelity, as one call."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import ClassicalRegister

from pl_vdsp._backends.connection import BackendLike, leads_to_iqm
from pl_vdsp._problem.reference import Reference
from pl_vdsp._problem.request import check_phases
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.checks import check_flag
from pl_vdsp._support.types import FilePath
from pl_vdsp._targets import Target
from pl_vdsp.hardware._common.checks import check_count
from pl_vdsp.hardware._common.distributions import check_sizes_match
from pl_vdsp.hardware._common.target_odds import TargetOdds
from pl_vdsp.hardware._jobs import record_file
from pl_vdsp.hardware._jobs.record import Record
from pl_vdsp.hardware._noise.choice import require_gate_errors
from pl_vdsp.hardware._noise.compiling import compile_for_noise
from pl_vdsp.hardware._noise.estimate import expected_on
from pl_vdsp.hardware._placement.layouts import compiled_places
from pl_vdsp.hardware._placement.transpiler import Transpiler
from pl_vdsp.hardware._running.capacity import check_width
from pl_vdsp.hardware._running.result import RunResult, result_of
from pl_vdsp.hardware._running.sampler import Request, Sampler
from pl_vdsp.hardware._running.subject import Forecast, Subject, write_subject


def run(
    target: Any,
    backend: BackendLike,
    *,
    preparation: Preparation | None = None,
    phases: Phases = "fixed",
    shots: int = 20_000,
    mirror: bool = False,
    record: FilePath | bool | None = None,
    **options: Any,
) -> RunResult:
    """Prepare ``target`` on a backend, measure every wire, and compare with |ψ|².

    The defaults are the protocol of Kerppo et al.: the best qubits, 20,000 shots over 20 instances
    of readout twirling, M3, and on IQM's backends dynamical decoupling and heralding.

    Args:
        target: Anything that :func:`pl_vdsp.compile_state` takes.
        backend: A Qiskit backend, the name of an IQM fake or an IBM computer, or an IQM server's
            URL.
        preparation: The circuit to run, by default that of :func:`compile_for_device`.
        phases: With ``"free"`` that default circuit matches only the probabilities, which are all
            that a run reads.
        shots: How many shots to ask for, of each experiment. Without a mirror there is only one.
        mirror: Also measure the fidelity with the target, by running the circuit and then its
            inverse. That takes three more experiments, so four times ``shots`` in all.
        record: A new file to write before anything is sent, from which :func:`collect` finishes
            the run after a crash. True picks one in ``~/.local/state/pl-vdsp``, which is the
            default on a real computer. False writes none, which is the default on a simulator.
        **options: Those of :class:`IQMDevice`. ``twirls=0, m3=False`` turns mitigation off.

    Returns:
        The outcomes beside the target's, and with ``mirror`` the measured fidelity.

    Raises:
        ValueError: The circuit does not fit the target or the backend. Nothing has been sent.
        JobError: A job failed, timed out or could not be sent.

    >>> result = run([0.6, 0, 0, -0.8], "adonis", shots=800, mirror=True, seed=0)
    >>> bool(0.8 < result.measured_fidelity < 1.0), round(result.noiseless_fidelity, 3)
    (True, 1.0)
    """
    target = Target.coerce(target)
    path = None if record is None or isinstance(record, bool) else record_file.check_new(record)
    sampler = protocol_sampler(backend, target.num_qubits, options)
    if record is True or (record is None and sampler.site.keeps_jobs):
        path = record_file.default_path()
    plan, subject = plan_run(
        sampler,
        target,
        preparation,
        phases=phases,
        shots=shots,
        mirror=mirror,
        seed=options.get("seed"),
        path=path,
    )
    sampler.run(plan)
    return result_of(plan, subject)


def protocol_sampler(backend: BackendLike, num_wires: int, options: dict[str, Any]) -> Sampler:
    """A sampler with the protocol's settings, except where ``options`` say otherwise."""
    protocol: dict[str, Any] = {"twirls": 20, "m3": True}
    if leads_to_iqm(backend):
        protocol |= {"dynamical_decoupling": True, "heralding": True}
    return Sampler(backend, num_wires, **protocol | options)


def plan_run(
    sampler: Sampler,
    target: Target,
    prep: Preparation | None,
    *,
    phases: Phases,
    shots: int,
    mirror: bool,
    seed: int | None,
    path: Path | None,
) -> tuple[Record, Subject]:
    """The unsent jobs, saved at ``path``, with their circuit and what to compare it with."""
    check_count("shots", shots)
    mirror = check_flag("mirror", mirror)
    is_free = check_phases(phases, target.num_qubits) == "free"
    chip = sampler.transpiler.chip
    if prep is None:
        check_width(sampler.backend, target.num_qubits)  # Now, since compiling takes a while.
        search = {"seed": seed or 0, "phases": phases}
        prep = compile_for_noise(
            target, require_gate_errors(chip), search, sampler.transpiler.layout
        )
    check_sizes_match(prep, target)
    if is_free and prep.phases != "free":
        raise ValueError(
            "The preparation was compiled with fixed phases, and would run as it is. Leave it out "
            "to have one compiled with free phases, or do not ask for them."
        )
    circuit = prep.to_qiskit().reverse_bits()
    circuit.add_register(ClassicalRegister(prep.num_qubits, "c"))
    circuit.measure(circuit.qubits, circuit.clbits)
    request = Request(circuit, range(prep.num_qubits), shots, compiled_places(prep, chip), mirror)
    record = sampler.plan([request])
    forecast = _forecast(prep, target, sampler.transpiler) if mirror else None
    subject = Subject(prep, TargetOdds.of(target), forecast)
    if path is not None:
        record.path = record_file.check_new(path)  # Again, since compiling takes a while.
        record.subject = write_subject(subject, record.path)
        record_file.save(record)
    return record, subject


def _forecast(prep: Preparation, target: Target, transpiler: Transpiler) -> Forecast:
    """The circuit is measured again, since it may have been compiled for another target."""
    reference, circuit = Reference.from_target(target), prep.circuit
    if prep.phases == "free":
        reference = reference.freed()
    elif target.amplitudes is None and (along_chain := reference.permuted(prep.order)):
        reference, circuit = along_chain, circuit.relabelled(np.argsort(prep.order).tolist())
    noiseless, expected = min(abs(reference.overlap(circuit)) ** 2, 1.0), None
    if transpiler.chip.reports_gate_errors:
        remeasured = replace(prep, infidelity=1 - noiseless)
        expected = expected_on(remeasured, transpiler.chip, transpiler.layout)
    return Forecast(noiseless, expected)
