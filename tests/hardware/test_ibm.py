import pennylane as qml
import pytest
from qiskit_ibm_runtime import IBMBackend

from pl_vdsp.hardware import JobError, LostShotsWarning, QiskitDevice, collect, run
from tests.hardware.ibm_server import NAME, StandInService
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, LOPSIDED_STATE, execute, total_variation


@pytest.fixture(autouse=True)
def service(monkeypatch):
    """A stand-in that takes the place of the user's saved account."""
    service = StandInService()
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: service)
    return service


def run_lopsided(backend, **options):
    options = {"shots": 4000, "twirls": 2, "seed": 0} | options
    return run(LOPSIDED_STATE, backend, preparation=LOPSIDED, **options)


@pytest.mark.parametrize("twirls", [0, 4])
def test_the_real_backend_class_runs_with_twirling_and_m3(service, twirls):
    backend = service.backend()
    assert type(backend) is IBMBackend
    result = run_lopsided(backend, twirls=twirls)
    [request] = service.cloud.requests
    assert (len(request["pubs"]), result.shots) == (twirls or 1, 4000)
    assert request["pubs"][0][0].num_nonlocal_gates() == LOPSIDED.cx_count
    assert total_variation(result.distribution, LOPSIDED_ODDS) < 0.03
    assert total_variation(result.raw_distribution, LOPSIDED_ODDS) > 0.06


def test_the_device_runs_there_by_name_with_decoupling(service):
    device = QiskitDevice(list("ab"), NAME, m3=True, dynamical_decoupling=True)
    signs = execute(device, [qml.X("b")], qml.expval(qml.Z("a")), qml.expval(qml.Z("b")))
    assert signs == pytest.approx([1, -1], abs=0.06)
    assert service.cloud.requests[0]["options"]["dynamical_decoupling"] == {"enable": True}


def test_a_failed_job_is_named_and_not_sent_again(service):
    service.cloud.fates = {0: "Failed"}
    with pytest.raises(JobError, match=r"Job job0 gave no result.*the fridge is warm"):
        run_lopsided(NAME, max_circuits=1, shots=20)
    assert len(service.cloud.requests) == 1


def test_a_job_is_collected_after_a_night_in_the_queue(service, sleeps):
    service.cloud.fates = {0: "Queued"}
    with pytest.raises(JobError, match="didn't finish in 60 seconds") as caught:
        run_lopsided(service.backend(), timeout=60)
    service.cloud.fates.clear()
    assert total_variation(collect(caught.value.record).distribution, LOPSIDED_ODDS) < 0.03
    assert len(service.cloud.requests) == 1


@pytest.mark.filterwarnings("ignore:.* too sparse for M3")
def test_a_job_whose_id_never_came_back_is_found_by_its_tag(service):
    service.cloud.fates = {1: "unanswered"}
    with pytest.raises(JobError, match="did not confirm") as caught:
        run_lopsided(NAME, twirls=3, max_circuits=1, shots=30)
    with pytest.warns(LostShotsWarning, match="10 of 30 shots are missing"):
        result = collect(caught.value.record)
    assert [job.id for job in result.jobs] == ["job0", "job1"]
    assert len(service.cloud.requests) == 2
