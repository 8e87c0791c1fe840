import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from joblib.externals.loky import ProcessPoolExecutor

from pl_vdsp._support.parallel import WorkerLostError, run_tasks


@pytest.mark.parametrize("workers", [1, 3, None])
def test_each_result_comes_with_the_index_of_its_task(workers):
    assert dict(run_tasks(str, range(10, 30), workers=workers)) == {
        index: str(10 + index) for index in range(20)
    }


def test_a_slow_task_holds_up_no_other():
    release = threading.Event()
    results = run_tasks(lambda task: task or release.wait(60), range(20), workers=2)
    assert {next(results)[0] for _ in range(19)} == set(range(1, 20))
    release.set()
    assert list(results) == [(0, True)]


def test_tasks_are_read_as_workers_come_free_and_the_executor_stays_open():
    tasks = iter(range(1000))
    with ThreadPoolExecutor(2) as executor:
        next(run_tasks(abs, tasks, executor=executor))
        assert next(tasks) == 4
        assert executor.submit(abs, -1).result() == 1


def test_an_error_in_a_task_is_raised_as_it_is():
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(lambda task: 1 / task, [1, 0], workers=2))


def test_what_is_no_executor_is_refused():
    with pytest.raises(TypeError, match=r"got 4\. .* pass workers"):
        next(run_tasks(abs, [1], executor=4))


def test_a_broken_pool_is_a_lost_worker():
    with ProcessPoolExecutor(1) as executor, pytest.raises(WorkerLostError, match="was lost"):
        list(run_tasks(os._exit, [1] * 9, executor=executor))


def test_processes_need_no_main_guard_and_a_death_costs_only_its_task(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import os\n"
        "from pl_vdsp._support.parallel import run_tasks\n"
        "def invert(x): return 1 / x if x else os._exit(1)\n"
        "lost = lambda task, error: 'lost'\n"
        "print(sorted(run_tasks(invert, [1, 0, 2], workers=2, processes=True, if_lost=lost)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == "[(0, 1.0), (1, 'lost'), (2, 0.5)]\n"
