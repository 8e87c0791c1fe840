"""An IQM server in this process, for the real IQMClient and IQMBackend to talk to.

It takes the place of the client's executor and storage. A job passes through JSON, as on the
wire, and its native instructions are simulated here, with no help from Qiskit. ``iqm_http.py``
serves it over HTTP, for tests of what the client does with a failed request.
"""

import math
from itertools import count
from types import SimpleNamespace
from uuid import UUID, uuid4

import numpy as np
from iqm.iqm_client import IQMClient
from iqm.qiskit_iqm import IQMBackend
from iqm.qiskit_iqm.iqm_provider import facade_names
from iqm.station_control.client.job_trackers import CircuitJobTracker
from iqm.station_control.interface.errors import IQMServerError
from iqm.station_control.interface.models import CircuitJobDefinition
from iqm.station_control.interface.models.jobs_new import JobData
from iqm.station_control.interface.models.observation import ObservationBase

URL = "https://iqm.invalid"
CURRENT_CALIBRATION = UUID(int=1)
TWO_QUBIT_GATES = {"cz": np.diag([1, 1, 1, -1]), "move": np.eye(4)[[0, 2, 1, 3]]}


class StandInServer:
    """Gates are perfect, whatever the metrics say, and readout errs as they say.

    Attributes:
        requests: Every job received.
        fates: The status of jobs that are not to complete, by their place in ``requests``.
        cz_fidelity: By pair of names; 0.99 if left out, and unreported if None.
        readout: The chances of 1 for 0 and of 0 for 1, by name; none if left out.
        mid_circuit_readout: If not empty, the metrics give these for ``measure``, and those of
            ``readout`` for ``measure_fidelity``, as a chip that has both does.
        heralded_readout: If not empty, the errors of a heralded job, which the metrics list too.
        reverses_metrics: Whether to list the metrics in the opposite order.
        suffixes: What the name of a two-qubit gate's fidelity ends in, by gate.
        heralding_loss: The share of shots that heralding discards.
    """

    def __init__(self, chip="garnet"):
        self.architecture = facade_names[f"facade_{chip}"].architecture
        self.client = SimpleNamespace(quantum_computer="stand-in")
        self.requests, self.timeslots, self.ids = [], [], []
        self.fates, self.cz_fidelity, self.readout = {}, {}, {}
        self.mid_circuit_readout, self.heralded_readout = {}, {}
        self.reverses_metrics, self.suffixes = False, {}
        self.heralding_loss = 0.1
        self.rng = np.random.default_rng(0)

    def iqm_client(self):
        return IQMClient(executor=self, storage=self)

    def backend(self):
        return IQMBackend(self.iqm_client())

    def fail(self, method, error, *, times=math.inf, after=0):
        """Have a method raise ``error`` so many ``times``, ``after`` some calls that succeed."""
        answer, calls = getattr(self, method), count()

        def flaky(*arguments, **keywords):
            if after <= next(calls) < after + times:
                raise error
            return answer(*arguments, **keywords)

        setattr(self, method, flaky)

    def mend(self, method):
        delattr(self, method)

    def gates(self, name):
        """The loci of every such instruction received."""
        circuits = [circuit for request in self.requests for circuit in request.circuits]
        return [step.locus for c in circuits for step in c.instructions if step.name == name]

    # The client's storage.

    def get_dynamic_quantum_architecture(self, calibration):
        chosen = CURRENT_CALIBRATION if calibration == "default" else calibration
        return self.architecture.model_copy(update={"calibration_set_id": chosen})

    def get_calibration_set(self, _):
        values = {f"controllers.{qubit}.drive.frequency": 4e9 for qubit in self.architecture.qubits}
        values["characterization.model.QB1.t1_time"] = 4e-5
        for gate, info in self.architecture.gates.items():
            values |= {f"gates.{gate}.__fake.{'__'.join(at)}.duration": 4e-8 for at in info.loci}
        return _observations(values)

    def get_calibration_set_quality_metric_set(self, _):
        values, readouts = {}, {("measure", ""): self.readout}
        if self.mid_circuit_readout:
            readouts["measure", ""] = self.mid_circuit_readout
            readouts["measure_fidelity", ""] = self.readout
        if self.heralded_readout:
            readouts["measure", ":herald=measure.constant"] = self.heralded_readout
        for qubit in self.architecture.qubits:
            for (gate, suffix), errors in readouts.items():
                up, down = errors.get(qubit, (0.0, 0.0))
                ssro = {"error_0_to_1": up, "error_1_to_0": down, "fidelity": 1 - (up + down) / 2}
                for name, value in ssro.items():
                    values[f"metrics.ssro.{gate}.__fake.{qubit}.{name}{suffix}"] = value
            values[f"metrics.rb.prx.__fake.{qubit}.fidelity"] = 0.999
        for gate in TWO_QUBIT_GATES.keys() & self.architecture.gates.keys():
            for pair in self.architecture.gates[gate].loci:
                fidelity = self.cz_fidelity.get(pair, self.cz_fidelity.get(pair[::-1], 0.99))
                if fidelity is not None:
                    name = f"metrics.irb.{gate}.__fake.{'__'.join(pair)}.fidelity"
                    values[name + self.suffixes.get(gate, "")] = fidelity
        return _observations(dict(reversed(values.items())) if self.reverses_metrics else values)

    # The client's executor.

    def submit_job(self, definition, *, use_timeslot=False):
        self.requests.append(CircuitJobDefinition.model_validate_json(definition.model_dump_json()))
        self.timeslots.append(use_timeslot)
        self.ids.append(uuid4())
        if self.fates.get(len(self.ids) - 1) == "unanswered":
            raise ConnectionResetError("the line went dead")
        data = JobData(id=self.ids[-1], type="circuit", status="waiting")
        return CircuitJobTracker(job_data=data, _payload=definition, _executor=self)

    def get_job(self, job_id):
        status = self.fates.get(self.ids.index(job_id), "completed")
        errors = [IQMServerError(source="iqm-server", message="the fridge is warm")]
        return JobData(
            id=job_id, type="circuit", status=status, errors=errors * (status == "failed")
        )

    def get_job_payload(self, job_id, job_type):
        return self.requests[self.ids.index(job_id)]

    def get_artifact_measurements(self, job_id):
        request = self.requests[self.ids.index(job_id)]
        shots, readout = request.shots, self.readout
        if request.heralding_mode == "zeros":
            shots -= round(self.heralding_loss * shots)
            readout = self.heralded_readout or readout
        return [self._simulate(c.instructions, shots, readout) for c in request.circuits]

    def _simulate(self, instructions, shots, readout):
        steps = [step for step in instructions if step.name != "barrier"]
        names = sorted({name for step in steps for name in step.locus})
        state = np.eye(1, 2 ** len(names), dtype=complex).reshape((2,) * len(names))
        for step in steps:
            if step.name != "measure":
                axes = [names.index(name) for name in step.locus]
                front = np.moveaxis(state, axes, range(len(axes)))
                matrix = _prx(**step.args) if step.name == "prx" else TWO_QUBIT_GATES[step.name]
                front = (matrix @ front.reshape(len(matrix), -1)).reshape(front.shape)
                state = np.moveaxis(front, range(len(axes)), axes)
        outcomes = self.rng.choice(state.size, shots, p=abs(state.ravel()) ** 2)
        bits = dict(zip(names, np.unravel_index(outcomes, state.shape), strict=True))
        results = {}
        for step in steps:
            if step.name == "measure":
                [name] = step.locus
                wrong = self.rng.random(shots) < np.take(readout.get(name, (0, 0)), bits[name])
                results[step.args["key"]] = (bits[name] ^ wrong)[:, None].tolist()
        return results


def _prx(angle, phase):
    off = -1j * np.sin(angle / 2) * np.exp([-1j * phase, 1j * phase])
    return np.array([[np.cos(angle / 2), off[0]], [off[1], np.cos(angle / 2)]])


def _observations(values):
    listed = [ObservationBase(dut_field=name, value=v, unit="") for name, v in values.items()]
    return SimpleNamespace(observations=listed)
