"""What a run measured."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._common.distributions import as_vector, hellinger_distance
from pl_vdsp.hardware._jobs.job import Job
from pl_vdsp.hardware._jobs.record import Record
from pl_vdsp.hardware._mirror.estimate import estimate
from pl_vdsp.hardware._running.histogram import compare_outcomes
from pl_vdsp.hardware._running.outcomes import read_outcomes
from pl_vdsp.hardware._running.subject import Forecast, Subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RunResult:
    """What a backend measured, beside what the target would give.

    The fields about fidelity are None unless the run had a mirror.

    Attributes:
        preparation: The circuit that ran.
        backend: The backend's name.
        qubits: The index of the physical qubit that each wire was read from.
        counts: The shots that came back, by bit string, with the first wire first.
        distribution: The probability of each outcome, corrected by M3 if that was on. It is None
            past 26 qubits, where no dense vector is built.
        target_distribution: The target's |ψ|², or None likewise.
        jobs: The jobs that gave counts.
        corrected: Whether M3 was applied. It is not if it was off, or failed with a warning.
        missing_shots: The shots of jobs that :func:`collect` found unsent or failed.
        record: The file that keeps the jobs and their counts, if one was written.
        hellinger_floor: The :attr:`hellinger` that a perfect device would get from these shots,
            if it prepared the target exactly.
        grid_distribution: The distribution on a grid that is coarse enough for the shots, over the
            leading bits of each of the target's axes. Readout errors are undone if M3 was on.
        grid_target_distribution: The target's on that grid.
        grid_hellinger_floor: The :attr:`grid_hellinger` that a perfect device would get.
        measured_fidelity: The estimate of ⟨target|ρ|target⟩, for the device's state ρ before
            readout. With free phases the target takes the circuit's phases, so the classical
            fidelity of the outcomes is at least this.
        measured_fidelity_error: Its standard error, from the shots, the twirls and the readout.
        fidelity_bound: If too few shots succeeded for an estimate, the value that the fidelity is
            below, with 97.5% confidence. Two standard errors then reach from 0 to it.
        shots_needed: In that case, about how many ``shots`` would give an estimate.
        noiseless_fidelity: The circuit's own fidelity with the target that was passed.
        expected_fidelity: What :func:`expected_fidelity` predicted from that, if the backend
            reports its errors.
    """

    preparation: Preparation
    backend: str
    qubits: tuple[int, ...]
    counts: dict[str, int]
    distribution: RealArray | None
    target_distribution: RealArray | None
    jobs: tuple[Job, ...]
    corrected: bool = False
    missing_shots: int = 0
    record: Path | None = None
    hellinger_floor: float | None = None
    grid_distribution: RealArray | None = None
    grid_target_distribution: RealArray | None = None
    grid_hellinger_floor: float | None = None
    measured_fidelity: float | None = None
    measured_fidelity_error: float | None = None
    fidelity_bound: float | None = None
    shots_needed: int | None = None
    noiseless_fidelity: float | None = None
    expected_fidelity: float | None = None
    # Where there are no dense vectors to take them from: the distances after M3 and before it.
    _wide_distances: tuple[float, float] | None = None

    @property
    def shots(self) -> int:
        """How many shots came back, not counting a mirror's."""
        return sum(self.counts.values())

    @property
    def lost_shots(self) -> int:
        """How many were asked for and discarded by heralding, in all the experiments."""
        return sum(job.lost_shots for job in self.jobs)

    @property
    def raw_distribution(self) -> RealArray | None:
        """The distribution before M3, or None past 26 qubits."""
        if self.distribution is None:
            return None
        return as_vector(self.counts, self.preparation.num_qubits)

    @property
    def hellinger(self) -> float:
        """The Hellinger distance of the outcomes from the target's, at any width."""
        if self._wide_distances is not None:
            return self._wide_distances[0]
        return hellinger_distance(
            np.asarray(self.distribution), np.asarray(self.target_distribution)
        )

    @property
    def raw_hellinger(self) -> float:
        """The same before M3."""
        if self._wide_distances is not None:
            return self._wide_distances[1]
        return hellinger_distance(
            np.asarray(self.raw_distribution), np.asarray(self.target_distribution)
        )

    @property
    def grid_hellinger(self) -> float:
        """The Hellinger distance of :attr:`grid_distribution` from the target's."""
        return hellinger_distance(*self._grids())

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured histogram against the target's, on the grid.

        Args:
            ax: Matplotlib's axes to draw on, by default new ones.

        Returns:
            The axes.

        Raises:
            ImportError: The extra ``plot`` is not installed.
        """
        from pl_vdsp.hardware._common.plots import plot_histogram

        title = (
            f"{self.backend}: {self.preparation.cx_count} CX, {self.shots:,} shots, "
            f"Hellinger distance {self.grid_hellinger:.3f}"
        )
        if self.measured_fidelity is not None:
            title += f"\nmeasured fidelity {fidelity_in_words(self)}"
        return plot_histogram(*self._grids(), self.preparation.num_qubits, title, ax)

    def __repr__(self) -> str:
        figures = f"Hellinger distance {self.hellinger:.3f}"
        if self.measured_fidelity is not None:
            figures += f", measured fidelity {fidelity_in_words(self)}"
        return (
            f"<RunResult on {self.backend}: {self.preparation.cx_count} CX, {self.shots} shots, "
            f"{figures}>"
        )

    def _grids(self) -> tuple[Any, Any]:
        """A result that was made by hand may have only the whole distributions."""
        if self.grid_distribution is None:
            return self.distribution, self.target_distribution
        return self.grid_distribution, self.grid_target_distribution


def fidelity_in_words(result: RunResult) -> str:
    words = f"{result.measured_fidelity:.3f} ± {result.measured_fidelity_error:.3f}"
    if result.fidelity_bound is not None:
        words = f"below {result.fidelity_bound:.2g}"
    if result.preparation.phases == "free":
        words += " (free phases: with the target given the circuit's phases)"
    return words


def result_of(record: Record, subject: Subject) -> RunResult:
    """Decode the record of a run."""
    prep, wanted, forecast = subject
    with record.named_in_errors():
        [outcome] = read_outcomes(record, 1)
        histogram = compare_outcomes(outcome, wanted)
        fidelity = {} if forecast is None else _measured(record, forecast, prep.num_qubits)
    return RunResult(
        preparation=prep,
        backend=record.site.name,
        qubits=record.readouts[0].qubits,
        counts=dict(sorted(outcome.counts.items())),
        jobs=record.finished,
        missing_shots=record.missing_shots,
        record=record.path,
        **histogram,
        **fidelity,
    )


def _measured(record: Record, forecast: Forecast, num_qubits: int) -> dict[str, Any]:
    """The fields of a :class:`RunResult` that come from its mirror."""
    if (own := estimate(record.returned())) is None:
        message = "The mirror's experiments gave no shots, so no fidelity was measured."
        warnings.warn(message, stacklevel=4)
        return forecast._asdict()
    found = own.with_target(forecast.noiseless_fidelity, num_qubits)
    if found.bound is not None:
        warnings.warn(
            f"Too few of the mirror's shots succeeded for an estimate, so there is only a bound: "
            f"the fidelity is below {found.bound:.2g}. An estimate would take about "
            f"{found.shots_needed} shots, or more.",
            stacklevel=4,
        )
    return forecast._asdict() | {
        "measured_fidelity": found.fidelity,
        "measured_fidelity_error": found.error,
        "fidelity_bound": found.bound,
        "shots_needed": found.shots_needed,
    }
