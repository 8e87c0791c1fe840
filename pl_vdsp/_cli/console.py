"""What commands print. Results go to standard output, and all else to standard error."""

import json
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from tqdm import tqdm
from tqdm.contrib import DummyTqdmFile

from pl_vdsp._storage.document import WRITER
from pl_vdsp._support.errors import writing_to
from pl_vdsp._support.text import printable

_announcements: list[str] = []


def say(message: str) -> None:
    """Print one line on standard error, above any progress bar."""
    tqdm.write("pl-vdsp: " + printable(" ".join(message.split())), file=sys.stderr)


def announce(message: str) -> None:
    """Tell a person at once, but a script only after the work, so that a failure is one line."""
    if sys.stderr.isatty():
        say(message)
    else:
        _announcements.append(message)


@contextmanager
def announcements() -> Iterator[None]:
    """Print what :func:`announce` held back, if the block succeeds."""
    _announcements.clear()
    yield
    for message in _announcements:
        say(message)


def progress_bar(**options: Any) -> Any:
    """A tqdm bar that shows only on a terminal, and leaves nothing behind."""
    return tqdm(file=sys.stderr, disable=None, leave=False, dynamic_ncols=True, **options)


@contextmanager
def live_bar(**options: Any) -> Iterator[Any]:
    """A bar whose clock runs between updates. What is printed meanwhile goes above it."""
    done = threading.Event()
    with progress_bar(**options) as bar:

        def tick() -> None:
            while not done.wait(0.5):
                bar.refresh()

        clock = threading.Thread(target=tick)
        stream: Any = sys.stderr if bar.disable else DummyTqdmFile(sys.stderr)
        clock.start()
        try:
            with redirect_stdout(stream), redirect_stderr(stream):
                yield bar
        finally:
            done.set()
            clock.join()


def print_fields(fields: Mapping[str, object]) -> None:
    """Print names and values in two columns."""
    width = max(map(len, fields))
    print_text(
        "\n".join(f"{name:<{width}}  {printable(str(value))}" for name, value in fields.items())
    )


def print_json(fields: Mapping[str, object]) -> None:
    print_text(json.dumps({**fields, **WRITER}, allow_nan=False))


def print_text(text: str) -> None:
    """Print a result at once, so that a full disk is an error of the command."""
    # A file's name may hold letters that the terminal's encoding lacks.
    encoding = sys.stdout.encoding or "utf-8"
    try:
        with writing_to("standard output"):
            print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError:
        # Python would try again at exit, and print the error a second time.
        with suppress(OSError):
            sys.stdout.close()
        raise
