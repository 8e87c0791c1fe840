"""Ask a server again, with back-off. Only reads come here: to repeat a send would pay twice."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from pl_vdsp._backends.time_limit import call_within
from pl_vdsp._backends.tokens import describe

T = TypeVar("T")

#: Seconds between tries: the first pause, its growth, and the longest.
FIRST_PAUSE, GROWTH, LONGEST_PAUSE = 0.02, 2.0, 10.0
#: Seconds of patience while nothing has been paid for, so that a mistyped URL fails soon.
BRIEFLY = 2.0
#: A server that understands a request and refuses it this often will go on doing so.
MAX_REFUSALS = 3
#: After this many seconds of failed reads, the user is told what the wait is for.
SILENCE = 10.0
#: Seconds without an answer after which a read counts as stalled, and is tried again. Each stall
#: doubles this for the next try, so that a download that is merely long gets through.
STALL = 60.0
#: Seconds that a read about a job may take even when the user's timeout has run out.
GRACE = 3.0

#: The HTTP status that each error of a client stands for. They go by name, since the clients are
#: optional, and give most of their errors no status code.
_STATUSES = {
    400: "InvalidOperationError",
    401: "AuthenticationError ClientAuthenticationError IBMNotAuthorizedError",
    403: "ForbiddenError ClientConfigurationError InvalidHeader InvalidAccountError",
    404: "NotFoundError AccountNotFoundError QiskitBackendNotFoundError RuntimeJobNotFound",
    413: "DataSizeError",
    422: "ValidationError CircuitValidationError",
    429: "RateLimitError",
}


def pauses(deadline: float) -> Iterator[None]:
    """Yield at once, then after ever longer sleeps, and for the last time at the deadline."""
    pause = FIRST_PAUSE
    yield
    while (left := deadline - time.monotonic()) > 0:
        time.sleep(min(pause, left))
        pause = min(pause * GROWTH, LONGEST_PAUSE)
        yield


def read(
    ask: Callable[[], T], failure: str, patience: float = BRIEFLY, *, is_strict: bool = False
) -> T:
    """The answer to ``ask()``, which is tried for ``patience`` seconds.

    A try that has begun may run on until it counts as stalled, as a slow login needs to. With
    ``is_strict`` it ends with the patience.

    Raises:
        PermissionError: The server does not accept the credentials.
        ConnectionError: Anything else. Either message starts with ``failure``.
    """
    began, refusals, has_told = time.monotonic(), 0, False
    stall = STALL
    for _ in pauses(began + patience):
        left = max(began + patience - time.monotonic(), GRACE)
        try:
            return call_within(min(stall, left) if is_strict else stall, ask)
        except Exception as error:
            cause, status = describe(error), status_of(error)
            if isinstance(error, TimeoutError):
                stall *= 2
        refusals += status in (401, 403, 404, 422)
        if refusals == MAX_REFUSALS:
            break
        if not has_told and time.monotonic() - began > SILENCE:
            logging.getLogger("pl_vdsp").warning("%s: %s. Still trying.", failure, cause)
            has_told = True
    if status == 401:
        raise PermissionError(
            f"{failure}: the credentials were refused ({cause}). Check your token, which for IQM "
            "is in the environment variable IQM_TOKEN."
        )
    raise ConnectionError(f"{failure}: {cause}.")


def status_of(error: Exception) -> int | None:
    """The HTTP status that the error stands for, if that is known."""
    # Pydantic has a ValidationError too, for an answer that it cannot read. That is no refusal.
    names = {kind.__name__ for kind in type(error).__mro__ if "pydantic" not in kind.__module__}
    for status, known in _STATUSES.items():
        if not names.isdisjoint(known.split()):
            return status
    return getattr(getattr(error, "response", error), "status_code", None)
