"""What a run measured."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.distributions import as_vector, hellinger_distance
from pl_vdsp.hardware._jobs.job import Job
from pl_vdsp.hardware._jobs.record import Record
from pl_vdsp.hardware._mitigation.m3 import corrected_distribution
from pl_vdsp.hardware._running.outcomes import read_outcomes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult:
    """What a backend measured, beside what the target would give.

    Attributes:
        preparation: The circuit that ran.
        backend: The backend's name.
        qubits: The index of the physical qubit that each wire was read from.
        counts: The shots that came back, by bit string, with the first wire first.
        distribution: The probability of each outcome, corrected by M3 if that was on.
        target_distribution: The target's |ψ|².
        jobs: The jobs that gave counts.
        corrected: Whether M3 was applied. It is not if it was off, or failed with a warning.
        missing_shots: The shots of jobs that :func:`collect` found unsent or failed.
        record: The file that keeps the jobs and their counts, if one was written.
    """

    preparation: Preparation
    backend: str
    qubits: tuple[int, ...]
    counts: dict[str, int]
    distribution: RealArray
    target_distribution: RealArray
    jobs: tuple[Job, ...]
    corrected: bool = False
    missing_shots: int = 0
    record: Path | None = None

    @property
    def shots(self) -> int:
        """How many shots came back."""
        return sum(self.counts.values())

    @property
    def lost_shots(self) -> int:
        """How many more were asked for, and discarded by heralding."""
        return sum(job.lost_shots for job in self.jobs)

    @property
    def raw_distribution(self) -> RealArray:
        """The distribution before M3."""
        return as_vector(self.counts, self.preparation.num_qubits)

    @property
    def hellinger(self) -> float:
        """The Hellinger distance of :attr:`distribution` from the target's."""
        return hellinger_distance(self.distribution, self.target_distribution)

    @property
    def raw_hellinger(self) -> float:
        """The same before M3."""
        return hellinger_distance(self.raw_distribution, self.target_distribution)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured histogram against the target's. Needs the extra ``plot``."""
        from pl_vdsp.hardware._common.plots import plot_histogram

        title = (
            f"{self.backend}: {self.preparation.cx_count} CX, {self.shots:,} shots, "
            f"Hellinger distance {self.hellinger:.3f}"
        )
        return plot_histogram(self.distribution, self.target_distribution, title, ax)

    def __repr__(self) -> str:
        return (
            f"<RunResult on {self.backend}: {self.preparation.cx_count} CX, {self.shots} shots, "
            f"Hellinger distance {self.hellinger:.3f}>"
        )


def result_of(record: Record, prep: Preparation, wanted: RealArray) -> RunResult:
    """Decode the record of a run."""
    with record.named_in_errors():
        [(counts, errors)] = read_outcomes(record)
        if errors is None:
            distribution, corrected = as_vector(counts, prep.num_qubits), False
        else:
            distribution, corrected = corrected_distribution(counts, errors)
    return RunResult(
        preparation=prep,
        backend=record.site.name,
        qubits=record.readouts[0].qubits,
        counts=dict(sorted(counts.items())),
        distribution=distribution,
        target_distribution=wanted,
        jobs=record.finished,
        corrected=corrected,
        missing_shots=record.missing_shots,
        record=record.path,
    )
