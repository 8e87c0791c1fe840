"""Measure the time and the memory that a block of code takes."""

import contextlib
import ctypes
import gc
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import psutil

_SAMPLING_SECONDS = 0.005


@dataclass
class Cost:
    """``memory_mb`` is how far the process's resident memory rose above where it began."""

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    memory_mb: float = 0.0


@contextlib.contextmanager
def metered() -> Iterator[Cost]:
    """A :class:`Cost` that is filled in when the block ends.

    Memory is sampled from outside the allocators: tracemalloc would miss torch and LAPACK, and
    would slow Python code more than compiled code.
    """
    _release_free_memory()
    cost, process, ended = Cost(), psutil.Process(), threading.Event()
    baseline = _resident(process)

    def sample() -> None:
        cost.memory_mb = max(cost.memory_mb, (_resident(process) - baseline) / 1e6)

    def watch() -> None:
        while not ended.wait(_SAMPLING_SECONDS):
            sample()
        cost.cpu_seconds -= time.thread_time()

    watcher = threading.Thread(target=watch, name="pl-vdsp-meter", daemon=True)
    watcher.start()
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        yield cost
    finally:
        cost.seconds, cost.cpu_seconds = time.perf_counter() - wall, time.process_time() - cpu
        ended.set()
        watcher.join()
        cost.cpu_seconds = max(cost.cpu_seconds, 0.0)
        sample()


def _resident(process: psutil.Process) -> int:
    """Bytes in use, without the pages of shared libraries where the system tells those apart."""
    memory = process.memory_info()
    return int(memory.rss - getattr(memory, "shared", 0))


def _release_free_memory() -> None:
    """Otherwise a run would reuse what an earlier one freed, and seem to need none."""
    gc.collect(1)  # A full collection takes half a second once torch is loaded.
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # Only glibc has it.
            ctypes.CDLL(None).malloc_trim(0)
