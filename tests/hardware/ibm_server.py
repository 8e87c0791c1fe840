"""IBM's service in this process, for the real IBMBackend, SamplerV2 and RuntimeJobV2 to talk to.

It takes the place of their HTTP client. A job passes through JSON, as on the wire, and is checked
by IBM's own code. Gates are perfect, and readout errs as the backend's properties say.
"""

import json
from pathlib import Path

import numpy as np
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

NAME = "ibm_standin"
#: Each qubit's chances of 1 for 0 and of 0 for 1.
READOUT = [(0.01, 0.12), (0.08, 0.02), (0.0, 0.1), (0.02, 0.15), (0.03, 0.09)]


class StandInService(QiskitRuntimeService):
    """The real service, but for logging in and listing backends."""

    def __init__(self):
        self._active_api_client = self.cloud = Cloud()
        self._channel, self._backend_configs = "ibm_quantum_platform", {}

    def usage(self):
        return {}

    def backend(self, name=NAME):
        return self._create_backend_obj(name, instance=None, use_fractional_gates=False)


class Cloud:
    """A line of five qubits, with the calibration of Qiskit's fake of Manila.

    Attributes:
        requests: The parameters of every job received.
        fates: The status of jobs that are not to complete, by their place in ``requests``.
    """

    _instance = None

    def __init__(self):
        self.requests, self.tags, self.fates = [], [], {}
        self.rng = np.random.default_rng(0)

    def backend_configuration(self, backend_name, calibration_id):
        return _read(FakeManilaV2.conf_filename) | {"backend_name": backend_name}

    def backend_properties(self, name, datetime, calibration_id):
        properties = _read(FakeManilaV2.props_filename)
        for figures, (up, down) in zip(properties["qubits"], READOUT, strict=True):
            ours = {"prob_meas1_prep0": up, "prob_meas0_prep1": down}
            for figure in figures:
                figure["value"] = ours.get(figure["name"], figure["value"])
        return properties

    def backend_status(self, name):
        state = {"operational": True, "pending_jobs": 0, "status_msg": "active"}
        return {"backend_name": name, "backend_version": "1.0.0", **state}

    def program_run(self, *, backend_name, params, job_tags, **_):
        self.requests.append(json.loads(json.dumps(params, cls=RuntimeEncoder), cls=RuntimeDecoder))
        self.tags.append(job_tags)
        if self.fates.get(len(self.tags) - 1) == "unanswered":
            del self.fates[len(self.tags) - 1]
            raise ConnectionResetError("the line went dead")
        return {"id": f"job{len(self.tags) - 1}", "backend": backend_name}

    def job_get(self, job_id, exclude_params=True):
        place = int(job_id.removeprefix("job"))
        state = {"status": self.fates.get(place, "Completed"), "reason": "the fridge is warm"}
        about = {"backend": NAME, "program": {"id": "sampler"}, "tags": self.tags[place]}
        return {"id": job_id, "state": state, **about}

    def jobs_get(self, *, job_tags, **_):
        jobs = [self.job_get(f"job{k}") for k, tags in enumerate(self.tags) if tags == job_tags]
        return {"jobs": jobs, "count": len(jobs)}

    def job_results(self, job_id):
        pubs = self.requests[int(job_id.removeprefix("job"))]["pubs"]
        sampler = StatevectorSampler(seed=self.rng)
        result = sampler.run([(circuit, None, shots) for circuit, _, shots in pubs]).result()
        for (circuit, *_), outcome in zip(pubs, result, strict=True):
            [register] = outcome.data.values()
            bits = register.to_bool_array(order="little")
            for step in circuit.get_instructions("measure"):
                qubit, bit = (circuit.find_bit(b).index for b in step.qubits + step.clbits)
                errors = np.take(READOUT[qubit], bits[:, bit].astype(int))
                bits[:, bit] ^= self.rng.random(len(bits)) < errors
            register.array[:] = BitArray.from_bool_array(bits, order="little").array
        return json.dumps(result, cls=RuntimeEncoder)


def _read(name):
    return json.loads(Path(FakeManilaV2.dirname, name).read_text())
