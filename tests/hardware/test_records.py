"""Wherever a run stops, its record gives the shots that were paid for."""

import json
import shutil
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from uuid import UUID

import numpy as np
import pennylane as qml
import pytest
from iqm.iqm_client import IQMClient
from iqm.iqm_server_client.iqm_server_client import IQMServerClient

import pl_vdsp
from pl_vdsp.hardware import JobError, LostShotsWarning, collect, collect_counts, run
from pl_vdsp.hardware._jobs import record_file
from tests.hardware.iqm_server import URL
from tests.hardware.states import (
    LOPSIDED,
    LOPSIDED_ODDS,
    LOPSIDED_STATE,
    execute,
    iqm,
    total_variation,
)

pytestmark = pytest.mark.usefixtures("connections", "sleeps")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "record.json"


@pytest.fixture
def start(server, path):
    """Run the lopsided state, by default as two jobs of one twirl each, with biased readout."""
    server.readout = dict.fromkeys(server.architecture.qubits, (0.01, 0.15))

    def start(backend=URL, **options):
        options = {"shots": 8000, "twirls": 2, "max_circuits": 1, "record": path} | options
        return run(
            LOPSIDED_STATE, backend, preparation=LOPSIDED, heralding=False, seed=0, **options
        )

    return start


def is_right(result):
    return total_variation(result.distribution, LOPSIDED_ODDS) < 0.03


def test_a_run_that_is_stopped_while_it_waits_is_collected(server, start, path, connections):
    server.fail("get_job", KeyboardInterrupt(), after=1, times=1)
    with pytest.raises(KeyboardInterrupt) as caught:
        start(quantum_computer="garnet")
    assert str(path) in caught.value.__notes__[-1]
    result = collect(path)
    assert is_right(result)
    assert (result.shots, result.missing_shots, len(server.requests)) == (8000, 0, 2)
    assert connections[1:] == [{"iqm_server_url": URL, "quantum_computer": "garnet"}]
    assert collect(path).counts == result.counts
    assert len(connections) == 2  # The counts are in the record now.


@pytest.mark.parametrize("backend", [URL, "adonis"])
def test_a_finished_run_is_collected_as_it_was(start, path, backend):
    first, again = start(backend, shots=200), collect(path)
    assert (again.counts, again.qubits, again.backend) == (
        first.counts,
        first.qubits,
        first.backend,
    )
    assert (again.preparation, again.hellinger) == (LOPSIDED, first.hellinger)
    assert json.loads(path.read_text())["pl_vdsp_version"] == pl_vdsp.__version__


def test_the_record_names_the_computer_that_the_environment_chose(server, start, path, monkeypatch):
    def from_url(**arguments):
        server.client = IQMServerClient(**arguments)  # The real one picks the computer.
        return server.iqm_client()

    computers = [SimpleNamespace(alias=name) for name in ("garnet", "emerald")]
    monkeypatch.setattr(IQMServerClient, "_get_quantum_computers", lambda _: computers)
    monkeypatch.setattr(IQMServerClient, "_resolve_proxy_path", lambda *_: None)
    monkeypatch.setattr(IQMServerClient, "send_request", None)
    monkeypatch.setattr(IQMClient, "from_url", from_url)
    monkeypatch.setenv("IQM_QUANTUM_COMPUTER", "emerald")
    server.fates = {1: "waiting"}
    with pytest.raises(JobError, match="didn't finish"):
        start(timeout=60)
    assert json.loads(path.read_text())["backend"]["quantum_computer"] == "emerald"
    monkeypatch.delenv("IQM_QUANTUM_COMPUTER")
    server.fates.clear()
    assert is_right(collect(path))


def test_a_job_still_in_the_queue_can_be_collected_later(server, start, path):
    server.fates = {1: "waiting"}
    for attempt in lambda: start(timeout=60), lambda: collect(path, timeout=60):
        with pytest.raises(JobError, match="didn't finish") as caught:
            attempt()
        assert (caught.value.record, len(caught.value.finished)) == (str(path), 1)
    server.fates.clear()
    server.fail("get_dynamic_quantum_architecture", ConnectionResetError(), times=8)
    assert collect(path, timeout=60).shots == 8000


