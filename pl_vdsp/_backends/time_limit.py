"""Stop waiting for a call that does not return. IBM's client waits for an answer for ever."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

T = TypeVar("T")


def call_within(seconds: float, call: Callable[[], T]) -> T:
    """What ``call()`` returns or raises, or ``TimeoutError`` if that takes longer than ``seconds``.

    The call cannot be stopped. It is left to a daemon thread, which does not delay the process's
    exit as the thread of an executor would.
    """
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    # IBM's open Session or Batch is a context variable, which a new thread would not see.
    context = contextvars.copy_context()
    threading.Thread(target=context.run, args=(work,), name="pl-vdsp request", daemon=True).start()
    if not wait([outcome], min(seconds, threading.TIMEOUT_MAX)).done:
        raise TimeoutError(f"no answer came in {seconds:.3g} seconds")
    return outcome.result()
