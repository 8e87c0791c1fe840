"""IQM's real client, against a server on loopback that loses answers and refuses."""

import json
from pathlib import Path

import pytest

from pl_vdsp.hardware import JobError, collect, run
from tests.hardware.iqm_http import serving
from tests.hardware.loopback import API_KEY
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, LOPSIDED_STATE, total_variation

pytestmark = pytest.mark.usefixtures("sleeps")


@pytest.fixture
def station():
    with serving() as station:
        computer = station.computer
        computer.readout = dict.fromkeys(computer.architecture.qubits, (0.01, 0.15))
        yield station


def run_lopsided(station):
    options = {"shots": 8000, "twirls": 2, "seed": 0, "heralding": False}
    return run(LOPSIDED_STATE, station.url, preparation=LOPSIDED, **options)


def is_right(result):
    return total_variation(result.distribution, LOPSIDED_ODDS) < 0.04


@pytest.mark.parametrize("fault", [429, 503, "dropped", "cut"])
def test_every_read_is_tried_again_and_the_job_is_posted_once(station, fault):
    reads = "computers", "calibration", "metrics", "job", "results"
    station.faults.update({route: [fault, fault] for route in reads})
    # The client reads the architecture once to connect, and again just before it posts.
    station.faults["architecture"] = [fault, None, fault, fault]
    assert is_right(run_lopsided(station))
    assert not any(station.faults.values())
    assert station.calls["submit"] == 1


def test_a_rate_limit_in_a_gateways_own_words_is_tried_again(station):
    station.refusal, station.faults["architecture"] = {"error": "slow down"}, [None, *[429] * 4]
    assert is_right(run_lopsided(station))


@pytest.mark.parametrize(
    ("route", "faults"),
    [
        *(("submit", [status]) for status in (400, 401, 403, 404, 413, 422, 429)),
        ("architecture", [None, *[503] * 100]),
    ],
)
def test_a_job_that_is_refused_or_never_posted_is_said_to_be_unsent(station, route, faults):
    station.faults[route] = list(faults)
    with pytest.raises(JobError, match=r"was not sent.*remains unsent") as caught:
        run_lopsided(station)
    assert API_KEY not in str(caught.value)
    assert [job["sent"] for job in json.loads(Path(caught.value.record).read_text())["jobs"]] == [
        False
    ]
    assert not station.computer.requests


@pytest.mark.parametrize("fault", [500, 504, "dropped", "cut"])
def test_a_job_whose_answer_is_lost_is_posted_once_and_collected_by_its_id(station, fault):
    station.faults["submit"] = [fault]
    with pytest.raises(JobError, match=r"did not confirm.*not sent again") as caught:
        run_lopsided(station)
    assert is_right(collect(caught.value.record, job_ids=station.computer.ids))
    assert station.calls["submit"] == 1
