"""Wait for a backend's job and read its counts, through failed reads."""

import math
import time
from contextlib import suppress
from typing import Any

from qiskit.primitives import PrimitiveResult
from qiskit.providers import JobV1
from qiskit_aer import AerJob

from pl_vdsp._backends.reads import BRIEFLY, GRACE, pauses, read
from pl_vdsp._backends.time_limit import call_within

#: With no timeout a job may queue for ever, but reads may fail for only this many seconds on end.
OUTAGE = 3600.0
#: The statuses of a job that has ended without counts.
FAILED = ("ERROR", "CANCELLED")


class EndedWithoutCounts(Exception):
    """The job ended without counts, so no later try will find any."""


def wait_for_counts(handle: JobV1, timeout: float | None) -> list[dict[int, int]]:
    """Each circuit's counts, by the number whose bit k is classical bit k."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)

    def patience() -> float:
        return OUTAGE if timeout is None else deadline - time.monotonic()

    if isinstance(handle, AerJob):  # A thread of this process can be joined, with no polling.
        with suppress(Exception):
            handle.result(timeout)
    for _ in pauses(deadline):
        status = read_status(handle, patience())
        if status in FAILED:
            raise EndedWithoutCounts(_reason(handle) or f"its status is {status}")
        if status == "DONE":
            failure, seconds = "the job's counts could not be read", max(patience(), BRIEFLY)
            return _counts(read(lambda: _download(handle), failure, seconds, is_strict=True))
    raise TimeoutError(f"it didn't finish in {timeout:g} seconds")


def read_status(handle: JobV1, patience: float) -> str:
    status = read(handle.status, "the job's status could not be read", patience, is_strict=True)
    return str(getattr(status, "name", status))  # IBM's is text, and Qiskit's an enum.


def _download(handle: JobV1) -> Any:
    result = handle.result()
    # IBM's client gives None for an empty answer, and what it could not decode as it came.
    if result is None or isinstance(result, str | dict | list):
        raise ValueError("the server's answer was empty or cut off")
    return result


def _reason(handle: JobV1) -> str | None:
    try:
        if hasattr(handle, "error_message"):
            return str(call_within(GRACE, handle.error_message) or "")
        return str(call_within(GRACE, handle.result).status or "")
    except Exception as error:
        return str(error)


def _counts(result: Any) -> list[dict[int, int]]:
    if isinstance(result, PrimitiveResult):
        return [circuit.join_data().get_int_counts() for circuit in result]
    if not result.success:
        raise EndedWithoutCounts(result.status)
    # IQM's record of single shots is not in Qiskit's format, so only the counts are read.
    tables = (result.data(index).get("counts", {}) for index in range(len(result.results)))
    return [
        {int(key, 16 if key.startswith("0x") else 2): int(n) for key, n in counts.items()}
        for counts in tables
    ]
