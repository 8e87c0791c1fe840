"""Prepare a state on a quantum computer or a fake one, and compare its outcomes with the target.

The circuit is the one that should do best under the backend's noise. An IQM server's token is
read by IQM's client, from the environment variable IQM_TOKEN. Before anything is sent a record is
written, from which `pl-vdsp collect` finishes a run that was cut short.
"""

import argparse
import shlex
from pathlib import Path

from pl_vdsp._cli import console, inputs, run_report
from pl_vdsp._results.conditions import Phases
from pl_vdsp._results.loading import load_preparation

_DEVICE_OPTIONS = (
    *("quantum_computer", "calibration_set", "layout", "use_timeslot", "seed"),
    *("twirls", "m3", "dynamical_decoupling", "heralding", "max_circuits", "max_shots", "timeout"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    either = argparse.BooleanOptionalAction
    add = parser.add_argument
    add("--preparation", metavar="FILE", help="run this saved circuit for INPUT, as it is")
    add("--free-phases", action="store_true", help="compile for the probabilities alone")
    add("--mirror", action="store_true", help="measure the fidelity too, in 3 more experiments")
    add("--shots", type=int, default=20_000, metavar="N", help="of each experiment (default 20000)")
    add("--seed", type=int, metavar="N", help="make the run repeatable, on a fake")
    add("--record", metavar="FILE", help="a new file for the record (default: one in this folder)")
    run_report.add_arguments(parser)

    add = parser.add_argument_group("backend").add_argument
    add(
        "--backend",
        default="garnet",
        metavar="NAME",
        help="an IQM server's URL, an IBM computer such as ibm_fez, or a fake: adonis, aphrodite, "
        "apollo, deneb, garnet (default)",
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
    axes = run_report.check_outputs(args, filter(None, (args.input, args.preparation)))
    target = inputs.read_target(args)
    prep = None if args.preparation is None else load_preparation(args.preparation)

    from pl_vdsp.hardware._jobs.record_file import check_new, default_path
    from pl_vdsp.hardware._running.protocol import plan_run, protocol_sampler
    from pl_vdsp.hardware._running.result import result_of

    path = default_path(Path()) if args.record is None else check_new(args.record)
    options = {name: value for name in _DEVICE_OPTIONS if (value := vars(args)[name]) is not None}
    sampler = protocol_sampler(args.backend, target.num_qubits, options)
    phases: Phases = "free" if args.free_phases else "fixed"
    with run_report.minding_jobs(path):
        record, subject = plan_run(
            sampler,
            target,
            prep,
            phases=phases,
            shots=args.shots,
            mirror=args.mirror,
            seed=args.seed,
            path=path,
        )
        console.say(f"record written; if this run stops: pl-vdsp collect {shlex.quote(str(path))}")
        each = f", {args.shots:,} for each of {len(record.readouts)} experiments" * args.mirror
        console.say(f"sending {record.missing_shots:,} shots in all{each}")
        sampler.run(record)
        result = result_of(record, subject)
    run_report.report(result, args, axes)


def _qubits(text: str) -> list[int | str]:
    return [int(name) if name.isdecimal() else name for name in text.replace(",", " ").split()]
