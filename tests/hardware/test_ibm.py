"""IBM's real client, against a server on loopback that loses answers, stalls and refuses."""

import json
import threading
import tomllib
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import qiskit_ibm_runtime
from packaging.requirements import Requirement
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService

from pl_vdsp.hardware import (
    JobError,
    LostShotsWarning,
    QiskitDevice,
    collect,
    collect_counts,
    expected_fidelity,
    run,
)
from tests.hardware.ibm_server import INSTANCE, NAME, SECOND_INSTANCE, serving
from tests.hardware.loopback import API_KEY
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, LOPSIDED_STATE, execute, total_variation
from tests.test_layers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.* too sparse for M3")


@pytest.fixture(autouse=True)
def cloud():
    with serving() as cloud:
        yield cloud


@pytest.fixture
def backend(cloud):
    return qiskit_ibm_runtime.QiskitRuntimeService().backend(NAME)


def run_lopsided(backend, **options):
    options = {"shots": 4000, "twirls": 2, "seed": 0} | options
    return run(LOPSIDED_STATE, backend, preparation=LOPSIDED, **options)


def is_right(result):
    return total_variation(result.distribution, LOPSIDED_ODDS) < 0.03


def recorded_jobs(error):
    return json.loads(Path(error.record).read_text())["jobs"]


@pytest.mark.parametrize("twirls", [0, 4])
def test_the_real_backend_class_runs_with_twirling_and_m3(cloud, backend, twirls):
    assert type(backend) is IBMBackend
    result = run_lopsided(backend, twirls=twirls)
    assert (len(cloud.jobs), len(cloud.pubs(0)), result.shots) == (1, twirls or 1, 4000)
    assert cloud.pubs(0)[0][0].num_nonlocal_gates() == LOPSIDED.cx_count
    assert is_right(result)
    assert total_variation(result.raw_distribution, LOPSIDED_ODDS) > 0.06
    assert cloud.calls["log_in"] == 1


def test_the_device_runs_there_by_name_with_decoupling(cloud):
    device = QiskitDevice(list("ab"), NAME, m3=True, dynamical_decoupling=True)
    signs = execute(device, [qml.X("b")], qml.expval(qml.Z("a")), qml.expval(qml.Z("b")))
    assert signs == pytest.approx([1, -1], abs=0.06)
    assert cloud.jobs[0]["params"]["options"]["dynamical_decoupling"] == {"enable": True}


def test_m3_follows_readout_errors_that_drift(cloud):
    device = QiskitDevice(1, NAME, m3=True, layout=[0])
    for down in 0.05, 0.3:
        cloud.readout[0] = (0.01, down)
        sign = execute(device, [qml.X(0)], qml.expval(qml.Z(0)), shots=8000)
        assert sign == pytest.approx(-1, abs=0.05)


def test_the_circuits_of_a_job_have_equal_shots_as_newer_clients_require(cloud):
    result = run_lopsided(NAME, twirls=4, shots=4002)
    sent = [[shots for *_, shots in cloud.pubs(place)] for place in range(len(cloud.jobs))]
    assert sent == [[1001, 1001], [1000, 1000]]
    assert (result.shots, result.lost_shots, is_right(result)) == (4002, 0, True)
    assert collect(result.record).counts == result.counts


@pytest.mark.parametrize("max_shots", [None, 50_000_000])
def test_no_job_passes_ten_million_shots(cloud, tmp_path, max_shots):
    cloud.faults["submit"] = [400]
    device = QiskitDevice(1, NAME, record=tmp_path / "jobs", max_shots=max_shots)
    with pytest.raises(JobError) as caught:
        execute(device, [qml.RX(np.linspace(1, 2, 6), 0)], qml.probs(), shots=2_000_000)
    assert [sum(job["shots"]) for job in recorded_jobs(caught.value)] == [10_000_000, 2_000_000]


