"""Sum a record's counts over the twirls and jobs of each request."""

import warnings
from collections import Counter
from typing import NamedTuple

from pl_vdsp._support.types import RealArray
from pl_vdsp.hardware._jobs.job import JobError, LostShotsWarning
from pl_vdsp.hardware._jobs.record import Record
from pl_vdsp.hardware._mitigation.twirling import twirled_errors


class Outcome(NamedTuple):
    """The counts of one request, with bit 0 first, and each bit's errors if M3 is on."""

    counts: Counter[str]
    readout_errors: RealArray | None


def total_counts(record: Record) -> list[Counter[str]]:
    totals: list[Counter[str]] = [Counter() for _ in record.readouts]
    for instance, counts in record.returned():
        totals[instance.request].update(counts)
    return totals


def read_outcomes(record: Record, count: int | None = None) -> list[Outcome]:
    """Those of the first ``count`` requests, or by default of all."""
    jobs, totals = record.finished, total_counts(record)
    if not all(totals[:count]):
        raise JobError(
            f"Heralding discarded every shot of a circuit, by the end of job {jobs[-1].id}. "
            "Ask for more shots, or turn heralding off.",
            jobs[-1],
        )
    if lost := sum(job.lost_shots for job in jobs):
        asked = lost + sum(counts.total() for counts in totals)
        message = f"{lost} of {asked} shots were discarded by the backend's heralding."
        warnings.warn(message, LostShotsWarning, stacklevel=2)
    # Only the twirls that came back count: after a crash they need not be in opposite pairs.
    twirls: list[Counter[tuple[bool, ...]]] = [Counter() for _ in totals]
    for instance, counts in record.returned():
        twirls[instance.request][instance.flips] += sum(counts.values())
    requests = list(zip(totals, record.readouts, twirls, strict=True))
    return [
        Outcome(counts, twirled_errors(errors, [*shots], [*shots.values()]) if errors else None)
        for counts, (_, errors), shots in requests[:count]
    ]
