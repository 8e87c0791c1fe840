"""What ``run`` and ``collect`` share: how they report a result, and a failure."""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pl_vdsp._cli import console, inputs
from pl_vdsp._results.conditions import measure_name
from pl_vdsp._storage import atomic_write, write_text
from pl_vdsp._storage.document import WRITER

if TYPE_CHECKING:
    from pl_vdsp.hardware import RunResult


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
    summary = _summarise(result)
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
    names = "backend", "qubits", "shots", "lost_shots", "hellinger", "raw_hellinger", "counts"
    return {
        **WRITER,
        "num_qubits": prep.num_qubits,
        "cx_count": prep.cx_count,
        "fidelity": prep.fidelity,
        "phases": prep.phases,
        **{name: getattr(result, name) for name in names},
        "corrected": result.corrected,
        "missing_shots": result.missing_shots,
        "record": str(result.record),
        "job_ids": [job.id for job in result.jobs],
        "distribution": result.distribution.tolist(),
    }


def _in_words(result: "RunResult") -> dict[str, object]:
    prep = result.preparation
    measure = measure_name(prep.phases)
    before = f" ({result.raw_hellinger:.3f} before M3)" if result.corrected else ""
    lost = f" ({result.lost_shots:,} more lost to heralding)" if result.lost_shots else ""
    if result.missing_shots:
        lost += f" ({result.missing_shots:,} more unsent or failed)"
    measured, wanted = result.distribution, result.target_distribution
    likeliest = {
        f"  {outcome:0{prep.num_qubits}b}": f"{measured[outcome]:8.4f}{wanted[outcome]:8.4f}"
        for outcome in (-measured).argsort(kind="stable")[:8]
    }
    return {
        "backend": result.backend,
        "qubit indices": " ".join(map(str, result.qubits)),
        "circuit": f"{prep.cx_count} CX, {measure} {prep.fidelity:.6f} without noise",
        "shots": f"{result.shots:,}{lost}",
        "jobs": " ".join(job.id for job in result.jobs),
        "record": result.record,
        "Hellinger": f"{result.hellinger:.3f}{before}",
        "likeliest": "measured  target",
        **likeliest,
    }
