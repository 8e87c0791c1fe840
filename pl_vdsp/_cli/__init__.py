"""The command ``pl-vdsp``.

Each command is a module with ``add_arguments(parser)`` and ``run(args)``, whose docstring is its
help. Commands import heavy libraries inside ``run``, so that ``--help`` is quick.
"""

import argparse
import functools
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from pl_vdsp._cli.console import announcements, say
from pl_vdsp._support.version import __version__

COMMANDS = ("inspect", "compile", "batch", "train", "compare", "run", "collect")

#: What the library raises for bad input. Anything else is a bug, and keeps its traceback.
_USER_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say(f"error: {message} (see {self.prog} --help)")
        sys.exit(2)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for bad input, 2 for bad usage, or 130 after Ctrl-C."""
    args = _build_parser().parse_args(argv)
    say_once = functools.cache(say)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        try:
            with announcements():
                args.run(args)
        except KeyboardInterrupt:
            say("interrupted")
            return 130
        except _USER_ERRORS as error:
            say(f"error: {_describe(error)}")
            return 1
    return 0


def _build_parser() -> argparse.ArgumentParser:
    # Abbreviations are off, since a flag added later would break the scripts that use them.
    parser = _Parser(
        prog="pl-vdsp",
        description="Load classical data into a quantum computer with very few two-qubit gates.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(
            name, help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) or type(error).__name__
