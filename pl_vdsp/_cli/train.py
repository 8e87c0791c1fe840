"""Train an encoder on a data set: a smooth, quick map from a sample to one layout's angles."""

import argparse
import time
from typing import TYPE_CHECKING, Any

from pl_vdsp._cli import console, data_sets, inputs, search
from pl_vdsp._cli.coupling import coupling_option
from pl_vdsp._results.conditions import conditions

if TYPE_CHECKING:
    from pl_vdsp import Encoder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        help="a file with one row or image for each sample, or a folder with one file for each",
    )
    add("-o", "--output", metavar="FILE", required=True, help="save the encoder as .npz")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--like", metavar="FILE", help="keep the layout of this saved batch or encoder")
    add(
        "--steps", type=int, metavar="N", help="steps after the network (default 28; 0 is quickest)"
    )
    add("--workers", type=int, metavar="N", help="how many cores to use (default: all)")
    add("--strategy", default="auto", metavar="NAME", help="what chooses the layout (default auto)")
    add("--effort", type=float, default=1.0, metavar="X", help="a factor on the work (default 1)")
    add("--max-depth", type=int, metavar="N", help="the most layers of two-qubit gates")
    search.add_goal_arguments(parser)
    search.add_chip_arguments(parser)
    data_sets.add_arguments(parser)
    inputs.add_file_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from pl_vdsp._encoder.train import train
    from pl_vdsp._encoder.training import DEFAULT_STEPS

    inputs.check_outputs({"-o": args.output}, [args.input, args.like, args.labels, args.coupling])
    like, kind = data_sets.read_like(args)
    _, rows = data_sets.read(args, kind)
    names = "fidelity", "max_cx", "max_depth", "reorder", "strategy", "seed", "effort", "workers"
    began = time.perf_counter()
    with data_sets.progress_options("training", " updates") as callbacks:
        encoder, interrupted = train(
            rows,
            like=like,
            pixels=kind.options,
            skip_bad=args.skip_bad,
            steps=DEFAULT_STEPS if args.steps is None else args.steps,
            coupling=coupling_option(args.coupling),
            **callbacks,
            **{name: getattr(args, name) for name in names},
        )
    encoder.save(args.output)
    seconds = time.perf_counter() - began
    summary = _summarise(encoder) | {"seconds": seconds, "interrupted": interrupted}
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(summary) | {"saved": args.output})
    if interrupted:
        raise KeyboardInterrupt


def _summarise(encoder: "Encoder") -> dict[str, Any]:
    return {
        "num_qubits": encoder.num_qubits,
        "cx_count": encoder.cx_count,
        "depth": encoder.depth,
        "steps": encoder.steps,
        "held_back_samples": len(encoder.held_back_rows),
        "held_back_fidelity": encoder.held_back_fidelity,
        "converged": encoder.converged,
        **encoder.pixels.options,
        **conditions(encoder._outline),
    }


def _in_words(summary: dict[str, Any]) -> dict[str, object]:
    fidelity = "{held_back_fidelity:.6f} on average, on {held_back_samples} held-back samples"
    fields = {
        "qubits": summary["num_qubits"],
        "CX": summary["cx_count"],
        "depth": summary["depth"],
        "steps": summary["steps"],
        "fidelity": fidelity.format(**summary),
        "time": f"{summary['seconds']:.1f} s",
    }
    return fields | search.conditions_in_words(summary)
