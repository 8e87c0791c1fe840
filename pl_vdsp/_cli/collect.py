"""Fetch and decode the jobs of a run from its record, without sending anything.

Use it after a crash, Ctrl-C or a timeout. The counts are added to the record, so a second call
needs no server. A record of the PennyLane device gives the counts of each circuit, as JSON.
"""

import argparse
import json

from pl_vdsp._cli import console, run_report
from pl_vdsp._storage import write_text
from pl_vdsp._storage.document import WRITER


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("record", metavar="RECORD", help="the file that `pl-vdsp run` wrote")
    add("--timeout", type=float, metavar="SECONDS", help="how long to wait for each job")
    add("--backend", metavar="NAME", help="where the jobs are (default: where the record says)")
    add(
        "--job-id",
        action="append",
        default=[],
        metavar="ID",
        help="a job that the server took but the record does not name",
    )
    run_report.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    axes = run_report.check_outputs(args, [args.record])

    from pl_vdsp.hardware import collect, collect_counts
    from pl_vdsp.hardware._jobs.record_file import load

    options = {"backend": args.backend, "timeout": args.timeout, "job_ids": args.job_id}
    if load(args.record).subject is not None:
        with run_report.minding_jobs(args.record):
            result = collect(args.record, **options)
        run_report.report(result, args, axes)
        return
    if axes is not None:
        raise ValueError(f"{args.record} is a device's record, with no target for --plot to draw.")
    with run_report.minding_jobs(args.record):
        summary = {**WRITER, "counts": collect_counts(args.record, **options)}
    console.print_json(summary)
    if args.output is not None:
        write_text(args.output, json.dumps(summary) + "\n")
