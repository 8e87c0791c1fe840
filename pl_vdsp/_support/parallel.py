"""Run independent tasks on the local cores, on any executor, or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import joblib

from pl_vdsp._support.checks import check_count

Task = TypeVar("Task")
Result = TypeVar("Result")

# With one task waiting behind each that runs, no worker idles and few tasks are in memory.
_TASKS_A_WORKER = 2
# How often to look for workers that have joined a cluster.
_POLL_SECONDS = 5.0


class WorkerLostError(OSError):
    """A worker died, and the executor could not run its task elsewhere."""


def check_executor(executor: Any, workers: int | None) -> None:
    """Refuse, before any work, what :func:`run_tasks` could not use."""
    if workers is not None:
        check_count("workers", workers, 1)
    if not (executor is None or isinstance(executor, futures.Executor) or _is_client(executor)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, got {executor!r}. "
            "To set the number of local cores, pass workers."
        )


def run_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    executor: Any = None,
    workers: int | None = None,
    processes: bool = False,
    if_lost: Callable[[Task, WorkerLostError], Result] | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yield each task's index and result as it ends. ``tasks`` is read only as workers come free.

    >>> sorted(run_tasks(abs, [-3, -4], workers=2))
    [(0, 3), (1, 4)]

    Args:
        function: It must pickle, as must tasks and results, unless they stay on threads.
        tasks: Its one argument for each call.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client``, which is left open.
        workers: How many local cores to use, by default all. With ``executor``, how many workers
            to keep busy, by default as many as it says that it has.
        processes: Use local processes and not threads, for work that holds the GIL. They need no
            ``__main__`` guard, and take functions and classes that a notebook defined.
        if_lost: Gives the result of a task whose worker died, in place of raising.
    """
    check_executor(executor, workers)
    if executor is None and workers == 1 and not processes:
        yield from enumerate(map(function, tasks))
        return
    waiting = enumerate(tasks)
    running: dict[futures.Future[Result], tuple[int, Task]] = {}
    with _submitter(executor, workers or joblib.cpu_count(), processes) as submit:
        try:
            while True:
                room = _TASKS_A_WORKER * (workers or _count_workers(executor)) - len(running)
                for index, task in islice(waiting, max(room, 0)):
                    # As one opaque callable, since Dask would look inside an argument for keys.
                    running[submit(partial(function, task))] = index, task
                if not running:
                    return
                ended = futures.wait(running, _POLL_SECONDS, futures.FIRST_COMPLETED).done
                # Results go out before any failure, so that the caller can keep them.
                for future in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                    index, task = running.pop(future)
                    yield index, _result(future, task, if_lost)
        finally:
            for future in running:
                future.cancel()


def _result(
    future: futures.Future[Result],
    task: Task,
    if_lost: Callable[[Task, WorkerLostError], Result] | None,
) -> Result:
    try:
        return future.result()
    except Exception as error:
        is_lost = isinstance(error, futures.BrokenExecutor | futures.CancelledError)
        if not (is_lost or type(error).__name__ == "KilledWorker"):
            raise
        cause = str(error).partition("\n")[0].rstrip(". ") or type(error).__name__
        lost = WorkerLostError(f"A worker was lost, perhaps for want of memory ({cause}).")
        if if_lost is None:
            raise lost from error
        return if_lost(task, lost)


@contextmanager
def _submitter(executor: Any, workers: int, processes: bool) -> Iterator[Callable[..., Any]]:
    """A function from a call to its future, which holds any failure to submit it too."""
    if executor is not None:
        pool = executor.get_executor(pure=False) if _is_client(executor) else executor
        yield partial(_submit, pool)
        return
    threads = futures.ThreadPoolExecutor(workers, thread_name_prefix="pl-vdsp")
    children = _Children()
    submit: Callable[..., Any] = threads.submit
    try:
        yield partial(submit, children.call) if processes else submit
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        children.kill()


def _submit(pool: futures.Executor, call: Callable[[], Result]) -> futures.Future[Result]:
    try:
        return pool.submit(call)
    except futures.BrokenExecutor as error:
        failed: futures.Future[Result] = futures.Future()
        failed.set_exception(error)
        return failed


class _Children:
    """Local processes, each a pool of its own, so that one's death takes only its task with it."""

    def __init__(self) -> None:
        self._all: list[Any] = []
        self._idle: list[Any] = []

    def call(self, function: Callable[[], Result]) -> Result:
        from joblib.externals.loky import ProcessPoolExecutor

        try:
            child = self._idle.pop()
        except IndexError:
            self._all.append(child := ProcessPoolExecutor(1))
        future: futures.Future[Result] = child.submit(function)
        if not isinstance(future.exception(), futures.BrokenExecutor):
            self._idle.append(child)
        return future.result()

    def kill(self) -> None:
        for child in self._all:
            child.shutdown(kill_workers=child not in self._idle)


def _is_client(executor: Any) -> bool:
    # Whoever holds a Client has imported its module, so it need not be imported here.
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


def _count_workers(executor: Any) -> int:
    if _is_client(executor):
        return max(int(sum(executor.nthreads().values())), 1)
    return int(getattr(executor, "_max_workers", None) or joblib.cpu_count())
