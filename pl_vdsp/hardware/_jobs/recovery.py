"""Fetch the counts that a record lacks. Nothing here can send a job."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from uuid import UUID

from qiskit.providers import BackendV2, JobV1

from pl_vdsp._backends.connection import BackendLike, Site, connect
from pl_vdsp._backends.ibm_clients import use_instance_of
from pl_vdsp._backends.kinds import is_ibm, is_iqm_server, keeps_jobs
from pl_vdsp._backends.reads import BRIEFLY, read
from pl_vdsp.hardware._jobs import record_file
from pl_vdsp.hardware._jobs.job import FailedJobError, Job, JobError, LostShotsWarning
from pl_vdsp.hardware._jobs.record import Entry, Record
from pl_vdsp.hardware._jobs.waiting import FAILED, read_status

#: A search by tag lists at most this many jobs. IBM's client posts one job up to six times.
MAX_TAGGED = 100

# Two threads that overlap in ``warnings.catch_warnings`` leave its filter on for good.
_warning_filters = threading.Lock()


def recover(
    record: Record, backend: BackendLike | None, timeout: float | None, job_ids: Sequence[str]
) -> None:
    """Fill in the record, on disk too, and warn of the shots that cannot be had."""
    lacking = [entry for entry in record.entries if entry.counts is None]
    gaps = {entry.label: "A job was never sent." for entry in lacking if not entry.is_sent}
    pending = [entry for entry in lacking if entry.is_sent]
    unknown_ids = [i for i in job_ids if i not in {entry.id for entry in record.entries}]
    with record.named_in_errors():
        if not record.site.keeps_jobs:
            gaps |= {e.label: "A simulator's job ends with its process." for e in pending}
        elif pending or unknown_ids:
            patience = max(timeout or 0, BRIEFLY)
            server = _reconnect(record.site, backend, patience)
            for job_id in unknown_ids:
                _adopt(server, job_id, lacking, patience)
            for entry in lacking:
                if not entry.is_sent:
                    continue
                if is_ibm(server):
                    _collect_tagged(server, record, entry, patience)
                if gap := _fetch(server, entry, timeout, patience):
                    gaps[entry.label] = gap
                _write_back(record, entry)
        reasons = " ".join(dict.fromkeys(gaps[e.label] for e in lacking if e.counts is None))
        if not record.finished:
            raise JobError(f"There are no counts to collect. {reasons}")
    if missing := record.missing_shots:
        total = sum(entry.total_shots for entry in record.entries)
        message = f"{missing} of {total} shots are missing from this result. {reasons}"
        warnings.warn(message, LostShotsWarning, stacklevel=4)


def _reconnect(site: Site, backend: BackendLike | None, patience: float) -> BackendV2:
    backend = site.address if backend is None else backend
    if backend is None:
        raise ValueError(f"The record does not say how to reach {site.name}. Give the backend.")
    computer = site.quantum_computer if isinstance(backend, str) and "://" in backend else None
    server = connect(backend, quantum_computer=computer, instance=site.instance, patience=patience)
    if not keeps_jobs(server):
        raise ValueError(f"{server.name} keeps no jobs. These were sent to {site.name}.")
    if is_ibm(server):
        use_instance_of(server)
    return server


def _collect_tagged(server: BackendV2, record: Record, entry: Entry, patience: float) -> None:
    """Find the entry's id by its tag on IBM's server, and report any other job with that tag.

    Such a job ran the same circuits and was paid for. If it has finished, it joins the record.
    """
    try:
        handles = read(
            lambda: server.service.jobs(limit=MAX_TAGGED, job_tags=[entry.label]),
            f"Could not search for the job marked {entry.label}",
            patience,
            is_strict=True,
        )
        statuses = {handle.job_id(): read_status(handle, patience) for handle in handles}
    except OSError as error:
        if entry.id is None:
            raise JobError(str(error)) from None
        return
    known = {other.id for other in record.entries}
    new = [job_id for job_id in sorted(statuses) if job_id not in known]
    if entry.id is None and new:
        entry.id = min(new, key=lambda i: (statuses[i] != "DONE", statuses[i] in FAILED))
    if len(statuses) > 1:
        listed = ", ".join(f"{job_id} ({status})" for job_id, status in sorted(statuses.items()))
        warnings.warn(
            f"{server.name} has {len(statuses)} jobs marked {entry.label}, where one was meant: "
            f"{listed}. The shots of all that are done are used. Cancel any that you do not need.",
            stacklevel=5,
        )
    for job_id in new:
        if job_id != entry.id and statuses[job_id] == "DONE":
            duplicate = replace(entry, id=job_id)
            if _fetch(server, duplicate, patience, patience) is None:
                record.entries.append(duplicate)
                _write_back(record, duplicate)


def _fetch(server: BackendV2, entry: Entry, timeout: float | None, patience: float) -> str | None:
    """Give the entry its counts, or say why it will get none."""
    if entry.id is None:
        return (
            f"A job was being sent, and no id came back. If {server.name} lists one whose "
            f"circuits or tags are marked {entry.label}, collect again with its job id."
        )
    try:
        entry.counts = Job(_retrieve(server, entry.id, patience), entry.instances).wait(timeout)
    except FailedJobError as error:
        return str(error)
    except OSError as error:
        raise JobError(str(error)) from None
    return None


def _adopt(server: BackendV2, job_id: str, entries: list[Entry], patience: float) -> None:
    """Give an id to the entry whose mark that job bears: another's twirls would decode it wrong."""
    handle = _retrieve(server, job_id, patience)
    if is_ibm(server):
        marks = handle.tags or []
    elif is_iqm_server(server):
        with _without_iqms_warnings():
            payload = read(
                lambda: server.client.get_job(UUID(job_id)).payload(),
                f"Could not read job {job_id}",
                patience,
                is_strict=True,
            )
        marks = [circuit.name.partition(".")[0] for circuit in payload.circuits]
    else:
        raise ValueError(f"{server.name} cannot show that job {job_id} belongs to this record.")
    for entry in entries:
        if entry.label in marks:
            entry.id, entry.is_sent = job_id, True
            return
    labels = ", ".join(entry.label for entry in entries if entry.id is None) or "none"
    raise ValueError(f"Job {job_id} is not of this record. The marks that lack an id: {labels}.")


def _retrieve(server: BackendV2, job_id: str, patience: float) -> JobV1:
    failure = f"Could not retrieve job {job_id}"
    if is_ibm(server):
        return read(lambda: server.service.job(job_id), failure, patience, is_strict=True)
    with _without_iqms_warnings():
        return read(lambda: server.retrieve_job(job_id), failure, patience, is_strict=True)


@contextmanager
def _without_iqms_warnings() -> Iterator[None]:
    """IQM's client warns of a job's errors in the server's words, which may hold a token."""
    with _warning_filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"iqm\.")
        yield


def _write_back(record: Record, entry: Entry) -> None:
    """Save one entry's counts into the file as it is now: its run may still be adding ids."""
    if entry.counts is None or record.path is None:
        return
    latest = record
    with suppress(OSError, ValueError):
        latest = record_file.load(record.path)
    for index, old in enumerate(latest.entries):
        if old.label == entry.label and old.id in (None, entry.id):
            latest.entries[index] = entry
            break
    else:
        latest.entries.append(entry)
    record_file.update(latest)
