"""The argument that sends a command's work to a Dask cluster."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pl_vdsp._cli import console
from pl_vdsp._support.extras import needs_extra


def add_scheduler_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="send the work to this Dask scheduler, as in tcp://HOST:8786",
    )


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """The ``executor=`` for ``--scheduler``: a Dask client, or None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise ValueError("--scheduler needs an address, as in tcp://HOST:8786.")
    with needs_extra("dask", "--scheduler"):
        from distributed import Client
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address} ({error}).") from error
    with client:
        if not client.nthreads():
            console.say(f"the scheduler at {address} has no workers yet, so this waits for one")
        yield client
