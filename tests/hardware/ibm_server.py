"""IBM's service on loopback, for its real client to log in to and send jobs to over HTTP.

The computer is a line of five qubits, with the calibration of Qiskit's fake of Manila. Gates are
perfect, and readout errs as the backend's properties say.
"""

import base64
import json
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from ibm_cloud_sdk_core import IAMTokenManager
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.accounts.account import CloudAccount
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from tests.hardware.loopback import API_KEY, Service, listening

NAME = "ibm_standin"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
SECOND_INSTANCE = INSTANCE.replace(":instance:", ":second:")
ROUTES = {
    "POST /identity/token": "log_in",
    "GET /instances/usage": "usage",
    "GET /backends": "backends",
    f"GET /backends/{NAME}/configuration": "configuration",
    f"GET /backends/{NAME}/properties": "properties",
    f"GET /backends/{NAME}/status": "backend_status",
    "POST /jobs": "submit",
    "GET /jobs": "search",
    r"GET /jobs/job(\d+)": "job",
    r"GET /jobs/job(\d+)/results": "results",
}


class Cloud(Service):
    """What the server knows and does.

    Attributes:
        jobs: The body of every post that started a job.
        payers: The instance that each job was posted to, which alone can see it.
        fates: The status of jobs that are not to complete, by their place in ``jobs``.
        slow_gates: Further one-qubit gates that the calibration lists, each of a microsecond.
        readout: Each qubit's chances of 1 for 0 and of 0 for 1.
    """

    def __init__(self):
        encode = partial(json.dumps, cls=RuntimeEncoder)
        super().__init__(ROUTES, encode, refusal={"errors": [{"message": f"no, {API_KEY}"}]})
        self.jobs, self.payers, self.fates, self.slow_gates = [], {}, {}, []
        self.readout = [(0.01, 0.12), (0.08, 0.02), (0.0, 0.1), (0.02, 0.15), (0.03, 0.09)]
        self.rng = np.random.default_rng(0)

    def pubs(self, place):
        """Each circuit of a job, with its parameters and its shots."""
        return json.loads(json.dumps(self.jobs[place]), cls=RuntimeDecoder)["params"]["pubs"]

    def log_in(self, _):
        claims = {"iat": int(time.time()), "exp": int(time.time()) + 3600}
        parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims, {}))
        token = ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in parts)
        return {"access_token": token}

    def usage(self, _):
        return {}

    def backends(self, _):
        return {"devices": [{"name": NAME}]}

    def configuration(self, _):
        configuration = _read(FakeManilaV2.conf_filename) | {"backend_name": NAME}
        for name in self.slow_gates:
            configuration["basis_gates"].append(name)
            loci = [[qubit] for qubit in range(len(self.readout))]
            configuration["gates"].append(
                {"name": name, "parameters": [], "qasm_def": None, "coupling_map": loci}
            )
        return configuration

    def properties(self, _):
        properties = _read(FakeManilaV2.props_filename)
        for figures, (up, down) in zip(properties["qubits"], self.readout, strict=True):
            ours = {"prob_meas1_prep0": up, "prob_meas0_prep1": down}
            for figure in figures:
                figure["value"] = ours.get(figure["name"], figure["value"])
        length = {"date": properties["last_update_date"], "name": "gate_length", "unit": "us"}
        properties["gates"] += [
            {"gate": name, "qubits": [qubit], "parameters": [length | {"value": 1}]}
            for name in self.slow_gates
            for qubit in range(len(self.readout))
        ]
        return properties

    def backend_status(self, _):
        return {"state": True, "status": "active"}

    def submit(self, request):
        self.payers[len(self.jobs)] = request.headers["Service-CRN"]
        self.jobs.append(json.loads(request.body))
        return {"id": f"job{len(self.jobs) - 1}", "backend": NAME}

    def search(self, request):
        tagged = [k for k, job in enumerate(self.jobs) if job["tags"] == request.query["tags"]]
        jobs = [job for place in tagged if (job := self.job(request, place))]
        return {"jobs": jobs, "count": len(jobs)}

    def job(self, request, place):
        place = int(place)
        if self.payers.get(place, INSTANCE) != request.headers["Service-CRN"]:
            return None
        state = {"status": self.fates.get(place, "Completed"), "reason": "the fridge is warm"}
        about = {"backend": NAME, "program": {"id": "sampler"}, "tags": self.jobs[place]["tags"]}
        return {"id": f"job{place}", "state": state, **about}

    def results(self, _, place):
        pubs = self.pubs(int(place))
        sampler = StatevectorSampler(seed=self.rng)
        result = sampler.run([(circuit, None, shots) for circuit, _, shots in pubs]).result()
        for (circuit, *_), outcome in zip(pubs, result, strict=True):
            [register] = outcome.data.values()
            bits = register.to_bool_array(order="little")
            for step in circuit.get_instructions("measure"):
                qubit, bit = (circuit.find_bit(b).index for b in step.qubits + step.clbits)
                errors = np.take(self.readout[qubit], bits[:, bit].astype(int))
                bits[:, bit] ^= self.rng.random(len(bits)) < errors
            register.array[:] = BitArray.from_bool_array(bits, order="little").array
        return result


def _read(name):
    return json.loads(Path(FakeManilaV2.dirname, name).read_text())


@contextmanager
def serving():
    """A :class:`Cloud`, to which ``QiskitRuntimeService()`` leads as the saved account would."""
    cloud = Cloud()
    with listening(cloud) as patch:
        _log_in_at(cloud.url, patch)
        yield cloud


def _log_in_at(url, patch):
    """The client has fixed hosts for its tokens and its list of instances, whatever its URL."""

    def token_manager(key, **options):
        return IAMTokenManager(key, **options | {"url": url})

    patch.setattr("qiskit_ibm_runtime.api.auth.IAMTokenManager", token_manager)
    instances = [{"crn": INSTANCE, "name": "ours"}, {"crn": SECOND_INSTANCE, "name": "theirs"}]
    patch.setattr(CloudAccount, "list_instances", lambda _: instances)
    account = {"channel": "ibm_quantum_platform", "token": API_KEY, "instance": INSTANCE}
    service = partial(QiskitRuntimeService, **account, url=url, url_resolver=lambda *_: url)
    patch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", service)