@pytest.mark.parametrize(
    ("writes", "sent", "shots", "gap"),
    [
        (1, 0, 0, "never sent"),
        (2, 1, 0, "no id came back"),
        (3, 1, 4000, "never sent"),
        (4, 1, 4000, "never sent"),
        (5, 2, 4000, "no id came back"),
    ],
)
def test_a_crash_before_any_write_loses_no_job(
    server, start, path, monkeypatch, writes, sent, shots, gap
):
    def save_or_die(record):
        if next(left, None) is None:
            raise SystemExit
        save(record)

    save, left = record_file.save, iter(range(writes))
    with monkeypatch.context() as patch:
        patch.setattr(record_file, "save", save_or_die)
        with pytest.raises(SystemExit):
            start()
    if shots:
        with pytest.warns(LostShotsWarning, match=f"4000 of 8000 shots are missing.*{gap}"):
            result = collect(path)
        # One twirl of a pair leaves readout biased, which M3 must allow for.
        assert (result.shots, result.missing_shots, is_right(result)) == (shots, 4000, True)
    else:
        with pytest.raises(JobError, match=f"no counts to collect.*{gap}"):
            collect(path)
    if gap == "no id came back":
        with pytest.warns(LostShotsWarning) if sent == 1 else nullcontext():
            result = collect(path, job_ids=[server.ids[-1]])
        assert (result.shots, is_right(result)) == (4000 * sent, True)
    assert len(server.requests) == sent


def test_the_id_of_another_runs_job_is_refused(server, start, path):
    other = start(record=False, twirls=0, shots=9)
    server.fates = {1: "unanswered"}
    with pytest.raises(JobError, match="did not confirm"):
        start()
    with pytest.raises(ValueError, match="is not of this record"):
        collect(path, job_ids=[other.jobs[0].id])


def test_a_failed_job_is_left_out_with_a_warning(server, start, path):
    server.fates = {1: "failed"}
    with pytest.raises(JobError):
        start()
    with pytest.warns(LostShotsWarning, match="the fridge is warm"):
        assert collect(path).shots == 4000


def test_a_disk_that_fills_up_loses_no_counts(server, start, monkeypatch):
    def save_until_sent(record):
        if server.requests:
            raise OSError("No space left on device")
        save(record)

    save = record_file.save
    monkeypatch.setattr(record_file, "save", save_until_sent)
    with pytest.warns(UserWarning, match="out of date: No space left") as caught:
        assert start().shots == 8000
    assert str(server.ids[1]) in str(caught[-1].message)


@pytest.mark.filterwarnings("ignore:.* too sparse for M3")
def test_only_a_real_computer_gets_a_record_unasked(start, records):
    assert start("adonis", record=None, shots=9).record is None
    assert start(record=False, shots=9).record is None
    assert [start(record=None, shots=9).record] == list(records.iterdir())


def test_a_record_replaces_no_file(server, start, path):
    path.write_text("last night's")
    with pytest.raises(FileExistsError, match="never replaces"):
        start()
    assert (path.read_text(), server.requests) == ("last night's", [])


@pytest.mark.filterwarnings("ignore:.* too sparse for M3")
def test_a_record_with_a_changed_twirl_is_refused(start, path):
    start(shots=9)
    document = json.loads(path.read_text())
    document["jobs"][0]["flips"] = document["jobs"][1]["flips"]
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="checksum"):
        collect(path)


@pytest.mark.filterwarnings("ignore:.* too sparse for M3")
def test_a_long_target_lies_beside_the_record(start, path, monkeypatch):
    monkeypatch.setattr("pl_vdsp.hardware._running.subject.MAX_INLINE", 4)
    start(shots=9)
    np.testing.assert_allclose(collect(path).target_distribution, LOPSIDED_ODDS)
    Path(f"{path}.target").write_bytes(bytes(64))
    with pytest.raises(ValueError, match="is damaged"):
        collect(path)
    assert sum(collect_counts(path)[0].values()) == 9


@pytest.mark.filterwarnings("ignore:.* too sparse for M3")
def test_an_instance_that_would_lead_the_login_to_another_host_is_refused(start, path):
    start(shots=9)
    record = record_file.load(path)
    record.site = record.site._replace(
        instance="crn:v1:bluemix:public:quantum:other.invalid/:a/b::"
    )
    record_file.save(record)
    with pytest.raises(ValueError, match="no valid CRN"):
        collect(path)


def test_the_device_keeps_a_record_of_each_execution(server, tmp_path):
    server.fail("get_job", KeyboardInterrupt(), times=1)
    device = iqm(server.backend(), twirls=2, record=tmp_path / "jobs")
    with pytest.raises(KeyboardInterrupt):
        execute(device, [qml.RX(np.array([0, np.pi]), 1)], qml.probs([1, 2]), shots=10)
    [path] = (tmp_path / "jobs").iterdir()
    with pytest.raises(ValueError, match="Use collect_counts"):
        collect(path)
    with pytest.raises(ValueError, match="Give the backend"):
        collect_counts(path)
    assert collect_counts(path, server.backend()) == [{"00": 10}, {"10": 10}]


def test_a_record_of_format_1_is_collected(server, path):
    """It has a finished job, and one that waits with the twirl 100."""
    shutil.copy(Path(__file__).with_name("record_v1.json"), path)
    execute(iqm(server.backend()), [qml.X(1)], qml.probs(), shots=50)
    server.ids[0] = UUID(int=2)
    result = collect(path)
    assert result.jobs[1].counts == [{"110": 50}]
    assert (result.shots, result.preparation, result.corrected) == (100, LOPSIDED, True)