def test_a_failed_job_is_named_and_not_sent_again(cloud):
    cloud.fates = {0: "Failed"}
    with pytest.raises(JobError, match=r"Job job0 gave no result.*the fridge is warm"):
        run_lopsided(NAME, max_circuits=1, shots=20)
    assert len(cloud.jobs) == 1


def test_a_job_is_collected_after_a_night_in_the_queue(cloud, sleeps):
    cloud.fates = {0: "Queued"}
    with pytest.raises(JobError, match="didn't finish in 60 seconds") as caught:
        run_lopsided(NAME, timeout=60)
    cloud.fates.clear()
    assert is_right(collect(caught.value.record))
    assert len(cloud.jobs) == 1


@pytest.mark.parametrize("fault", [500, 503, 504, 524, "dropped", "empty"])
def test_a_job_whose_answer_is_lost_is_posted_once_and_found_by_its_tag(cloud, fault):
    cloud.faults["submit"] = [None, fault]
    with pytest.raises(JobError, match=r"did not confirm.*not sent again") as caught:
        run_lopsided(NAME, twirls=3, max_circuits=1, shots=30)
    with pytest.warns(LostShotsWarning, match="10 of 30 shots are missing"):
        result = collect(caught.value.record)
    assert [job.id for job in result.jobs] == ["job0", "job1"]
    assert cloud.calls["submit"] == 2


@pytest.mark.parametrize("client_switches", [False, True], ids=["0.45", "0.52"])
@pytest.mark.parametrize("given", [None, "another instance's backend"])
def test_a_job_on_a_second_instance_is_posted_there_once_and_collected(
    cloud, monkeypatch, client_switches, given
):
    def switch_and_run(service, *arguments, **keywords):
        service._active_api_client = service._api_clients[service.backend(name=NAME)._instance]
        return plain_run(service, *arguments, **keywords)

    plain_run, service = QiskitRuntimeService._run, qiskit_ibm_runtime.QiskitRuntimeService()
    if client_switches:
        monkeypatch.setattr(QiskitRuntimeService, "_run", switch_and_run)
    second = service.backend(NAME, instance=SECOND_INSTANCE)
    first = service.backend(NAME, instance=INSTANCE)  # This leaves the first one's client in use.
    cloud.faults["submit"] = [504]
    with pytest.raises(JobError, match="did not confirm") as caught:
        run_lopsided(second)
    assert cloud.payers == {0: SECOND_INSTANCE}
    assert is_right(collect(caught.value.record, given and first))


@pytest.mark.parametrize("route", ["usage", "backend_status"])
@pytest.mark.parametrize("status", [429, 503])
def test_a_read_before_the_post_is_tried_again(cloud, backend, route, status):
    cloud.faults[route] = [status]
    assert run_lopsided(backend, shots=10).shots == 10
    assert (cloud.faults[route], cloud.calls["submit"]) == ([], 1)


def test_a_slow_gate_in_the_calibration_does_not_count(cloud):
    plain = expected_fidelity(LOPSIDED, NAME)
    cloud.slow_gates = ["xslow"]
    backend = qiskit_ibm_runtime.QiskitRuntimeService().backend(NAME)
    assert backend.target["xslow"][0,].duration == pytest.approx(1e-6)
    assert expected_fidelity(LOPSIDED, backend) == plain


def test_the_users_own_posts_keep_their_retries(cloud, backend):
    run_lopsided(backend, shots=10)
    cloud.faults["submit"] = [504]
    qiskit_ibm_runtime.SamplerV2(backend).run([cloud.pubs(0)[0][0]], shots=1)
    assert cloud.calls["submit"] == 3


