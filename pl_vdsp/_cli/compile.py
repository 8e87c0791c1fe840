"""Find a shallow circuit that prepares a file's numbers or a named state."""

import argparse
import math
import time
from pathlib import Path
from typing import Any

import pl_vdsp
from pl_vdsp import Preparation, Target
from pl_vdsp._cli import console, data_sets, inputs, search
from pl_vdsp._results.conditions import conditions, measure_name
from pl_vdsp._storage import write_text
from pl_vdsp._support.text import format_count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="save the result: OpenQASM if FILE ends in .qasm, otherwise JSON for pl_vdsp.load",
    )
    parser.add_argument(
        "--qasm-version",
        type=int,
        choices=[2, 3],
        help="2 (the default), or 3, which keeps the global phase",
    )
    parser.add_argument(
        "--wire-order",
        choices=["qiskit", "pennylane"],
        help="whether OpenQASM's q[0] is the lowest bit (qiskit, the default) or the highest",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    search.add_search_arguments(parser)
    inputs.add_target_arguments(parser)


def run(args: argparse.Namespace) -> None:
    inputs.check_outputs({"-o": args.output}, [args.input, args.coupling])
    if (args.qasm_version or args.wire_order) and not _is_qasm(args.output):
        raise ValueError("--qasm-version and --wire-order are for OpenQASM. Pass -o FILE.qasm.")
    options = search.search_options(args)
    if args.like is not None:
        options |= _like_options(args)
    target = inputs.read_target(args)

    began = time.perf_counter()
    prep, interrupted = _compile(target, options)
    seconds = time.perf_counter() - began

    if _is_qasm(args.output):
        version = args.qasm_version or (3 if args.output.endswith("3") else 2)
        text = prep.to_qasm(version, wire_order=args.wire_order or "qiskit")
        write_text(args.output, text)
    elif args.output is not None:
        prep.save(args.output)
    summary = _summarise(prep, target) | {"seconds": seconds, "interrupted": interrupted}
    if args.json:
        console.print_json(summary)
    else:
        console.print_fields(_in_words(summary) | ({"saved": args.output} if args.output else {}))
    if interrupted:
        raise KeyboardInterrupt


def _like_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for ``--like``. Its way of encoding a picture is put among the ``args``."""
    like, pixels = data_sets.read_like(args)
    if not isinstance(like, Preparation | pl_vdsp.Batch):
        raise ValueError(f"{args.like} holds an encoder. Pass it to pl-vdsp batch.")
    if not pixels.is_plain:
        vars(args).update(pixels.options)
    return {"like": like, "phases": "free" if args.free_phases else like.phases}


def _compile(target: Target, options: dict[str, Any]) -> tuple[Preparation, bool]:
    """The result, or the best so far after Ctrl-C, and which of the two it is."""
    best: Preparation | None = None
    layout = "{desc} |{bar}| {elapsed}"
    with console.live_bar(desc="searching", total=1, bar_format=layout) as bar:

        def progress(prep: Preparation) -> None:
            nonlocal best
            best = prep
            bar.n = _share_of_goal(prep, options["fidelity"], options["max_cx"])
            bar.set_description_str(f"{prep.cx_count} CX, infidelity {prep.infidelity:.2e}")

        try:
            return pl_vdsp.compile_state(target, progress=progress, **options), False
        except KeyboardInterrupt:
            if best is None:
                raise
            return best, True


def _share_of_goal(prep: Preparation, fidelity: float | None, max_cx: int | None) -> float:
    """How much of the budget is spent, or how many of the fidelity's nines are reached."""

    def nines(fidelity: float) -> float:
        return -math.log10(max(1 - fidelity, 1e-16))

    if max_cx:
        return min(prep.cx_count / max_cx, 1)
    return min(nines(prep.fidelity) / max(nines(fidelity or 0.99), 1e-16), 1)


def _is_qasm(path: str | None) -> bool:
    return path is not None and Path(path).suffix.lower() in (".qasm", ".qasm3")


def _summarise(prep: Preparation, target: Target) -> dict[str, Any]:
    from pl_vdsp._compile.summary import entropies, exact_cx_count

    initial, reduced, final = entropies(prep, target)
    return {
        **inputs.target_fields(target),
        "num_qubits": prep.num_qubits,
        "strategy": prep.strategy,
        "cx_count": prep.cx_count,
        "depth": prep.depth,
        "fidelity": prep.fidelity,
        "infidelity": prep.infidelity,
        "converged": bool(prep.converged),
        **conditions(prep),
        "entropy_initial": initial,
        "entropy_reduced": reduced,
        "entropy_final": final,
        "exact_cx_count": exact_cx_count(prep.num_qubits),
    }


def _in_words(summary: dict[str, Any]) -> dict[str, object]:
    entropy = "{entropy_initial:.4g} before, {entropy_reduced:.4g} after disentangling"
    fidelity = "{fidelity:.6f} (infidelity {infidelity:.2e})"
    fields = {
        "input": summary["input"],
        "qubits": summary["num_qubits"],
        "strategy": summary["strategy"],
        "CX": summary["cx_count"],
        "depth": summary["depth"],
        measure_name(summary["phases"]): fidelity.format(**summary),
        "entropy S": entropy.format(**summary),
        "time": f"{summary['seconds']:.1f} s",
        "exact cost": f"about {format_count(summary['exact_cx_count'])} CX",
    }
    return fields | search.conditions_in_words(summary)
