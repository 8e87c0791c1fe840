import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import ProcessPoolExecutor

import pl_vdsp
from pl_vdsp._cli import main
from tests.embeddings import random_rows

ROWS = random_rows((128, 8))
OPTIONS = {"max_cx": 1, "effort": 0.1}


@pytest.fixture(scope="module")
def expected():
    return pl_vdsp.compile_batch(ROWS, workers=1, **OPTIONS)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_the_command_uses_a_scheduler(client, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pl_vdsp._batch.sample.Sample.fit", pytest.fail)  # No row is fitted here.
    np.save("rows.npy", ROWS)
    flags = ["--max-cx", "1", "--effort", "0.1", "--scheduler", client.scheduler.address]
    assert main(["batch", "rows.npy", "-o", "out.npz", *flags]) == 0
    assert pl_vdsp.load("out.npz") == expected


def test_a_worker_that_is_killed_in_mid_run_changes_nothing(client, expected):
    pids, killed = client.run(os.getpid), []

    def progress(done, total):
        if done >= 20 and not killed:
            killed.append(done)
            os.kill(min(pids.values()), getattr(signal, "SIGKILL", signal.SIGTERM))

    assert pl_vdsp.compile_batch(ROWS, executor=client, progress=progress, **OPTIONS) == expected
    assert killed[0] < len(ROWS) / 2
    assert min(pids, key=pids.get) not in client.nthreads()


def test_a_broken_pool_says_how_to_go_on(expected, tmp_path):
    with ProcessPoolExecutor(1) as pool:
        assert pool.submit(os._exit, 1).exception()
        with pytest.raises(OSError, match=r"worker was lost.*Repeat the call"):
            pl_vdsp.compile_batch(ROWS, executor=pool, checkpoint=tmp_path, **OPTIONS)
    assert pl_vdsp.compile_batch(ROWS, checkpoint=tmp_path, **OPTIONS) == expected
