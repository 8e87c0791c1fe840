"""A job that was sent, and what can go wrong with it."""

from collections.abc import Sequence
from types import SimpleNamespace

from qiskit.providers import JobV1

from pl_vdsp._backends.tokens import describe
from pl_vdsp.hardware._common.checks import check_timeout
from pl_vdsp.hardware._jobs.packing import Instance
from pl_vdsp.hardware._jobs.waiting import EndedWithoutCounts, wait_for_counts


class LostShotsWarning(UserWarning):
    """Fewer shots came back than were asked for, as happens with heralding."""


class JobError(RuntimeError):
    """A job failed, timed out or could not be sent. It has not been sent again.

    Attributes:
        job: That job, or None if it was not sent or the backend did not confirm it.
        finished: The jobs of the same call that finished before it, with their counts.
        record: The file from which :func:`collect` fetches that call's jobs, if one was kept.
    """

    def __init__(self, message: str, job: "Job | None" = None) -> None:
        super().__init__(message)
        self.job = job
        self.finished: tuple[Job, ...] = ()
        self.record: str | None = None


class FailedJobError(JobError):
    """The backend says that the job failed or was cancelled, so waiting will not help."""


class Job:
    """A job that was sent to a backend. The device makes these.

    Attributes:
        id: The backend's id for it.
        shots: How many shots were asked for, of each of its circuits. Where those differ, as they
            may in a record of version 2, it is the most.
        counts: None until it has finished. Then the counts of each circuit, with twirling undone
            and no other correction. A key has a bit for each measured wire, in the device's order.
    """

    def __init__(self, handle: JobV1, instances: Sequence[Instance]) -> None:
        self.id: str = str(handle.job_id())
        self.shots = max(instance.shots for instance in instances)
        self.counts: list[dict[str, int]] | None = None
        self._handle = handle
        self._total_shots = sum(instance.shots for instance in instances)
        self._flips = [instance.flips for instance in instances]

    @property
    def lost_shots(self) -> int:
        """How many shots did not come back, over all its circuits."""
        if self.counts is None:
            return 0
        return self._total_shots - sum(sum(counts.values()) for counts in self.counts)

    def wait(self, timeout: float | None = None) -> list[dict[str, int]]:
        """Wait for the job. A read that fails or stalls is tried again, with back-off.

        Args:
            timeout: The most seconds to wait, by default without limit.

        Returns:
            Its :attr:`counts`.

        Raises:
            JobError: It failed, or is still unfinished at the timeout.
        """
        check_timeout(timeout, shortest=0)
        if self.counts is not None:
            return self.counts
        if self._handle is None:
            raise JobError(
                f"A copy of job {self.id} cannot reach its backend. Wait for the original, or "
                "collect its record.",
                self,
            )
        try:
            tables = wait_for_counts(self._handle, timeout)
            self.counts = [
                _decode(counts, flips) for counts, flips in zip(tables, self._flips, strict=True)
            ]
        except Exception as error:
            cause = describe(error)
            kind = FailedJobError if isinstance(error, EndedWithoutCounts) else JobError
        else:
            self._handle = None  # It holds every shot, and a training run makes many jobs.
            return self.counts
        # Raised out here, so that the client's error, which may hold a token, is not attached.
        raise kind(
            f"Job {self.id} gave no result: {cause}. It was neither cancelled nor sent again.", self
        )

    def __getstate__(self) -> dict[str, object]:
        """Without the backend's own job, which may hold threads and connections."""
        return vars(self) | {"_handle": None}

    def __repr__(self) -> str:
        state = "unfinished" if self.counts is None else f"{self.lost_shots} lost"
        shots = f"{len(self._flips)} × {self.shots} shots"
        if len(self._flips) * self.shots != self._total_shots:
            shots = f"{self._total_shots} shots of {len(self._flips)} circuits"
        return f"<Job {self.id}: {shots}, {state}>"


def finished_job(job_id: str, instances: Sequence[Instance], counts: list[dict[str, int]]) -> Job:
    """A job whose counts are known without asking its backend."""
    job = Job(SimpleNamespace(job_id=lambda: job_id), instances)
    job.counts = counts
    return job


def _decode(counts: dict[int, int], flips: tuple[bool, ...]) -> dict[str, int]:
    """The counts by bit string, with bit 0 first and twirling undone."""
    mask, width = sum(flip << bit for bit, flip in enumerate(flips)), len(flips)
    return {f"{number ^ mask:0{width}b}"[::-1][:width]: n for number, n in counts.items()}
