"""All that is needed to fetch and decode the jobs of one call, in another process."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from secrets import token_hex
from typing import Any, NamedTuple

from pl_vdsp._backends.connection import Site
from pl_vdsp.hardware._jobs.job import Job, JobError, finished_job
from pl_vdsp.hardware._jobs.packing import Instance


class Readout(NamedTuple):
    """How one request is read.

    Attributes:
        qubits: The physical qubit of each classical bit.
        errors: For each, the chances of 1 for 0 and of 0 for 1. None if M3 is off.
    """

    qubits: tuple[int, ...]
    errors: tuple[tuple[float, float], ...] | None


@dataclass
class Entry:
    """One job, from before it is sent until it has counts.

    Attributes:
        instances: Its circuits.
        label: What marks it on the server, so that it can be found without its id.
        is_sent: Set just before the send, so it may be true of a job that never arrived.
    """

    instances: Sequence[Instance]
    label: str = field(default_factory=lambda: f"pl-vdsp-{token_hex(6)}")
    is_sent: bool = False
    id: str | None = None
    counts: list[dict[str, int]] | None = None

    @property
    def total_shots(self) -> int:
        return sum(instance.shots for instance in self.instances)


@dataclass(kw_only=True)
class Record:
    """The jobs of one call.

    Attributes:
        readouts: One for each request.
        subject: What a run compares the counts with, as JSON. The device has none.
        path: The file that it is kept in, if any.
    """

    site: Site
    readouts: list[Readout]
    entries: list[Entry]
    subject: dict[str, Any] | None = None
    path: Path | None = None
    created: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    @property
    def finished(self) -> tuple[Job, ...]:
        return tuple(
            finished_job(entry.id, entry.instances, entry.counts)
            for entry in self.entries
            if entry.id is not None and entry.counts is not None
        )

    @property
    def missing_shots(self) -> int:
        """The shots of the jobs that have no counts."""
        return sum(entry.total_shots for entry in self.entries if entry.counts is None)

    def returned(self) -> Iterator[tuple[Instance, dict[str, int]]]:
        """The instances that have come back, each with its counts."""
        for entry in self.entries:
            if entry.counts is not None:
                yield from zip(entry.instances, entry.counts, strict=True)

    @contextmanager
    def named_in_errors(self, jobs: Sequence[Job] | None = None) -> Iterator[None]:
        """Let whatever ends the block say what has been paid for, and where that is kept."""
        try:
            yield
        except BaseException as error:
            finished = self.finished if jobs is None else tuple(jobs)
            if isinstance(error, JobError):
                error.finished = finished
                error.record = None if self.path is None else str(self.path)
            if finished:
                error.add_note(f"Finished before it: {', '.join(job.id for job in finished)}.")
            if self.path is not None:
                error.add_note(f"pl_vdsp.hardware.collect reads the jobs' record, {self.path}.")
            raise
