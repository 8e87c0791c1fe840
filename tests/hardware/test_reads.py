"""A read that fails is tried again, and no failure shows a token."""

import json
import threading
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer

import pennylane as qml
import pytest
from exa.common.errors.iqm_error import AuthenticationError, SystemUnavailableError
from iqm.qiskit_iqm import IQMProvider
from qiskit_aer import AerJob, AerSimulator

from pl_vdsp._cli import main
from pl_vdsp.hardware import JobError, collect, run
from tests.hardware.iqm_server import URL
from tests.hardware.states import LOPSIDED, LOPSIDED_STATE, execute, iqm

TOKEN = "opensesame"


def flip(device):
    return execute(device, [qml.X(0)], qml.counts(), shots=3)


@pytest.mark.parametrize(
    "method", ["get_job", "get_artifact_measurements", "get_calibration_set_quality_metric_set"]
)
@pytest.mark.parametrize(
    "error", [ConnectionResetError(), SystemUnavailableError("busy")], ids=repr
)
def test_failed_reads_are_retried_with_back_off_and_nothing_is_sent_again(
    server, sleeps, method, error
):
    server.fail(method, error, times=4)
    assert flip(iqm(server.backend(), m3=False)) == {"100": 3}
    assert sleeps == pytest.approx([0.02, 0.04, 0.08, 0.16])
    assert len(server.requests) == 1


@pytest.mark.parametrize(("timeout", "waited"), [(300, 300), (None, 3600)])
def test_reads_are_retried_until_the_timeout(server, sleeps, caplog, timeout, waited):
    server.fail("get_job", ConnectionResetError("the line went dead"))
    with pytest.raises(JobError, match="could not be read: the line went dead") as caught:
        flip(iqm(server.backend(), timeout=timeout))
    assert (sum(sleeps), max(sleeps)) == pytest.approx((waited, 10))
    assert caplog.text.count("Still trying") == 1
    server.mend("get_job")
    assert caught.value.job.wait() == [{"100": 3}]


def test_a_failed_poll_is_retried_on_any_backend(monkeypatch, sleeps):
    def fail_once(job):
        if sleeps:
            return status(job)
        raise RuntimeError("no answer")

    status = AerJob.status
    monkeypatch.setattr(AerJob, "status", fail_once)
    assert flip(iqm(AerSimulator())) == {"100": 3}
    assert len(sleeps) == 1


def test_a_token_that_expires_ends_the_wait_soon(server, sleeps):
    server.fail("get_job", AuthenticationError("expired"))
    with pytest.raises(JobError, match=r"credentials were refused \(expired\)"):
        flip(iqm(server.backend()))
    assert sum(sleeps) < 1


def everything_in(error):
    """All the text that an error carries, in causes that a traceback hides too."""
    if error is None:
        return ""
    own = "".join(traceback.format_exception(error)) + repr(error.args)
    return own + everything_in(error.__cause__) + everything_in(error.__context__)


@pytest.mark.parametrize(
    "method",
    ["get_dynamic_quantum_architecture", "submit_job", "get_job", "get_artifact_measurements"],
)
@pytest.mark.parametrize("source", ["variable", "file"])
@pytest.mark.usefixtures("connections", "sleeps")
def test_no_error_or_record_holds_a_token(server, monkeypatch, tmp_path, method, source):
    (tmp_path / "tokens").write_text(json.dumps({"access_token": TOKEN}))
    monkeypatch.setenv(
        *("IQM_TOKEN", f"{TOKEN}\r")
        if source == "variable"
        else ("IQM_TOKENS_FILE", str(tmp_path / "tokens"))
    )
    server.fail(method, RuntimeError(f"rejected {TOKEN + chr(13)!r}"))
    record = tmp_path / "record"
    with pytest.raises((JobError, ConnectionError), match=r"rejected '\*\*\*") as caught:
        run(LOPSIDED_STATE, URL, preparation=LOPSIDED, twirls=0, shots=9, timeout=1, record=record)
    assert TOKEN not in everything_in(caught.value)
    if record.exists():
        with pytest.raises(JobError) as caught:
            collect(record, timeout=1)
        assert TOKEN not in everything_in(caught.value) + record.read_text()


@pytest.fixture
def doorman(monkeypatch):
    """The URL of a server in this process that answers 401, and the tokens that it was shown."""
    shown = []

    class Refusal(BaseHTTPRequestHandler):
        def do_GET(self):
            shown.append(self.headers["Authorization"].removeprefix("Bearer "))
            self.send_response(401)
            self.end_headers()
            self.wfile.write(json.dumps({"message": f"{shown[-1]} is\nunknown"}).encode())

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Refusal) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{http.server_port}", shown
        http.shutdown()


@pytest.mark.parametrize("token", [TOKEN, f"{TOKEN}\r", f" {TOKEN}\r\n", f"{TOKEN}\n{TOKEN}"])
@pytest.mark.usefixtures("sleeps")
def test_the_real_client_being_refused_is_one_line(doorman, monkeypatch, capsys, tmp_path, token):
    url, shown = doorman
    monkeypatch.setenv("IQM_TOKEN", token)
    monkeypatch.chdir(tmp_path)
    assert main(["run", "ricker2d", "--qubits", "2", "--backend", url]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert TOKEN not in line
    if token.strip() == TOKEN:
        assert "credentials were refused" in line
        assert set(shown) == {TOKEN}


@pytest.mark.usefixtures("connections")
def test_a_token_given_straight_to_the_client_is_hidden_too(server):
    server.client._token = "abracadabra"
    server.fail("submit_job", RuntimeError("rejected abracadabra"))
    with pytest.raises(JobError, match=r"rejected \*\*\*"):
        flip(iqm(IQMProvider(URL).get_backend()))
