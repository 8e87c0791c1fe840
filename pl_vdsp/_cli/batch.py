"""Compile a data set onto one layout of gates, with one row of angles for each sample."""

import argparse
import time
from typing import Any

import pl_vdsp
from pl_vdsp import Batch
from pl_vdsp._cli import cluster, console, inputs, search
from pl_vdsp._files import ReadOptions, read_rows
from pl_vdsp._results.conditions import conditions, measure_name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a file with one row or image for each sample, or a folder with one file for each",
    )
    add("-o", "--output", metavar="FILE", help="save the batch as .npz, for pl_vdsp.load")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--like", metavar="FILE", help="use the layout of this saved batch")
    add("--skip-bad", action="store_true", help="leave out and list all-zero or non-finite rows")
    add("--checkpoint", metavar="FOLDER", help="keep finished work here, and go on from it")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    cluster.add_scheduler_argument(parser)
    add("--strategy", default="auto", metavar="NAME", help="what chooses the layout (default auto)")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on the work (default 1)")
    search.add_goal_arguments(parser)
    inputs.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.output is not None:
        for source in filter(None, (args.input, args.like)):
            inputs.check_output(args.output, source)
    like = None if args.like is None else pl_vdsp.load(args.like)
    if not isinstance(like, Batch | None):
        raise ValueError(f"--like needs a saved batch, and {args.like} holds a single state.")
    reading = read_rows(args.input, ReadOptions(**inputs.file_options(args)))
    console.announce(f"read {reading.describe(args.input)}")

    began = time.perf_counter()
    batch = _compile(reading.values, like, args)
    summary = _summarise(batch) | {"seconds": time.perf_counter() - began}
    if args.output is not None:
        batch.save(args.output)
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(summary) | {"saved": args.output or "no (pass -o FILE)"})


def _compile(rows: Any, like: Batch | None, args: argparse.Namespace) -> Batch:
    names = "fidelity", "max_cx", "strategy", "skip_bad", "seed", "effort", "workers", "checkpoint"
    options = {name: getattr(args, name) for name in names}
    with (
        cluster.connect(args.scheduler) as executor,
        console.live_bar(desc="choosing the layout", unit=" samples") as bar,
    ):

        def progress(done: int, total: int) -> None:
            if bar.total is None or done < bar.n:
                bar.set_description_str("fitting", refresh=False)
                bar.reset(total)
            bar.update(done - bar.n)

        return pl_vdsp.compile_batch(
            rows, like=like, executor=executor, progress=progress, **options
        )


def _summarise(batch: Batch) -> dict[str, Any]:
    worst = batch.infidelities.argmax()
    return {
        "samples": len(batch),
        "skipped": batch.skipped,
        "num_qubits": batch.num_qubits,
        "cx_count": batch.cx_count,
        "depth": batch.depth,
        "mean_fidelity": float(batch.fidelities.mean()),
        "worst_fidelity": float(batch.fidelities[worst]),
        "worst_row": int(batch.indices[worst]),
        "converged": batch.converged,
        **conditions(batch),
    }


def _in_words(summary: dict[str, Any]) -> dict[str, object]:
    fidelity = "{mean_fidelity:.6f} on average, {worst_fidelity:.6f} at worst (row {worst_row})"
    fields = {
        "samples": summary["samples"],
        "qubits": summary["num_qubits"],
        "CX": summary["cx_count"],
        "depth": summary["depth"],
        measure_name(summary["phases"]): fidelity.format(**summary),
        "time": f"{summary['seconds']:.1f} s",
    }
    if summary["skipped"]:
        fields["skipped rows"] = " ".join(map(str, summary["skipped"]))
    return fields | search.conditions_in_words(summary)
