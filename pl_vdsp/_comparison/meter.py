"""Measure the time and the memory that a block of code takes."""

import contextlib
import ctypes
import gc
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import FrameType

import psutil

_SAMPLING_SECONDS = 0.005


@dataclass
class Cost:
    """What a block of code took.

    Attributes:
        seconds: The wall time, without ``setup_seconds``.
        cpu_seconds: The same of the processor's time.
        memory_mb: How far the process's resident memory rose above where it began.
        setup_seconds: The wall time of imports, and of Numba compiling or loading kernels.
    """

    seconds: float = 0.0
    cpu_seconds: float = 0.0
    memory_mb: float = 0.0
    setup_seconds: float = 0.0


@contextlib.contextmanager
def metered() -> Iterator[Cost]:
    """A :class:`Cost` that is filled in when the block ends.

    A thread samples the memory and the call stacks. tracemalloc would miss torch and LAPACK, and
    it or a profiler would slow Python code more than compiled code.
    """
    _release_free_memory()
    cost, process, ended = Cost(), psutil.Process(), threading.Event()
    baseline, is_setting_up = _resident(process), _setup_detector()

    def sample_memory() -> None:
        cost.memory_mb = max(cost.memory_mb, (_resident(process) - baseline) / 1e6)

    def watch() -> None:
        last_wall, last_cpu = time.perf_counter(), _cpu_of_other_threads()
        while not ended.wait(_SAMPLING_SECONDS):
            sample_memory()
            is_setup, wall, cpu = is_setting_up(), time.perf_counter(), _cpu_of_other_threads()
            if is_setup:
                cost.setup_seconds += wall - last_wall
                cost.cpu_seconds -= cpu - last_cpu
            last_wall, last_cpu = wall, cpu
        cost.cpu_seconds -= time.thread_time()

    watcher = threading.Thread(target=watch, name="pl-vdsp-meter", daemon=True)
    wall, cpu = time.perf_counter(), time.process_time()
    watcher.start()
    try:
        yield cost
    finally:
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        ended.set()
        watcher.join()
        cost.seconds = max(wall - cost.setup_seconds, 0.0)
        cost.cpu_seconds = max(cost.cpu_seconds + cpu, 0.0)
        sample_memory()


def _cpu_of_other_threads() -> float:
    return time.process_time() - time.thread_time()


def _setup_detector() -> Callable[[], bool]:
    """A test of whether this thread, or one that starts later, is importing or compiling."""
    older_threads = sys._current_frames().keys() - {threading.get_ident()}
    # The block itself may run inside an import.
    callers = {frame for frame, _ in traceback.walk_stack(sys._getframe())}

    def is_setting_up() -> bool:
        return any(
            frame not in callers and _is_setup(frame)
            for thread, innermost in sys._current_frames().items()
            if thread not in older_threads
            for frame, _ in traceback.walk_stack(innermost)
        )

    return is_setting_up


def _is_setup(frame: FrameType) -> bool:
    code = frame.f_code
    if code.co_name == "_find_and_load":
        return "importlib" in code.co_filename
    # Numba also loads a kernel from its cache inside these two.
    is_compile = code.co_name in ("compile", "_compile_for_args")
    return is_compile and str(frame.f_globals.get("__name__")).startswith("numba.")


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
