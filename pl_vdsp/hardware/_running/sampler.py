"""Gather the counts of Qiskit circuits from a backend: what the device and the protocol share."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import JobV1

from pl_vdsp._backends.connection import BackendLike, connect, site_of
from pl_vdsp.hardware._common.checks import check_count, check_timeout
from pl_vdsp.hardware._jobs.dispatch import dispatch
from pl_vdsp.hardware._jobs.job import Job
from pl_vdsp.hardware._jobs.packing import Instance, pack
from pl_vdsp.hardware._jobs.post import Post
from pl_vdsp.hardware._jobs.record import Entry, Readout, Record
from pl_vdsp.hardware._jobs.sending import job_limits, send, server_options
from pl_vdsp.hardware._mirror.experiments import EXPERIMENTS, mirror_instances
from pl_vdsp.hardware._mirror.steps import qubits_in_use
from pl_vdsp.hardware._mitigation.m3 import reported_errors
from pl_vdsp.hardware._mitigation.twirling import measured_qubits, twirl
from pl_vdsp.hardware._placement.transpiler import Transpiler
from pl_vdsp.hardware._running.capacity import check_circuit


class Request(NamedTuple):
    """A circuit that ends in measurements, whose qubit ``k`` is wire number ``wires[k]``.

    ``pins`` gives the physical qubit for those of its qubits that were compiled for one. Only
    the one request of a run can have a ``mirror``, whose experiments count as further requests.
    """

    circuit: QuantumCircuit
    wires: Sequence[int]
    shots: int
    pins: Mapping[int, int]
    mirror: bool = False


class Sampler:
    """A backend with its options, which :class:`IQMDevice` describes."""

    def __init__(
        self,
        backend: BackendLike,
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
        check_timeout(timeout)
        if seed is not None:
            check_count("seed", seed, minimum=0)
        self.backend = connect(
            backend, quantum_computer=quantum_computer, calibration_set=calibration_set
        )
        self.site = site_of(self.backend, backend, quantum_computer)
        self.transpiler = Transpiler(self.backend, num_wires, layout, optimization_level, heralding)
        self.m3 = m3
        self.rng = np.random.default_rng(seed)
        self.jobs: list[Job] = []
        self._run_options = server_options(
            self.backend,
            dynamical_decoupling=dynamical_decoupling,
            heralding=heralding,
            use_timeslot=use_timeslot,
        )
        self._limits = job_limits(self.backend, max_circuits, max_shots)
        self._twirls, self._timeout, self._is_seeded = twirls, timeout, seed is not None

    def plan(self, requests: Sequence[Request]) -> Record:
        """The jobs for these requests, unsent. Whatever can be refused is refused here."""
        if self.m3:
            self.transpiler.read_chip_again()
        instances, readouts = [], []
        for index, (circuit, wires, shots, pins, mirror) in enumerate(requests):
            check_circuit(self.backend, circuit)
            physical = self.transpiler(circuit, wires, pins, keeps_state=mirror)
            plain = Instance(index, physical, shots, (False,) * circuit.num_clbits)
            instances += twirl(plain, self._twirls, self.backend.target, self.rng)
            qubits = measured_qubits(physical)
            errors = reported_errors(self.transpiler.chip, qubits) if self.m3 else None
            readouts.append(Readout(qubits, errors))
            if mirror:
                instances += mirror_instances(physical, shots, self._twirls, self.backend, self.rng)
                in_use = qubits_in_use(physical, self.backend.num_qubits)
                readouts += [Readout(tuple(in_use), None)] * len(EXPERIMENTS)
        entries = [Entry(group) for group in pack(instances, self._limits)]
        return Record(site=self.site, readouts=readouts, entries=entries)

    def run(self, record: Record) -> None:
        """Send the jobs of a plan, and fill in their counts."""
        dispatch(record, self._send, self._timeout, self.jobs)

    def _send(self, entry: Entry, post: Post) -> JobV1:
        seed = int(self.rng.integers(2**31)) if self._is_seeded else None
        options = self._run_options
        return send(self.backend, entry, post, options=options, seed=seed, timeout=self._timeout)


def _refuse_unknown(options: dict[str, object]) -> None:
    """Name an unknown option but never its value, which may be a token."""
    if options:
        parameters = inspect.signature(Sampler).parameters.values()
        known = ", ".join(p.name for p in parameters if p.kind is p.KEYWORD_ONLY)
        raise TypeError(
            f"Unknown option {min(options)!r}. The options are {known}, record. Credentials are "
            "none of them: IQM's client reads the environment variable IQM_TOKEN."
        )
