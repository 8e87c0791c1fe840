"""The arguments that say how to read a data set, and the hint for one that was read as a state."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import pl_vdsp
from pl_vdsp._cli import console, inputs
from pl_vdsp._files import Reading, ReadOptions, read_rows
from pl_vdsp._files.formats import IMAGE, find_format
from pl_vdsp._files.options import format_shape
from pl_vdsp._targets import Target, images
from pl_vdsp._targets.named import NAMES
from pl_vdsp._targets.pixels import Pixels

# A table with at least this many rows may well be a data set.
_MANY_ROWS = 8


def add_arguments(parser: argparse.ArgumentParser, *, is_optional: bool = False) -> None:
    """Where a data set ``is_optional``, a flag says that INPUT is one."""
    add = parser.add_argument_group("a data set").add_argument
    if is_optional:
        add("--data-set", action="store_true", help="INPUT has one row or file for each sample")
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
    add("--skip-bad", action="store_true", help="leave out and list all-zero or non-finite rows")


def read_like(args: argparse.Namespace) -> tuple[Any, Pixels]:
    """What is saved under ``--like``, if anything, and how it and the flags encode a picture."""
    from pl_vdsp._batch.like import image_options, outline_of

    like = None if args.like is None else pl_vdsp.load(args.like)
    return like, Pixels((1, 1), **image_options(outline_of(like), **inputs.image_options(args)))


@contextmanager
def progress_options(activity: str, unit: str) -> Iterator[dict[str, Any]]:
    """The keywords ``layout_progress`` and ``progress``, which move one bar."""
    with console.live_bar(desc="choosing the layout", unit=unit) as bar:

        def progress(done: int, total: int) -> None:
            if not done or bar.total is None:
                bar.set_description_str(activity, refresh=False)
                bar.reset(total)
            bar.update(done - bar.n)

        def layout_progress(share: float) -> None:
            bar.set_description_str(f"choosing the layout, {share:.0%}")

        yield {"progress": progress, "layout_progress": layout_progress}


def read(args: argparse.Namespace, kind: Pixels) -> tuple[Reading, Any]:
    """What the file holds, and its samples as ``compile_batch`` takes them. Both are announced."""
    if args.image_shape is not None and (args.resize or args.qubits):
        raise ValueError("--image-shape does not go with --resize or --qubits. Leave one out.")
    options = images.read_options(kind, **inputs.file_options(args))
    reading = read_rows(args.input, options, args.labels)
    if args.image_shape is not None:
        shape, values = np.atleast_1d(args.image_shape).tolist(), reading.values
        if math.prod(shape) != math.prod(values.shape[1:]):
            raise ValueError(
                f"--image-shape {format_shape(shape)} has {math.prod(shape):,} values, but a "
                f"sample of {args.input} has {math.prod(values.shape[1:]):,}."
            )
        reading = reading._replace(values=values.reshape(-1, *shape))
    console.announce(f"read {reading.describe(args.input)}")
    return reading, images.scaled(reading, kind, args.full_scale)


def read_flagged(args: argparse.Namespace) -> tuple[Any, dict[str, Any]]:
    """The samples under ``--data-set``, and the options that say what they are."""
    names = "samples", "domain", "sparse", "max_bond"
    inputs.refuse([name for name in names if getattr(args, name)], "one state")
    kind = Pixels((1, 1), **inputs.image_options(args))
    return read(args, kind)[1], {**kind.options, "skip_bad": args.skip_bad}


def read_one_state(args: argparse.Namespace) -> Target:
    """The target without ``--data-set``, with a hint if it looks like a data set."""
    given = [name for name in ("labels", "image_shape", "skip_bad") if getattr(args, name)]
    inputs.refuse(given, "--data-set")
    target, path = inputs.read_target(args), Path(args.input).expanduser()
    is_table = args.input not in NAMES and path.is_file() and not (args.samples or args.domain)
    has_many_rows = len(target.shape) > 1 and target.shape[0] >= _MANY_ROWS
    if is_table and has_many_rows and find_format(path, ReadOptions()) is not IMAGE:
        console.say(
            "hint: all of this is read as one state. If each row is a sample, add --data-set."
        )
    return target
