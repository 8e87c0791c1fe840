"""Compile a data set onto one layout of gates, with one row of angles for each sample."""

import argparse
import math
import time
from typing import Any

import numpy as np

import pl_vdsp
from pl_vdsp import Batch
from pl_vdsp._cli import cluster, console, inputs, search
from pl_vdsp._files import Reading, read_rows
from pl_vdsp._files.options import format_shape
from pl_vdsp._results.conditions import conditions, measure_name
from pl_vdsp._storage import write_text
from pl_vdsp._targets import images
from pl_vdsp._targets.pixels import Pixels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a file with one row or image for each sample, or a folder with one file for each",
    )
    add("-o", "--output", metavar="FILE", help="save the batch as .npz, for pl_vdsp.load")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--report", metavar="FILE.html", help="write a page with samples before and after")
    add(
        "--labels",
        metavar="FILE|COLUMN",
        help="a file of labels, or their column: a name, a number from 0, or -1 for the last",
    )
    add(
        "--image-shape",
        type=inputs.shape,
        metavar="ROWSxCOLUMNS",
        help="each flat row is an image of this shape, as in 28x28 or 3x32x32",
    )
    add("--like", metavar="FILE", help="use the layout of this saved batch")
    add("--skip-bad", action="store_true", help="leave out and list all-zero or non-finite rows")
    add("--checkpoint", metavar="FOLDER", help="keep finished work here, and go on from it")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    cluster.add_scheduler_argument(parser)
    add("--strategy", default="auto", metavar="NAME", help="what chooses the layout (default auto)")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on the work (default 1)")
    add("--max-depth", type=int, metavar="N", help="the most layers of two-qubit gates")
    search.add_goal_arguments(parser)
    search.add_condition_arguments(parser, minimize=False)
    inputs.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from pl_vdsp._batch.like import image_options

    outputs = {"-o": args.output, "--report": args.report}
    inputs.check_outputs(outputs, [args.input, args.like, args.labels, args.coupling])
    like = None if args.like is None else pl_vdsp.load(args.like)
    if not isinstance(like, Batch | None):
        raise ValueError(f"--like needs a saved batch, and {args.like} holds a single state.")
    kind = Pixels((1, 1), **image_options(like, **inputs.image_options(args)))
    # Without the flag, the phases are those of --like.
    chip = search.condition_options(args) | {"phases": "free" if args.free_phases else None}
    reading = _read(args, kind)
    console.announce(f"read {reading.describe(args.input)}")
    rows = images.scaled(reading, kind, args.full_scale)

    began = time.perf_counter()
    batch = _compile(rows, args, like=like, labels=reading.labels, **kind.options, **chip)
    summary = _summarise(batch) | {"seconds": time.perf_counter() - began}
    if args.output is not None:
        batch.save(args.output)
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(summary) | {"saved": args.output or "no (pass -o FILE)"})
    if args.report is not None:
        from pl_vdsp.plots._batch_report import report

        write_text(
            args.report, report(batch, rows, reading.describe(args.input), _in_words(summary))
        )
        console.say(f"wrote {args.report}")


def _read(args: argparse.Namespace, kind: Pixels) -> Reading:
    options = inputs.file_options(args)
    if args.image_shape is not None and (args.resize or args.qubits):
        raise ValueError("--image-shape does not go with --resize or --qubits. Leave one out.")
    reading = read_rows(args.input, images.read_options(kind, **options), args.labels)
    if args.image_shape is None:
        return reading
    shape, values = np.atleast_1d(args.image_shape).tolist(), reading.values
    if math.prod(shape) != math.prod(values.shape[1:]):
        raise ValueError(
            f"--image-shape {format_shape(shape)} has {math.prod(shape):,} values, but a sample of "
            f"{args.input} has {math.prod(values.shape[1:]):,}."
        )
    return reading._replace(values=values.reshape(-1, *shape))


def _compile(rows: Any, args: argparse.Namespace, **options: Any) -> Batch:
    names = "fidelity", "max_cx", "strategy", "skip_bad", "seed", "effort", "workers", "checkpoint"
    options |= {name: getattr(args, name) for name in (*names, "max_depth")}
    with (
        cluster.connect(args.scheduler) as executor,
        console.live_bar(desc="choosing the layout", unit=" samples") as bar,
    ):

        def progress(done: int, total: int) -> None:
            if not done or bar.total is None:
                bar.set_description_str("fitting", refresh=False)
                bar.reset(total)
            bar.update(done - bar.n)

        def layout_progress(share: float) -> None:
            bar.set_description_str(f"choosing the layout, {share:.0%}")

        options |= {"progress": progress, "layout_progress": layout_progress}
        return pl_vdsp.compile_batch(rows, executor=executor, **options)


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
        "has_labels": batch.labels is not None,
        **batch.pixels.options,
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
    if (summary["representation"], summary["pixel_order"]) != ("amplitude", "rows"):
        fields["images"] = "{representation}, with pixels in {pixel_order} order".format(**summary)
    if summary["skipped"]:
        fields["skipped rows"] = " ".join(map(str, summary["skipped"]))
    return fields | search.conditions_in_words(summary)
