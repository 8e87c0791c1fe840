"""Find a shallow circuit that prepares a file's numbers or a named state."""

import argparse
import contextlib
import sys
import time
from pathlib import Path
from typing import Any

import pl_vdsp
from pl_vdsp import Preparation, Target
from pl_vdsp._cli import console, inputs, search
from pl_vdsp._storage import write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="save the result: OpenQASM 2 if FILE ends in .qasm, otherwise JSON for pl_vdsp.load",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    search.add_search_arguments(parser)
    inputs.add_target_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.output is not None:
        inputs.check_output(args.output, args.input)
    options = search.search_options(args)
    target = inputs.read_target(args)

    began = time.perf_counter()
    # Whatever a strategy prints must not spoil the JSON.
    with contextlib.redirect_stdout(sys.stderr):
        prep, interrupted = _compile(target, options)
    seconds = time.perf_counter() - began

    if args.output is not None:
        _save(prep, args.output)
    summary = _summarise(prep, target) | {"seconds": seconds, "interrupted": interrupted}
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(summary) | ({"saved": args.output} if args.output else {}))
    if interrupted:
        raise KeyboardInterrupt


def _compile(target: Target, options: dict[str, Any]) -> tuple[Preparation, bool]:
    """The result, or the best so far after Ctrl-C, and which of the two it is."""
    best: Preparation | None = None
    with console.progress_bar(desc="searching", bar_format="{desc} [{elapsed}]") as bar:

        def progress(prep: Preparation) -> None:
            nonlocal best
            best = prep
            bar.set_description_str(
                f"best so far: {prep.cx_count} CX, {_fidelity(prep.infidelity)}"
            )

        try:
            return pl_vdsp.compile_state(target, progress=progress, **options), False
        except KeyboardInterrupt:
            if best is None:
                raise
            return best, True


def _save(prep: Preparation, path: str) -> None:
    if Path(path).suffix.lower() == ".qasm":
        write_text(path, prep.to_qasm())
    else:
        prep.save(path)


def _summarise(prep: Preparation, target: Target) -> dict[str, Any]:
    from pl_vdsp._compile.summary import entropies, exact_cx_count

    initial, reduced, final = entropies(prep, target)
    return {
        "input": target.source,
        "shape": prep.shape,
        "num_qubits": prep.num_qubits,
        "strategy": prep.strategy,
        "cx_count": prep.cx_count,
        "depth": prep.depth,
        "fidelity": prep.fidelity,
        "infidelity": prep.infidelity,
        "converged": bool(prep.converged),
        "order": prep.order,
        "entropy_initial": initial,
        "entropy_reduced": reduced,
        "entropy_final": final,
        "exact_cx_count": exact_cx_count(prep.num_qubits),
    }


def _in_words(summary: dict[str, Any]) -> dict[str, object]:
    exact = summary["exact_cx_count"]
    fields = {
        "qubits": summary["num_qubits"],
        "strategy": summary["strategy"],
        "CX": summary["cx_count"],
        "depth": summary["depth"],
        "fidelity": _fidelity(summary["infidelity"]),
        "entropy S": "{entropy_initial:.4g} before, {entropy_reduced:.4g} after".format(**summary),
        "time": f"{summary['seconds']:.1f} s",
        "exact cost": f"about {exact:,} CX" if exact < 1e9 else f"about {exact:.1e} CX",
    }
    if list(summary["order"]) != sorted(summary["order"]):
        fields["wire order"] = " ".join(map(str, summary["order"]))
    if not summary["converged"]:
        fields["goal"] = "not met"
    return fields


def _fidelity(infidelity: float) -> str:
    return f"{1 - infidelity:.6f} (infidelity {infidelity:.2e})"
