"""Compile a data set onto one layout of gates, with one row of angles for each sample."""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import pl_vdsp
from pl_vdsp import Batch
from pl_vdsp._cli import cluster, console, data_sets, inputs, search
from pl_vdsp._results.conditions import conditions, measure_name
from pl_vdsp._storage import write_text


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
    add("--like", metavar="FILE", help="use the layout of this saved result, or this encoder")
    add(
        "--backend",
        metavar="NAME",
        help="learn the layout on this device's graph, at the size that does best under its noise",
    )
    add("--checkpoint", metavar="FOLDER", help="keep finished work here, and go on from it")
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    cluster.add_scheduler_argument(parser)
    add("--strategy", default="auto", metavar="NAME", help="what chooses the layout (default auto)")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on the work (default 1)")
    add("--max-depth", type=int, metavar="N", help="the most layers of two-qubit gates")
    search.add_goal_arguments(parser)
    search.add_condition_arguments(parser, minimize=False)
    data_sets.add_arguments(parser)
    inputs.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    outputs = {"-o": args.output, "--report": args.report}
    inputs.check_outputs(outputs, [args.input, args.like, args.labels, args.coupling])
    like, kind = data_sets.read_like(args)
    # Without the flag, the phases are those of --like.
    chip = search.condition_options(args) | {"phases": "free" if args.free_phases else None}
    reading, rows = data_sets.read(args, kind)
    compile_rows: Callable[..., Batch] = pl_vdsp.compile_batch
    if args.backend is not None:
        from pl_vdsp import hardware
        from pl_vdsp._backends.connection import connect

        backend = connect(args.backend)
        compile_rows = partial(hardware.compile_batch_for_device, noise=backend)
        # Without the flag or a graph of the user's, the device's own default holds.
        chip["reorder"] = args.reorder or args.coupling is None

    began = time.perf_counter()
    options = {"like": like, "labels": reading.labels, **kind.options, **chip}
    batch = _compile(partial(compile_rows, rows), args, **options)
    summary = _summarise(batch) | {"seconds": time.perf_counter() - began}
    if args.output is not None:
        batch.save(args.output)
    if args.backend is not None:
        summary["expected_fidelity"] = hardware.expected_fidelity(batch, backend)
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


def _compile(compile_rows: Callable[..., Batch], args: argparse.Namespace, **options: Any) -> Batch:
    names = "fidelity", "max_cx", "strategy", "skip_bad", "seed", "effort", "workers", "checkpoint"
    options |= {name: getattr(args, name) for name in (*names, "max_depth")}
    with (
        cluster.connect(args.scheduler) as executor,
        data_sets.progress_options("fitting", " samples") as callbacks,
    ):
        return compile_rows(executor=executor, **options, **callbacks)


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
        "front": [[point.cx_count, float(point.fidelities.mean())] for point in batch.front],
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
    if "expected_fidelity" in summary:
        fields["under its noise"] = f"about {summary['expected_fidelity']:.3f}"
    if summary["skipped"]:
        fields["skipped rows"] = " ".join(map(str, summary["skipped"]))
    return fields | search.conditions_in_words(summary)
