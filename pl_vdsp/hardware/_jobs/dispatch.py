"""Send a record's jobs, and write down each step before the next one is taken."""

from collections.abc import Callable
from typing import TypeAlias

from qiskit.providers import JobV1

from pl_vdsp._backends.tokens import describe
from pl_vdsp.hardware._jobs import record_file
from pl_vdsp.hardware._jobs.job import Job, JobError
from pl_vdsp.hardware._jobs.post import Post
from pl_vdsp.hardware._jobs.record import Entry, Record

Send: TypeAlias = Callable[[Entry, Post], JobV1]


def dispatch(record: Record, send: Send, timeout: float | None, jobs: list[Job]) -> None:
    """Fill in the record's counts. Each job is appended to ``jobs`` as soon as it is confirmed."""
    finished: list[Job] = []
    with record.named_in_errors(finished):
        # One job at a time, so that a failure stops the spending.
        for entry in record.entries:
            entry.is_sent = True
            record_file.update(record)
            job = _send_once(send, entry, record)
            jobs.append(job)
            entry.id = job.id
            record_file.update(record)
            entry.counts = job.wait(timeout)
            finished.append(job)
            record_file.update(record)


def _send_once(send: Send, entry: Entry, record: Record) -> Job:
    post = Post()
    try:
        return Job(send(entry, post), entry.instances)
    except Exception as error:
        cause = describe(error)
    finally:
        post.close()
    # Raised out here, so that the client's error, which may hold a token, is not attached.
    if post.may_have_arrived:
        raise JobError(
            f"{record.site.name} did not confirm a job: {cause}. It was not sent again; if it got "
            f"through, it is marked {entry.label} in the backend's own list of jobs."
        )
    entry.is_sent = False
    record_file.update(record)
    raise JobError(
        f"A job was not sent to {record.site.name}: {cause}. It remains unsent, and costs nothing."
    )
