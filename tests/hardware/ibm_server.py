"""IBM's service on loopback, for its real client to log in to and send jobs to over HTTP.

The computer is a line of five qubits, with the calibration of Qiskit's fake of Manila. Gates are
perfect, and readout errs as the backend's properties say.
"""

import base64
import json
import re
import socket
import threading
import time
from collections import Counter, defaultdict
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from ibm_cloud_sdk_core import IAMTokenManager
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_ibm_runtime import QiskitRuntimeService, RuntimeDecoder, RuntimeEncoder
from qiskit_ibm_runtime.accounts.account import CloudAccount
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

NAME = "ibm_standin"
API_KEY = "opensesame"
INSTANCE = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
#: The method of :class:`Cloud` that answers each request.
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


class Cloud:
    """What the server knows and does.

    Attributes:
        jobs: The body of every post that started a job.
        calls: How many requests each route has had.
        fates: The status of jobs that are not to complete, by their place in ``jobs``.
        readout: Each qubit's chances of 1 for 0 and of 0 for 1.
        faults: For each route, what befalls its next requests. A status below 500 refuses one.
            The others come after the work is done: a status of 500 or more, a connection that is
            "dropped", an answer that is "empty", "cut" short or "stalled", or None for no fault.
        resume: Ends every stall.
    """

    def __init__(self):
        self.jobs, self.calls, self.fates, self.faults = [], Counter(), {}, defaultdict(list)
        self.readout = [(0.01, 0.12), (0.08, 0.02), (0.0, 0.1), (0.02, 0.15), (0.03, 0.09)]
        self.resume = threading.Event()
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
        return _read(FakeManilaV2.conf_filename) | {"backend_name": NAME}

    def properties(self, _):
        properties = _read(FakeManilaV2.props_filename)
        for figures, (up, down) in zip(properties["qubits"], self.readout, strict=True):
            ours = {"prob_meas1_prep0": up, "prob_meas0_prep1": down}
            for figure in figures:
                figure["value"] = ours.get(figure["name"], figure["value"])
        return properties

    def backend_status(self, _):
        return {"state": True, "status": "active"}

    def submit(self, body):
        self.jobs.append(json.loads(body))
        return {"id": f"job{len(self.jobs) - 1}", "backend": NAME}

    def search(self, query):
        tags = parse_qs(query)["tags"]
        jobs = [self.job("", place) for place, job in enumerate(self.jobs) if job["tags"] == tags]
        return {"jobs": jobs, "count": len(jobs)}

    def job(self, _, place):
        state = {"status": self.fates.get(place, "Completed"), "reason": "the fridge is warm"}
        about = {"backend": NAME, "program": {"id": "sampler"}, "tags": self.jobs[place]["tags"]}
        return {"id": f"job{place}", "state": state, **about}

    def results(self, _, place):
        pubs = self.pubs(place)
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


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._serve(urlsplit(self.path).query)

    def do_POST(self):
        self._serve(self.rfile.read(int(self.headers["Content-Length"])))

    def _serve(self, content):
        cloud, request = self.server.cloud, f"{self.command} {urlsplit(self.path).path}"
        [(route, match)] = [(r, m) for p, r in ROUTES.items() if (m := re.fullmatch(p, request))]
        cloud.calls[route] += 1
        fault = cloud.faults[route].pop(0) if cloud.faults[route] else None
        if isinstance(fault, int) and fault < 500:
            self._answer(fault, json.dumps({"errors": [{"message": f"no, {API_KEY}"}]}))
            return
        answer = getattr(cloud, route)(content, *map(int, match.groups()))
        text = json.dumps(answer, cls=RuntimeEncoder)
        if fault == "stalled":
            cloud.resume.wait()
        if isinstance(fault, int):
            self._answer(fault, "<html>The gateway gave up.</html>")
        elif fault != "dropped":
            self._answer(200, {"empty": "", "cut": text[: len(text) // 2]}.get(fault, text))

    def _answer(self, status, text):
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(text.encode())))
            self.end_headers()
            self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    """A :class:`Cloud`, to which ``QiskitRuntimeService()`` leads as the saved account would."""
    earlier_threads = set(threading.enumerate())
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as http, pytest.MonkeyPatch.context() as p:
        http.cloud = Cloud()
        strays = _allow_only(http.server_address, p)
        _log_in_at(f"http://127.0.0.1:{http.server_port}", p)
        listener = threading.Thread(target=http.serve_forever, args=(0.01,))
        listener.start()
        try:
            yield http.cloud
        finally:
            # Requests that were given up end here, while they can still reach only this server.
            http.cloud.resume.set()
            for thread in set(threading.enumerate()) - earlier_threads - {listener}:
                if thread.daemon and thread.name.startswith("pl-vdsp"):
                    thread.join(10)
            http.shutdown()
    assert not strays


def _allow_only(address, patch):
    """Refuse any other address before it is even looked up. Returns those that were refused."""
    strays, look_up = [], socket.getaddrinfo

    def checked(host, port, *arguments, **keywords):
        if (host, port) != address:
            strays.append((host, port))
            raise PermissionError(f"A test may not reach {host}.")
        return look_up(host, port, *arguments, **keywords)

    patch.setattr(socket, "getaddrinfo", checked)
    patch.setenv("no_proxy", "*")
    return strays


def _log_in_at(url, patch):
    """The client has fixed hosts for its tokens and its list of instances, whatever its URL."""

    def token_manager(key, **options):
        return IAMTokenManager(key, **options | {"url": url})

    patch.setattr("qiskit_ibm_runtime.api.auth.IAMTokenManager", token_manager)
    patch.setattr(CloudAccount, "list_instances", lambda _: [{"crn": INSTANCE, "name": "ours"}])
    account = {"channel": "ibm_quantum_platform", "token": API_KEY, "instance": INSTANCE}
    service = partial(QiskitRuntimeService, **account, url=url, url_resolver=lambda *_: url)
    patch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", service)
