"""What ``run`` and ``collect`` share: how they report a result, and a failure."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pl_vdsp._cli import console, inputs
from pl_vdsp._results.conditions import measure_name
from pl_vdsp._storage import atomic_write, write_text
from pl_vdsp._storage.document import WRITER

if TYPE_CHECKING:
    from pl_vdsp.hardware import RunResult

#: The fields of a result that the JSON has under their own names.
_FIELDS = (
    *("backend", "qubits", "shots", "lost_shots", "missing_shots", "counts", "corrected"),
    *("hellinger", "raw_hellinger", "hellinger_floor", "grid_hellinger", "grid_hellinger_floor"),
    *("measured_fidelity", "measured_fidelity_error", "fidelity_bound", "shots_needed"),
    *("noiseless_fidelity", "expected_fidelity"),
)
_ARRAYS = "distribution", "grid_distribution", "grid_target_distribution"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="save the summary and the distribution as JSON")
    add("--plot", metavar="FILE", help="save a histogram against the target: .png, .svg or .pdf")
    add("--json", action="store_true", help="print that JSON in place of the summary")


def check_outputs(args: argparse.Namespace, sources: Iterable[str]) -> Any:
    """Refuse an output that would fail or do harm, and return the axes for ``--plot``."""
    named = {f"--{name}": vars(args)[name] for name in ("output", "plot", "record")}
    seen: dict[Path, str] = {}
    for flag, path in named.items():
        if path and (other := seen.setdefault(Path(path).expanduser().resolve(), flag)) != flag:
            raise ValueError(f"{other} and {flag} name the same file, {path}. Change one.")
    for source in sources:
        for path in filter(None, (args.output, args.plot)):
            inputs.check_output(path, source)
    return None if args.plot is None else _blank_axes(args.plot)


@contextmanager
def minding_jobs(record: object) -> Iterator[None]:
    """After a failure, print what has been paid for, and where it is kept."""
    from pl_vdsp.hardware import JobError

    try:
        with redirect_stdout(sys.stderr):
            yield
    except JobError as error:
        for job in error.finished:
            console.say(f"job {job.id} finished: {json.dumps(job.counts)}")
        raise OSError(f"{error} The record is {record}.") from None


def report(result: "RunResult", args: argparse.Namespace, axes: Any) -> None:
    summary = _summarise(result) if args.json or args.output is not None else {}
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(result))
    if args.output is not None:
        write_text(args.output, json.dumps(summary) + "\n")
    if axes is not None:
        result.plot(ax=axes)
        with atomic_write(args.plot) as file:
            axes.figure.savefig(file, format=Path(args.plot).suffix[1:])


def _blank_axes(path: str) -> Any:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot needs a name that ends in .png, .svg or .pdf, got {path!r}.")
    from pl_vdsp.hardware._common.plots import windowless_axes

    return windowless_axes()


def _summarise(result: "RunResult") -> dict[str, Any]:
    prep = result.preparation
    return {
        **WRITER,
        "num_qubits": prep.num_qubits,
        "cx_count": prep.cx_count,
        "fidelity": prep.fidelity,
        "phases": prep.phases,
        **{name: getattr(result, name) for name in _FIELDS},
        "record": str(result.record),
        "job_ids": [job.id for job in result.jobs],
        **{name: np.asarray(getattr(result, name)).tolist() for name in _ARRAYS},
    }


def _in_words(result: "RunResult") -> dict[str, object]:
    prep = result.preparation
    noiseless = prep.fidelity if result.noiseless_fidelity is None else result.noiseless_fidelity
    shots = f"{result.shots:,}"
    if result.noiseless_fidelity is not None:
        total = sum(sum(counts.values()) for job in result.jobs for counts in job.counts or ())
        shots += f", and {total - result.shots:,} for the mirror"
    if result.lost_shots:
        shots += f" ({result.lost_shots:,} more lost to heralding)"
    if result.missing_shots:
        shots += f" ({result.missing_shots:,} more unsent or failed)"
    return {
        "backend": result.backend,
        "qubit indices": " ".join(map(str, result.qubits)),
        "circuit": f"{prep.cx_count} CX, {measure_name(prep.phases)} {noiseless:.6f} without noise",
        **_fidelity_in_words(result),
        "shots": shots,
        "jobs": " ".join(job.id for job in result.jobs),
        "record": result.record,
        **_histogram_in_words(result),
    }


def _fidelity_in_words(result: "RunResult") -> dict[str, object]:
    from pl_vdsp.hardware._running.result import fidelity_in_words

    lines: dict[str, object] = {}
    if result.expected_fidelity is not None:
        name = f"expected {measure_name(result.preparation.phases)}"
        lines[name] = f"{result.expected_fidelity:.3f} from the reported errors"
    if result.measured_fidelity is not None:
        words = fidelity_in_words(result)
        if result.shots_needed is not None:
            words += f"; an estimate would take about {result.shots_needed:,} shots, or more"
        lines["measured fidelity"] = words
    return lines


def _histogram_in_words(result: "RunResult") -> dict[str, object]:
    from pl_vdsp.hardware._running.histogram import is_swamped

    before = f" ({result.raw_hellinger:.3f} before M3)" if result.corrected else ""
    perfect = "; a perfect device would get"
    lines: dict[str, object] = {
        "Hellinger": f"{result.hellinger:.3f}{before}{perfect} {result.hellinger_floor:.3f}"
    }
    grid, grid_target = map(np.asarray, (result.grid_distribution, result.grid_target_distribution))
    if grid.size < 2**result.preparation.num_qubits:
        lines["on a grid"] = (
            f"{result.grid_hellinger:.3f} on {' × '.join(map(str, grid.shape))} cells{perfect} "
            f"{result.grid_hellinger_floor:.3f}"
        )
    heading, measured, wanted = "likeliest", result.distribution, result.target_distribution
    if (
        measured is None
        or wanted is None
        or is_swamped(result.hellinger, result.hellinger_floor or 0)
    ):
        heading, measured, wanted = "likeliest cells", grid.ravel(), grid_target.ravel()
    lines[heading], width = "measured  target", len(measured).bit_length() - 1
    for index in (-measured).argsort(kind="stable")[:8]:
        lines[f"  {index:0{width}b}"] = f"{measured[index]:8.4f}{wanted[index]:8.4f}"
    return lines
