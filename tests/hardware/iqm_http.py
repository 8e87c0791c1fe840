"""IQM's service on loopback, for its real client to send jobs to over HTTP."""

from contextlib import contextmanager
from uuid import UUID

from iqm.station_control.interface.models import CircuitJobDefinition
from pydantic_core import to_json

from tests.hardware.iqm_server import CURRENT_CALIBRATION, StandInServer
from tests.hardware.loopback import API_KEY, Service, listening

NAME = "stand-in"
_CALIBRATION = f"GET /api/v1/calibration-sets/{NAME}/([^/]+)"
ROUTES = {
    "GET /api/v1/quantum-computers": "computers",
    f"{_CALIBRATION}/dynamic-quantum-architecture": "architecture",
    _CALIBRATION: "calibration",
    f"{_CALIBRATION}/metrics": "metrics",
    f"POST /api/v1/jobs/{NAME}/circuit": "submit",
    "GET /api/v1/jobs/([^/]+)": "job",
    "GET /api/v1/jobs/([^/]+)/payload": "payload",
    "GET /api/v1/jobs/([^/]+)/artifacts/measurements": "results",
}


class Station(Service):
    """The HTTP routes to a :class:`StandInServer`, which is its ``computer``."""

    def __init__(self):
        refusal = {"message": f"no, {API_KEY}"}
        super().__init__(ROUTES, lambda answer: to_json(answer).decode(), refusal)
        self.computer = StandInServer("adonis")

    def computers(self, _):
        return {"quantum_computers": [{"id": UUID(int=0), "alias": NAME, "display_name": NAME}]}

    def architecture(self, _, calibration):
        chosen = calibration if calibration == "default" else UUID(calibration)
        return self.computer.get_dynamic_quantum_architecture(chosen)

    def calibration(self, _, calibration):
        return _observation_set("calibration-set", self.computer.get_calibration_set(calibration))

    def metrics(self, _, calibration):
        metrics = self.computer.get_calibration_set_quality_metric_set(calibration)
        return _observation_set("quality-metric-set", metrics)

    def submit(self, request):
        definition = CircuitJobDefinition.model_validate_json(request.body)
        return self.computer.submit_job(definition).job_data

    def job(self, _, job_id):
        return self.computer.get_job(UUID(job_id))

    def payload(self, _, job_id):
        return self.computer.get_job_payload(UUID(job_id), "circuit")

    def results(self, _, job_id):
        return self.computer.get_artifact_measurements(UUID(job_id))


def _observation_set(kind, listed):
    when = "2026-01-01T00:00:00Z"
    about = {"created_timestamp": when, "modified_timestamp": when, "dut_label": NAME, "source": {}}
    return {
        "observation_set_type": kind,
        "observation_set_id": CURRENT_CALIBRATION,
        "dut_label": NAME,
        "created_timestamp": when,
        "end_timestamp": when,
        "observations": [
            about
            | {"observation_id": k, "dut_field": each.dut_field, "value": each.value, "unit": ""}
            for k, each in enumerate(listed.observations)
        ],
    }


@contextmanager
def serving():
    station = Station()
    with listening(station) as patch:
        patch.setenv("IQM_TOKEN", API_KEY)
        for name in "IQM_TOKENS_FILE", "IQM_QUANTUM_COMPUTER":
            patch.delenv(name, raising=False)
        yield station