def test_collect_reports_every_job_with_the_tag_and_uses_those_that_are_done(cloud):
    cloud.faults["submit"] = [504]
    with pytest.raises(JobError) as caught:
        run_lopsided(NAME)
    cloud.jobs *= 4  # As a proxy that repeats a request would leave them.
    cloud.fates = {0: "Failed", 2: "Queued"}
    listed = r"4 jobs marked .* job0 \(ERROR\), job1 \(DONE\), job2 \(QUEUED\), job3 \(DONE\)"
    with pytest.warns(UserWarning, match=listed):
        result = collect(caught.value.record)
    assert sorted(job.id for job in result.jobs) == ["job1", "job3"]
    assert (result.shots, result.missing_shots, is_right(result)) == (8000, 0, True)
    assert collect(caught.value.record).counts == result.counts


@pytest.mark.parametrize(
    ("route", "status"),
    [("submit", 400), ("submit", 401), ("submit", 429), ("usage", 403), ("backend_status", 404)],
)
def test_a_job_that_is_refused_or_never_posted_is_said_to_be_unsent(cloud, backend, route, status):
    cloud.faults[route] = [status]
    with pytest.raises(JobError, match=f"was not sent.*{status}.*remains unsent") as caught:
        run_lopsided(backend)
    assert API_KEY not in str(caught.value)
    assert [job["sent"] for job in recorded_jobs(caught.value)] == [False]
    with pytest.raises(JobError, match="never sent"):
        collect(caught.value.record)
    assert not cloud.jobs


@pytest.mark.parametrize("fault", ["empty", "cut", "dropped", 404, 503])
def test_a_result_that_is_lost_once_is_read_again(cloud, fault):
    cloud.faults["results"] = [fault]
    assert is_right(run_lopsided(NAME))
    assert (cloud.calls["submit"], cloud.calls["results"]) == (1, 2)


@pytest.fixture
def short_limits(monkeypatch):
    """Makes a test wait for a stalled request no longer than the timeout that it gives."""
    with monkeypatch.context() as patch:
        patch.setattr("pl_vdsp._backends.reads.GRACE", 0.01)
        patch.setattr("pl_vdsp.hardware._jobs.waiting.BRIEFLY", 0.01)
        patch.setattr("pl_vdsp.hardware._jobs.sending.SHORTEST_SEND", 0.01)
        yield patch


@pytest.mark.parametrize("route", ["job", "results"])
def test_the_timeout_ends_a_read_that_stalls(cloud, short_limits, route):
    short_limits.setattr("pl_vdsp.hardware._jobs.sending.SHORTEST_SEND", 60)
    cloud.faults[route] = ["stalled"]
    with pytest.raises(JobError, match="could not be read: no answer came") as caught:
        run_lopsided(NAME, timeout=1)
    short_limits.undo()
    assert sum(collect_counts(caught.value.record)[0].values()) == 4000


def test_without_a_timeout_a_read_that_stalls_is_tried_again(cloud, backend, monkeypatch):
    monkeypatch.setattr("pl_vdsp._backends.reads.STALL", 1)
    cloud.faults["job"] = ["stalled"]
    assert is_right(run_lopsided(backend))
    assert not cloud.faults["job"]


def test_the_timeout_ends_a_post_that_stalls(cloud, short_limits):
    cloud.faults["submit"] = ["stalled"]
    with pytest.raises(JobError, match="did not confirm a job: no answer came") as caught:
        run_lopsided(NAME, timeout=2)
    short_limits.undo()
    assert is_right(collect(caught.value.record))
    assert cloud.calls["submit"] == 1


def test_a_job_that_was_said_to_be_unsent_is_not_posted_later(cloud, short_limits):
    cloud.faults["usage"] = ["stalled"]
    with pytest.raises(JobError, match="remains unsent"):
        run_lopsided(NAME, timeout=0.3)
    senders = [thread for thread in threading.enumerate() if thread.name.startswith("pl-vdsp")]
    cloud.resume.set()
    for thread in senders:
        thread.join(10)
    assert (cloud.calls["backend_status"], cloud.calls["submit"]) == (1, 0)


def test_m3_is_installed_without_any_extra():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert "mthree" in {Requirement(line).name for line in project["dependencies"]}
