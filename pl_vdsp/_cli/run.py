"""Prepare a state on a quantum computer or a fake one, and compare its outcomes with the target.

The circuit is the one that should do best under the backend's noise. An IQM server's token is
read by IQM's client, from the environment variable IQM_TOKEN.
"""

import argparse
import contextlib
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pl_vdsp._cli import console, inputs
from pl_vdsp._results.loading import load_preparation
from pl_vdsp._storage import atomic_write, write_text

if TYPE_CHECKING:
    from pl_vdsp.hardware import Job, RunResult

_DEVICE_OPTIONS = (
    *("quantum_computer", "calibration_set", "layout", "use_timeslot", "seed"),
    *("twirls", "m3", "dynamical_decoupling", "heralding", "max_circuits", "max_shots", "timeout"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    either = argparse.BooleanOptionalAction
    add = parser.add_argument
    add("--preparation", metavar="FILE", help="run this saved circuit for INPUT, as it is")
    add("--shots", type=int, default=20_000, metavar="N", help="how many in all (default 20000)")
    add("--seed", type=int, metavar="N", help="make the run repeatable, on a fake")
    add("-o", "--output", metavar="FILE", help="save the summary and the distribution as JSON")
    add("--plot", metavar="FILE", help="save a histogram against the target: .png, .svg or .pdf")
    add("--json", action="store_true", help="print that JSON in place of the summary")

    add = parser.add_argument_group("backend").add_argument
    add(
        "--backend",
        default="garnet",
        metavar="NAME",
        help="an IQM server's URL, or a fake: adonis, aphrodite, apollo, deneb, garnet (default)",
    )
    add("--quantum-computer", metavar="NAME", help="which of the server's computers")
    add("--calibration-set", metavar="UUID", help="which calibration (default: the current one)")
    add("--layout", type=_qubits, metavar="QB1,QB2,...", help="the qubit for each wire")
    add("--use-timeslot", action="store_true", help="send the jobs to a booked time slot")
    add("--max-circuits", type=int, metavar="N", help="the most circuits in one job")
    add("--max-shots", type=int, metavar="N", help="the most shots in one job")
    add("--timeout", type=float, metavar="SECONDS", help="how long to wait for each job")

    add = parser.add_argument_group("mitigation, all on by default").add_argument
    add("--twirls", type=int, metavar="N", help="instances of readout twirling (default 20)")
    add("--m3", action=either, help="correct readout errors with M3")
    add("--dynamical-decoupling", action=either, help="fill idle time with pulses")
    add("--heralding", action=either, help="discard shots that did not start in all zeros")
    inputs.add_target_arguments(parser)


def run(args: argparse.Namespace) -> None:
    # Shots cost money, so whatever could lose their result is checked first.
    for path in filter(None, (args.output, args.plot)):
        for source in filter(None, (args.input, args.preparation)):
            inputs.check_output(path, source)
    if args.output and args.plot and Path(args.output).resolve() == Path(args.plot).resolve():
        raise ValueError(f"--output and --plot name the same file, {args.plot}. Change one.")
    axes = None if args.plot is None else _blank_axes(args.plot)
    target = inputs.read_target(args)
    prep = None if args.preparation is None else load_preparation(args.preparation)

    from pl_vdsp.hardware import JobError
    from pl_vdsp.hardware._running.protocol import protocol_sampler, run_on

    options = {name: value for name in _DEVICE_OPTIONS if (value := vars(args)[name]) is not None}
    sampler = protocol_sampler(args.backend, target.num_qubits, options)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            result = run_on(sampler, target, prep, args.shots, args.seed)
    except (JobError, KeyboardInterrupt) as error:
        _list_jobs(sampler.jobs)
        if isinstance(error, JobError):
            raise OSError(str(error)) from error
        raise

    summary = _summarise(result)
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(result, was_corrected=sampler.m3))
    if args.output is not None:
        write_text(args.output, json.dumps(summary) + "\n")
    if axes is not None:
        result.plot(ax=axes)
        with atomic_write(args.plot) as file:
            axes.figure.savefig(file, format=Path(args.plot).suffix[1:])


def _qubits(text: str) -> list[int | str]:
    return [int(name) if name.isdecimal() else name for name in text.replace(",", " ").split()]


def _blank_axes(path: str) -> Any:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot needs a name that ends in .png, .svg or .pdf, got {path!r}.")
    from pl_vdsp.hardware._common.plots import windowless_axes

    return windowless_axes()


def _list_jobs(jobs: "list[Job]") -> None:
    """After a failure, put on record what has been paid for."""
    for job in jobs:
        state = "has no result" if job.counts is None else f"finished: {json.dumps(job.counts)}"
        console.say(f"job {job.id} {state}")


def _summarise(result: "RunResult") -> dict[str, Any]:
    prep = result.preparation
    names = "backend", "qubits", "shots", "lost_shots", "hellinger", "raw_hellinger", "counts"
    return {
        "num_qubits": prep.num_qubits,
        "cx_count": prep.cx_count,
        "fidelity": prep.fidelity,
        **{name: getattr(result, name) for name in names},
        "job_ids": [job.id for job in result.jobs],
        "distribution": result.distribution.tolist(),
    }


def _in_words(result: "RunResult", *, was_corrected: bool) -> dict[str, object]:
    prep = result.preparation
    before = f" ({result.raw_hellinger:.3f} before M3)" if was_corrected else ""
    lost = f" ({result.lost_shots:,} more lost to heralding)" if result.lost_shots else ""
    measured, wanted = result.distribution, result.target_distribution
    likeliest = {
        f"  {outcome:0{prep.num_qubits}b}": f"{measured[outcome]:8.4f}{wanted[outcome]:8.4f}"
        for outcome in (-measured).argsort(kind="stable")[:8]
    }
    return {
        "backend": result.backend,
        "qubit indices": " ".join(map(str, result.qubits)),
        "circuit": f"{prep.cx_count} CX, fidelity {prep.fidelity:.6f} without noise",
        "shots": f"{result.shots:,}{lost}",
        "jobs": " ".join(job.id for job in result.jobs),
        "Hellinger": f"{result.hellinger:.3f}{before}",
        "likeliest": "measured  target",
        **likeliest,
    }
