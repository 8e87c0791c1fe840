"""Gather the counts of Qiskit circuits from a backend: what the device and the protocol share."""

import inspect
import math
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from qiskit import QuantumCircuit

from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._backends import connection
from pl_vdsp.hardware._common.checks import check_count, check_within
from pl_vdsp.hardware._jobs.job import Instance, Job, JobError, LostShotsWarning, pack
from pl_vdsp.hardware._mitigation import readout
from pl_vdsp.hardware._placement.transpiler import Transpiler


class Request(NamedTuple):
    """A circuit that ends in measurements, whose qubit ``k`` is wire number ``wires[k]``."""

    circuit: QuantumCircuit
    wires: Sequence[int]
    shots: int


class Outcome(NamedTuple):
    """The counts of one request, with bit 0 first, and each bit's qubit and errors for M3."""

    counts: Counter[str]
    qubits: tuple[int, ...]
    readout_errors: RealArray | None


class Sampler:
    """A backend with its options, which :class:`IQMDevice` describes."""

    def __init__(
        self,
        backend: connection.BackendLike,
        num_wires: int,
        *,
        quantum_computer: str | None = None,
        calibration_set: str | UUID | None = None,
        layout: Sequence[int | str] | None = None,
        optimization_level: int = 2,
        dynamical_decoupling: Any = False,
        heralding: bool = False,
        use_timeslot: bool = False,
        twirls: int = 0,
        m3: bool = False,
        max_circuits: int | None = None,
        max_shots: int | None = None,
        timeout: float | None = None,
        seed: int | None = None,
        **unknown: object,
    ) -> None:
        _refuse_unknown(unknown)
        for name, flag in ("heralding", heralding), ("use_timeslot", use_timeslot), ("m3", m3):
            if flag not in (True, False):
                raise TypeError(f"{name} must be True or False, got {flag!r}.")
        check_count("twirls", twirls, minimum=0)
        for name, limit in ("max_circuits", max_circuits), ("max_shots", max_shots):
            if limit is not None:
                check_count(name, limit)
        if timeout is not None:
            check_within("timeout", timeout, 0.001, math.inf, "600 for ten minutes")
        if seed is not None:
            check_count("seed", seed, minimum=0)
        if m3:
            readout.import_mthree()
        self.backend = connection.connect(
            backend, quantum_computer=quantum_computer, calibration_set=calibration_set
        )
        self.transpiler = Transpiler(self.backend, num_wires, layout, optimization_level)
        self.m3 = m3
        self.rng = np.random.default_rng(seed)
        self.jobs: list[Job] = []
        self._run_options = connection.server_options(
            self.backend,
            dynamical_decoupling=dynamical_decoupling,
            heralding=heralding,
            use_timeslot=use_timeslot,
        )
        self._limits = (max_circuits or self.backend.max_circuits, max_shots)
        self._twirls, self._timeout, self._is_seeded = twirls, timeout, seed is not None

    def sample(self, requests: Sequence[Request]) -> list[Outcome]:
        """Run the requests. Whatever can be refused is refused before the first job is sent."""
        instances, outcomes = [], []
        for index, (circuit, wires, shots) in enumerate(requests):
            physical = self.transpiler(circuit, wires)
            plain = Instance(index, physical, shots, (False,) * circuit.num_clbits)
            group = readout.twirl(plain, self._twirls, self.backend.target, self.rng)
            errors = readout.readout_errors(self.transpiler.calibration, group) if self.m3 else None
            instances += group
            outcomes.append(Outcome(Counter(), readout.measured_qubits(physical), errors))

        finished: list[Job] = []
        try:
            # One job at a time, so that a failure stops the spending.
            for group in pack(instances, *self._limits):
                job = self._send(group)
                for instance, counts in zip(group, job.wait(self._timeout), strict=True):
                    outcomes[instance.request].counts.update(counts)
                finished.append(job)
            if not all(outcome.counts for outcome in outcomes):
                raise JobError(
                    f"Heralding discarded every shot of a circuit, by the end of job {job.id}. "
                    "Ask for more shots, or turn heralding off.",
                    job,
                )
        except JobError as error:
            error.finished = tuple(finished)
            if finished:
                error.add_note(f"Finished before it: {', '.join(job.id for job in finished)}.")
            raise
        if lost := sum(job.lost_shots for job in finished):
            asked = sum(request.shots for request in requests)
            message = f"{lost} of {asked} shots were discarded by the backend's heralding."
            warnings.warn(message, LostShotsWarning, stacklevel=2)
        return outcomes

    def _send(self, group: list[Instance]) -> Job:
        circuits = [instance.circuit for instance in group]
        seed = int(self.rng.integers(2**31)) if self._is_seeded else None
        try:
            handle = connection.send(
                self.backend, circuits, group[0].shots, self._run_options, seed
            )
        except Exception as error:
            raise JobError(
                f"{self.backend.name} did not confirm a job: {str(error).rstrip('.')}. It was not "
                "sent again; if it got through, it is in the backend's own list of jobs."
            ) from error
        self.jobs.append(Job(handle, group))
        return self.jobs[-1]


def _refuse_unknown(options: dict[str, object]) -> None:
    """Name an unknown option but never its value, which may be a token."""
    if options:
        parameters = inspect.signature(Sampler).parameters.values()
        known = ", ".join(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)
        raise TypeError(
            f"Unknown option {min(options)!r}. The options are {known}. Credentials are none of "
            "them: IQM's client reads the environment variable IQM_TOKEN."
        )
