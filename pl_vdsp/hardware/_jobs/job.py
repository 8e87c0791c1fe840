"""Pack circuits into jobs within a site's limits, and wait for each. Nothing here retries."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.providers import JobV1
from qiskit.result import Result


class Instance(NamedTuple):
    """A circuit as it is sent.

    Attributes:
        request: The index of the request whose shots it gathers.
        circuit: The gates, on physical qubits.
        shots: How often to run it.
        flips: For each classical bit, whether twirling inverted it.
    """

    request: int
    circuit: QuantumCircuit
    shots: int
    flips: tuple[bool, ...]


class LostShotsWarning(UserWarning):
    """Fewer shots came back than were asked for, as happens with heralding."""


class JobError(RuntimeError):
    """A job failed, timed out or could not be sent. It has not been sent again.

    Attributes:
        job: That job, or None if the backend did not confirm it.
        finished: The jobs of the same call that finished before it, with their counts.
    """

    def __init__(self, message: str, job: "Job | None" = None) -> None:
        super().__init__(message)
        self.job = job
        self.finished: tuple[Job, ...] = ()


class Job:
    """A job that was sent to a backend. The device makes these.

    Attributes:
        id: The backend's id for it.
        shots: How many shots were asked for, of each of its circuits.
        counts: None until it has finished. Then the counts of each circuit, with twirling undone
            and no other correction. A key has a bit for each measured wire, in the device's order.
    """

    def __init__(self, handle: JobV1, instances: Sequence[Instance]) -> None:
        self.id: str = handle.job_id()
        self.shots = instances[0].shots
        self.counts: list[dict[str, int]] | None = None
        self._handle = handle
        self._flips = [instance.flips for instance in instances]

    @property
    def lost_shots(self) -> int:
        """How many shots did not come back, over all its circuits."""
        return sum(self.shots - sum(counts.values()) for counts in self.counts or ())

    def wait(self, timeout: float | None = None) -> list[dict[str, int]]:
        """Wait for the job, for at most ``timeout`` seconds, and return its :attr:`counts`."""
        if self.counts is None:
            try:
                self.counts = self._fetch_counts(timeout)
            except Exception as error:
                cause = " ".join(str(error).split()) or type(error).__name__
                raise JobError(
                    f"Job {self.id} gave no result: {cause.rstrip('.')}. It was neither cancelled "
                    "nor sent again.",
                    self,
                ) from error
            self._handle = None  # It holds every shot, and a training run makes many jobs.
        return self.counts

    def _fetch_counts(self, timeout: float | None) -> list[dict[str, int]]:
        result = _result(self._handle, timeout)
        if not result.success:
            explain = getattr(self._handle, "error_message", lambda: result.status)
            raise RuntimeError(explain() or f"its status is {self._handle.status().name}")
        # IQM's record of single shots is not in Qiskit's format, so only the counts are read.
        return [
            {_decode(key, flips): n for key, n in result.data(index).get("counts", {}).items()}
            for index, flips in enumerate(self._flips)
        ]

    def __repr__(self) -> str:
        state = "unfinished" if self.counts is None else f"{self.lost_shots} lost"
        return f"<Job {self.id}: {len(self._flips)} × {self.shots} shots, {state}>"


def _result(handle: JobV1, timeout: float | None) -> Result:
    if timeout is None:
        return handle.result()
    if "timeout" in inspect.signature(handle.result).parameters:
        return handle.result(timeout=timeout)
    handle.wait_for_final_state(timeout, wait=min(timeout, 1.0))
    return handle.result()


def _decode(key: str, flips: tuple[bool, ...]) -> str:
    """A key of Qiskit's counts, binary or hexadecimal, with bit 0 first and twirling undone."""
    number = int(key, 16 if key.startswith("0x") else 2)
    return "".join(str(number >> bit & 1 ^ flip) for bit, flip in enumerate(flips))


def pack(
    instances: Sequence[Instance], max_circuits: int | None, max_shots: int | None
) -> Iterator[list[Instance]]:
    """The instances in groups that can each be one job, which has one number of shots."""
    by_shots = defaultdict(list)
    for instance in instances:
        step = max_shots or instance.shots
        for done in range(0, instance.shots, step):
            shots = min(step, instance.shots - done)
            by_shots[shots].append(instance._replace(shots=shots))
    for shots, group in by_shots.items():
        size = min(max_circuits or len(group), max_shots // shots if max_shots else len(group))
        for start in range(0, len(group), size):
            yield group[start : start + size]
