"""The clock is replaced by one that moves only where a test says so."""

import importlib
import sys
import threading
import time

import numba
import pytest
from numba.extending import overload

import pl_vdsp
from pl_vdsp._comparison import meter
from tests.comparison.toys import Coin


class Clock:
    def __init__(self):
        self.now, self.samples = 0.0, threading.Semaphore(0)

    def __call__(self):
        self.samples.release()
        return self.now

    def advance(self, seconds):
        """Return once the meter has read the clock twice more."""
        self.now += seconds
        self.samples = threading.Semaphore(0)
        for _ in range(2):
            assert self.samples.acquire(timeout=60)


@pytest.fixture
def clock(monkeypatch, tmp_path):
    """With a module ``slow_to_import`` that takes 100 seconds of it."""
    monkeypatch.setattr(time, "perf_counter", clock := Clock())
    (tmp_path / "slow_to_import.py").write_text("import time; time.perf_counter.advance(100)")
    monkeypatch.syspath_prepend(tmp_path)
    yield clock
    sys.modules.pop("slow_to_import", None)


def test_imports_and_compilation_are_off_the_clock(clock):
    def stub():
        pass

    @overload(stub)
    def slow_to_compile():
        clock.advance(10)
        return lambda: None

    with meter.metered() as cost:
        clock.advance(0)
        importlib.import_module("slow_to_import")
        clock.advance(1)
        numba.njit(lambda: stub())()
    assert cost.seconds == 1
    assert cost.setup_seconds >= 110


def test_a_comparison_inside_an_import_is_still_timed(clock, tmp_path):
    (tmp_path / "slow_to_import.py").write_text(
        "import time\nfrom pl_vdsp._comparison.meter import metered\n"
        "with metered() as cost:\n"
        "    time.perf_counter.advance(0)\n    time.perf_counter.advance(3)"
    )
    assert importlib.import_module("slow_to_import").cost.seconds == 3


def test_a_run_that_needs_more_than_the_warm_up_is_done_again(clock):
    runs = []

    class LateImport(Coin):
        def search(self, problem):
            if problem.num_qubits == 3:
                runs.append(clock.advance(0))
                importlib.import_module("slow_to_import")
                clock.advance(1)
            return super().search(problem)

    [run] = pl_vdsp.compare(range(8), LateImport()).runs
    assert (run.seconds, len(runs)) == (1, 2)
