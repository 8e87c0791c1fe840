"""Finish a run from its record, without sending anything."""

from collections.abc import Sequence
from pathlib import Path

from pl_vdsp._backends.connection import BackendLike
from pl_vdsp._support.types import FilePath
from pl_vdsp.hardware._common.checks import check_timeout
from pl_vdsp.hardware._jobs import record_file
from pl_vdsp.hardware._jobs.record import Record
from pl_vdsp.hardware._jobs.recovery import recover
from pl_vdsp.hardware._running.outcomes import total_counts
from pl_vdsp.hardware._running.result import RunResult, result_of
from pl_vdsp.hardware._running.subject import read_subject


def collect(
    record: FilePath,
    backend: BackendLike | None = None,
    *,
    timeout: float | None = None,
    job_ids: Sequence[str] = (),
) -> RunResult:
    """The result of a :func:`run` that was cut short, or that has ended, from its record.

    Counts that the record lacks are fetched and added to it. Nothing is sent: the shots of a job
    that failed or was never sent are left out, with a :class:`LostShotsWarning`.

    Args:
        record: The file that the run wrote.
        backend: Where the jobs are, by default where the record says.
        timeout: Seconds to wait for each job, by default without limit.
        job_ids: The id of a job that the server took but the record does not name.

    Returns:
        What :func:`run` would have returned.

    Raises:
        JobError: A job is still unfinished at the timeout, or none gave counts.
        ValueError: The record is damaged, or is a device's.
        OSError: It cannot be opened.
    """
    loaded = record_file.load(record)
    if loaded.subject is None:
        raise ValueError(
            f"{record} is a device's record, with no target to compare with. Use collect_counts."
        )
    _recover(loaded, backend, timeout, job_ids)
    return result_of(loaded, read_subject(loaded.subject, Path(record).expanduser()))


def collect_counts(
    record: FilePath,
    backend: BackendLike | None = None,
    *,
    timeout: float | None = None,
    job_ids: Sequence[str] = (),
) -> list[dict[str, int]]:
    """The counts of each circuit in any record, a device's too. Nothing is sent.

    Args:
        record: The file that the run or the device wrote.
        backend: Where the jobs are, by default where the record says.
        timeout: Seconds to wait for each job, by default without limit.
        job_ids: The id of a job that the server took but the record does not name.

    Returns:
        The counts, with twirling undone and no other correction. A key has a bit for each measured
        wire, in the device's order.

    Raises:
        JobError: A job is still unfinished at the timeout, or none gave counts.
        ValueError: The record is damaged.
        OSError: It cannot be opened.
    """
    loaded = record_file.load(record)
    _recover(loaded, backend, timeout, job_ids)
    return [dict(sorted(counts.items())) for counts in total_counts(loaded)]


def _recover(
    record: Record, backend: BackendLike | None, timeout: float | None, job_ids: Sequence[str]
) -> None:
    check_timeout(timeout, shortest=0)
    ids = [job_ids] if isinstance(job_ids, str) else list(map(str, job_ids))
    recover(record, backend, timeout, ids)
