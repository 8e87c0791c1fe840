import socket

import numpy as np
import pennylane as qml
import pytest
import requests

from pl_vdsp.hardware import JobError, LostShotsWarning
from pl_vdsp.hardware._jobs.post import Post
from tests.hardware.states import execute, iqm

FLIP_EACH_WIRE = [qml.RX(np.pi * row, wire) for wire, row in enumerate(np.eye(3))]
KEYS = ["100", "010", "001"]


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [
        ({}, [(3, 25)]),
        ({"max_circuits": 2}, [(2, 25), (1, 25)]),
        ({"max_shots": 50}, [(2, 25), (1, 25)]),
        ({"max_shots": 11}, [(1, 11)] * 6 + [(3, 3)]),
        ({"max_shots": 100, "max_circuits": 5, "twirls": 2}, [(3, 13), (3, 12)]),
    ],
    ids=str,
)
def test_work_is_split_to_the_sites_limits_and_no_shot_is_wasted(server, limits, sizes):
    counts = execute(iqm(server.backend(), **limits), FLIP_EACH_WIRE, qml.counts(), shots=25)
    assert list(counts) == [{key: 25} for key in KEYS]
    assert [(len(request.circuits), request.shots) for request in server.requests] == sizes


def test_the_backends_own_limit_is_kept(server):
    backend = server.backend()
    backend.max_circuits = 1
    execute(iqm(backend), FLIP_EACH_WIRE, qml.probs(), shots=5)
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("fate", "cause"),
    [("failed", "the fridge is warm"), ("cancelled", "CANCELLED"), ("processing", "didn't finish")],
)
def test_a_job_without_a_result_is_named_and_never_sent_again(server, fate, cause):
    server.fates = {1: fate}
    device = iqm(server.backend(), max_circuits=2, twirls=2, timeout=0.01)
    with pytest.raises(JobError, match=cause) as caught:
        execute(device, FLIP_EACH_WIRE, qml.probs(), shots=10)
    first, second = map(str, server.ids)
    assert second in str(caught.value)
    assert caught.value.job.id == second
    assert [(job.id, job.counts) for job in caught.value.finished] == [(first, [{"100": 5}] * 2)]
    assert device.jobs == (*caught.value.finished, caught.value.job)


def test_a_timed_out_job_can_still_be_collected(server):
    server.fates = {0: "waiting"}
    with pytest.raises(JobError) as caught:
        execute(iqm(server.backend(), timeout=0.01), FLIP_EACH_WIRE, qml.probs(), shots=4)
    server.fates.clear()
    assert caught.value.job.wait() == [{key: 4} for key in KEYS]
    assert len(server.requests) == 1


def test_a_job_that_the_server_does_not_confirm_is_not_sent_again(server):
    server.fates = {1: "unanswered"}
    with pytest.raises(JobError, match="did not confirm a job: the line went dead") as caught:
        execute(iqm(server.backend(), max_circuits=1), FLIP_EACH_WIRE, qml.probs(), shots=4)
    assert (caught.value.job, len(server.requests)) == (None, 2)
    assert [job.counts for job in caught.value.finished] == [[{"100": 4}]]


def test_heraldings_lost_shots_are_counted_and_reported(server):
    device = iqm(server.backend(), heralding=True)
    with pytest.warns(LostShotsWarning, match="30 of 300 shots"):
        results = execute(device, [qml.X(0)], qml.sample(), qml.probs(0), shots=[100, 200])
    assert [len(samples) for samples, _ in results] == [90, 180]
    assert [probabilities.tolist() for _, probabilities in results] == [[0, 1]] * 2
    assert device.lost_shots == device.jobs[0].lost_shots == 30


@pytest.mark.filterwarnings("ignore:Received measurement results containing zero shots")
def test_losing_every_shot_is_an_error(server):
    server.heralding_loss = 1
    device = iqm(server.backend(), heralding=True)
    with pytest.raises(JobError, match="discarded every shot"):
        execute(device, [qml.X(0)], qml.probs(), shots=10)
    assert device.lost_shots == 10


def test_a_post_that_finds_no_listener_has_not_arrived(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    post = Post()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(requests.ConnectionError), post.in_flight():
            requests.post(f"http://127.0.0.1:{deaf.getsockname()[1]}", timeout=5)
    assert not post.may_have_arrived
