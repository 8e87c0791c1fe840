"""The PennyLane devices ``vdsp.iqm`` and ``vdsp.qiskit``."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices import ExecutionConfig
from pennylane.devices.modifiers import simulator_tracking, single_tape_support
from pennylane.devices.preprocess import validate_device_wires
from pennylane.tape import QuantumScript
from pennylane.wires import Wires
from pennylane_qiskit import RemoteDevice
from pennylane_qiskit.converter import operation_to_qiskit
from qiskit import QuantumCircuit

from pl_vdsp._backends.connection import BackendLike
from pl_vdsp._support.types import FilePath
from pl_vdsp.hardware._jobs import record_file
from pl_vdsp.hardware._jobs.job import Job
from pl_vdsp.hardware._running.measurements import check_measurable, evaluate, rotate_to_z
from pl_vdsp.hardware._running.outcomes import read_outcomes
from pl_vdsp.hardware._running.pins import Pin, decompose_keeping_places
from pl_vdsp.hardware._running.sampler import Request, Sampler


@simulator_tracking
@single_tape_support
class IQMDevice(RemoteDevice):  # type: ignore[misc]
    """Runs circuits on an IQM or IBM computer, one of their fakes, or any other Qiskit backend.

    Make one with ``qml.device("vdsp.iqm", wires, backend=...)``, and set shots with
    ``qml.set_shots``. It takes no credentials. IQM's client reads ``IQM_TOKEN`` itself.

    Args:
        wires: How many wires, or their labels.
        backend: A Qiskit backend, the name of an IQM fake or an IBM computer, or an IQM server's
            URL.
        shots: PennyLane's deprecated way to set shots.
        record: A folder. Each execution writes a record there before it sends, from which
            :func:`collect_counts` fetches its counts after a crash.
        **options: The keyword arguments below.

    Keyword Args:
        quantum_computer (str): Which of a server's computers to use, if it has several.
        calibration_set (str | UUID): The server's calibration set, by default its current one.
        layout (Sequence[int | str]): The qubit for each wire, by index or by IQM's name. By
            default a template goes where it was compiled for, and any other circuit on the best
            qubits that hold it.
        optimization_level (int): Of Qiskit's transpiler, by default 2. With 0, or across a
            ``qml.Barrier``, no gates cancel.
        dynamical_decoupling (bool | DDStrategy): Have the server fill idle time with pulses.
        heralding (bool): Have the server discard shots that did not start in ``|0…0⟩``.
        use_timeslot (bool): Send jobs to a booked time slot.
        twirls (int): Divide each circuit's shots among this many instances of readout twirling.
        m3 (bool): Correct probabilities, expectation values and variances with M3, from the
            backend's reported readout errors.
        max_circuits (int): The most circuits in one job, by default the backend's limit.
        max_shots (int): The most shots in one job, summed over its circuits. By default it is
            IBM's 10 million there, and has no limit elsewhere.
        timeout (float): Seconds to wait for each job, by default without limit. It ends a
            request that stalls too.
        seed (int): Makes twirling, and a simulator's shots, repeatable.

    Raises:
        ValueError: The backend is unknown, has too few qubits, or does not take an option.
        ConnectionError: Its server cannot be reached.
        PermissionError: Its server refuses the token.

    >>> @qml.set_shots(1000)
    ... @qml.qnode(qml.device("vdsp.iqm", wires=["a", "b"], backend="garnet", seed=0))
    ... def flip_b():
    ...     qml.X("b")
    ...     return qml.probs()
    >>> int(flip_b().argmax())
    1
    """

    short_name = "vdsp.iqm"
    # Qiskit would begin a StatePrep with resets, which IQM's computers need not have.
    operations = RemoteDevice.operations - {"StatePrep"}

    def __init__(
        self,
        wires: int | Iterable[Hashable],
        backend: BackendLike,
        *,
        shots: int | Sequence[int] | None = None,
        record: FilePath | None = None,
        **options: Any,
    ) -> None:
        if isinstance(record, bool) and record:
            raise TypeError("A device writes many records, so give record= a folder, not True.")
        self._records = None if not record else Path(record).expanduser().absolute()
        labels = Wires(range(wires) if isinstance(wires, int | np.integer) else wires)
        self._sampler = Sampler(backend, len(labels), **options)
        if self._records is not None:
            self._records.mkdir(parents=True, exist_ok=True)
        super().__init__(labels, self._sampler.backend, shots=shots)

    @property
    def name(self) -> str:
        return self.short_name

    @property
    def jobs(self) -> tuple[Job, ...]:
        """Every job that this device has sent, oldest first, finished or not."""
        return tuple(self._sampler.jobs)

    @property
    def lost_shots(self) -> int:
        """How many shots heralding has discarded, over all jobs."""
        return sum(job.lost_shots for job in self.jobs)

    def preprocess(
        self, execution_config: ExecutionConfig | None = None
    ) -> tuple[qml.CompilePipeline, ExecutionConfig]:
        pipeline = qml.CompilePipeline()
        pipeline.add_transform(qml.transform(check_measurable), m3=self._sampler.m3)
        pipeline.add_transform(validate_device_wires, self.wires, name=self.name)
        pipeline.add_transform(qml.transforms.broadcast_expand)
        pipeline.add_transform(qml.transforms.split_non_commuting)
        pipeline.add_transform(qml.transform(rotate_to_z))
        pipeline.add_transform(
            qml.transform(decompose_keeping_places),
            stopping_condition=self.stopping_condition,
            target_gates=self.operations,
            skip_initial_state_prep=False,
            name=self.name,
        )
        return pipeline, replace(execution_config or ExecutionConfig(), use_device_gradient=False)

    def execute(
        self, circuits: Sequence[QuantumScript], execution_config: ExecutionConfig | None = None
    ) -> tuple[Any, ...]:
        """Run preprocessed tapes, together in as few jobs as the limits allow."""
        record = self._sampler.plan([self._request(tape) for tape in circuits])
        if self._records is not None:
            record.path = self._records / record_file.fresh_name()
            record_file.save(record)
        self._sampler.run(record)
        with record.named_in_errors():
            return tuple(
                evaluate(tape, self._measured_wires(tape), outcome, self._sampler.rng)
                for tape, outcome in zip(circuits, read_outcomes(record), strict=True)
            )

    def _measured_wires(self, tape: QuantumScript) -> Wires:
        wanted = Wires.all_wires([m.wires or self.wires for m in tape.measurements])
        return Wires([wire for wire in self.wires if wire in wanted])

    def _request(self, tape: QuantumScript) -> Request:
        """The tape as a Qiskit circuit on only the wires that it uses."""
        measured = self._measured_wires(tape)
        used = Wires([wire for wire in self.wires if wire in tape.wires or wire in measured])
        positions = {wire: position for position, wire in enumerate(used)}
        circuit = QuantumCircuit(len(used), len(measured))
        pins: dict[int, int] = {}
        for operation in tape.operations:
            if isinstance(operation, Pin):
                pins.setdefault(positions[operation.wires[0]], operation.hyperparameters["qubit"])
            elif operation.name == "Barrier":
                circuit.barrier(*used.indices(operation.wires))
            elif operation.name not in ("Identity", "GlobalPhase"):
                gate = operation_to_qiskit(operation.map_wires(positions), circuit.qregs[0])
                circuit.compose(gate, inplace=True)
        circuit.measure(used.indices(measured), circuit.clbits)
        return Request(circuit, self.wires.indices(used), tape.shots.total_shots, pins)


class QiskitDevice(IQMDevice):
    """The same device under the name ``vdsp.qiskit``, which fits any Qiskit backend.

    Its arguments are those of :class:`IQMDevice`.
    """

    short_name = "vdsp.qiskit"
