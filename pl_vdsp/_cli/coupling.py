"""The flag ``--coupling``: a graph by its name, a backend's, or a file of edges."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from pl_vdsp._files import read_edges

_KINDS = "line (the default), all, grid:ROWSxCOLUMNS, a backend's name, or a file of edges"


def add_coupling_argument(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--coupling", metavar="GRAPH", help=f"where a CZ may go: {_KINDS}")


def coupling_option(text: str | None) -> str | Sequence[Sequence[int]] | None:
    """What ``coupling=`` takes for the flag's value."""
    from pl_vdsp._problem.coupling import backend_edges, is_coupling_name

    if text is None or is_coupling_name(text):
        return text
    path = Path(text).expanduser()
    is_file = "://" not in text and (path.is_file() or path.suffix or len(path.parts) > 1)
    return read_edges(text) if is_file else backend_edges(text, f"--coupling takes {_KINDS}")
