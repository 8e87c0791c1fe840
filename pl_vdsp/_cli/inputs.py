"""The arguments that say what to read, which every command shares."""

import argparse
import dataclasses
import re
from collections.abc import Iterable, Mapping
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any, get_args

from pl_vdsp._cli import distributions
from pl_vdsp._cli.console import announce
from pl_vdsp._files import ReadOptions
from pl_vdsp._storage import check_writable
from pl_vdsp._support.limits import MAX_DENSE_QUBITS
from pl_vdsp._targets import Target
from pl_vdsp._targets.circuits.qasm import is_qasm
from pl_vdsp._targets.circuits.truncation import DEFAULT_MAX_BOND
from pl_vdsp._targets.named import DEFAULT_QUBITS, NAMES
from pl_vdsp._targets.pixels import PixelOrder, Representation


def add_target_arguments(parser: argparse.ArgumentParser) -> None:
    """INPUT and the options that :func:`read_target` needs."""
    parser.add_argument(
        "input",
        metavar="INPUT",
        help=f"a file (.npy, .npz, CSV, text, JSON, .xlsx, image, WAV, .qasm), {', '.join(NAMES)}, "
        "or a SciPy distribution such as lognorm:s=0.4",
    )
    parser.add_argument(
        "--max-bond",
        type=int,
        metavar="N",
        help=f"the bond dimension with which a circuit past {MAX_DENSE_QUBITS} qubits is simulated "
        f"(default {DEFAULT_MAX_BOND})",
    )
    add_file_arguments(parser)
    distributions.add_arguments(parser)


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    """One flag for each field of :class:`ReadOptions`, and those of :func:`image_options`."""
    add = parser.add_argument_group("reading the input").add_argument
    either = argparse.BooleanOptionalAction
    add(
        "--qubits",
        type=int,
        metavar="N",
        help=f"the size of a named state (default {DEFAULT_QUBITS}) or of a distribution (default "
        f"{distributions.DEFAULT_QUBITS}), or of bit strings, or resize an image to it",
    )
    add("--resize", type=shape, metavar="ROWSxCOLUMNS", help="average onto this grid, as in 64x64")
    add("--probabilities", action="store_true", help="the values are probabilities: take roots")
    add("--key", metavar="NAME", help="which array, sheet or frame, if the file has several")
    add(
        "--column",
        action="append",
        metavar="NAME",
        help="keep this column or channel: a name, a number from 0 or from -1, or START:STOP; "
        "may be repeated",
    )
    add("--index-column", action=either, help="whether a table's first column only labels its rows")
    add("--header", action=either, help="whether a table's first row names its columns")
    add("--total-row", action=either, help="whether a table's last row only sums up the others")
    add("--comments", action=either, help="whether every line that starts with #, %% or // is one")
    add("--sparse", action=either, help="whether a table's rows are a bit string and its amplitude")
    add("--skip-rows", type=int, default=0, metavar="N", help="ignore a table's first N lines")
    add("--delimiter", metavar="CHAR", help=r"what separates cells, such as ';', '\t' or ' '")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, '.' or ','")
    add("--fill", type=float, metavar="VALUE", help="the value of empty cells")
    add = parser.add_argument_group("images").add_argument
    add(
        "--representation",
        choices=get_args(Representation),
        help="pixels as amplitudes (the default), or as angles: frqi in grey, mcrqi in colour",
    )
    add("--pixel-order", choices=get_args(PixelOrder), help="z interleaves the bits of y and x")
    add(
        "--enlarge",
        action="store_const",
        const=True,
        help="stretch images bilinearly to powers of two, and do not pad them",
    )
    add("--full-scale", type=float, metavar="X", help="the value of white, if the file lacks it")


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for :class:`ReadOptions` and :meth:`Target.from_file` that the user set."""
    fields = dataclasses.fields(ReadOptions)
    given = ((field, getattr(args, field.name, field.default)) for field in fields)
    return {field.name: value for field, value in given if value != field.default}


def image_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for :meth:`Target.from_image` that the user set."""
    given = {name: getattr(args, name) for name in ("representation", "pixel_order", "enlarge")}
    return {name: value for name, value in given.items() if value is not None}


def read_target(args: argparse.Namespace) -> Target:
    """The target that INPUT names. What was read is announced."""
    options, images = file_options(args), image_options(args)
    if args.full_scale is not None:
        images["full_scale"] = args.full_scale
    only_for_files = options.keys() - {"qubits"} | images.keys()
    only_for_files |= {"samples"} if args.samples else set()
    refuse(["skip_missing"] if args.skip_missing and not args.samples else [], "--samples")
    refuse(
        ["max_bond"] if args.max_bond is not None and not is_qasm(args.input) else [], "circuits"
    )
    if args.input in NAMES:
        refuse(only_for_files, f"files, and {args.input} is a named state")
        refuse(["domain"] if args.domain else [], f"distributions, and not for {args.input}")
        target = Target.named(args.input, args.qubits)
    elif Path(args.input).expanduser().exists():
        if args.samples or args.domain:
            refuse(images, "images, and this file is read as a distribution")
            refuse(
                ["sparse"] if args.sparse else [],
                "amplitudes, and this file is read as a distribution",
            )
            target = distributions.from_file(args, options)
        else:
            target = Target.from_file(args.input, **options, **images, max_bond=args.max_bond)
    elif distributions.family_of(args.input) is not None:
        refuse(only_for_files, f"files, and {args.input} is a distribution")
        target = distributions.from_name(args)
    else:
        raise ValueError(
            f"{args.input!r} is neither a file nor a named state ({', '.join(NAMES)}) nor a SciPy "
            "distribution (such as lognorm:s=0.4)."
        )
    announce(f"read {target.source}")
    return target


def target_fields(target: Target) -> dict[str, Any]:
    """What a summary in JSON says of the target."""
    names = "shape", "representation", "pixel_order", "domain", "cut_off_mass"
    return {"input": target.source} | {name: getattr(target, name) for name in names}


def refuse(names: Iterable[str], purpose: str) -> None:
    """Refuse the first of these flags, which is only for this ``purpose``."""
    for name in sorted(names):
        raise ValueError(f"--{name.replace('_', '-')} is for {purpose}.")


def check_outputs(outputs: Mapping[str, str | None], sources: Iterable[str | None]) -> None:
    """:func:`check_output` for each flag that was given, and that no two name the same file."""
    named: dict[Path, str] = {}
    for (name, path), source in product(outputs.items(), filter(None, sources)):
        if path is not None:
            check_output(path, source)
            if (other := named.setdefault(Path(path).expanduser().resolve(), name)) != name:
                raise ValueError(f"{other} and {name} both name {path}. Choose two files.")
    if outputs.get("--report") is not None:
        import_module("pl_vdsp.plots")  # If Matplotlib is missing, say so now.


def check_output(output: str, source: str) -> None:
    """Refuse, before the work, an output that cannot be written or that would replace the input."""
    check_writable(output)
    paths = [Path(name).expanduser() for name in (output, source)]
    if all(path.is_file() for path in paths) and paths[0].samefile(paths[1]):
        raise ValueError(f"The output {output} would replace the input. Choose another name.")


def shape(text: str) -> int | tuple[int, ...]:
    """A size as the user types it: 64x64, or one number."""
    if not re.fullmatch(r"\d+([xX×]\d+)*", text):
        raise argparse.ArgumentTypeError(f"expected a size such as 64x64 or 1024, got {text!r}")
    lengths = tuple(map(int, re.findall(r"\d+", text)))
    return lengths if len(lengths) > 1 else lengths[0]
