"""The flag ``--coupling``: a graph by its name, a backend's, or a file of edges."""

import argparse
import re
from pathlib import Path

import numpy as np

from pl_vdsp._files import ReadOptions, read_samples
from pl_vdsp._files.formats import TEXT, WORKBOOK, named_format
from pl_vdsp._files.options import format_shape

_KINDS = "line (the default), all, grid:ROWSxCOLUMNS, a backend's name, or a file of edges"
# In another table "0,1" might be one number or name the columns, and 0, 1, 2 be an index.
_TABLE_OF_EDGES = ReadOptions(header=False, index_column=False, decimal=".")
_ADVICE = re.compile(r"(?<=\.) [^.]* --.*")


def add_coupling_argument(group: argparse._ArgumentGroup) -> None:
    group.add_argument("--coupling", metavar="GRAPH", help=f"where a CZ may go: {_KINDS}")


def coupling_option(text: str | None) -> str | list[tuple[int, ...]] | None:
    """What ``coupling=`` takes for the flag's value."""
    from pl_vdsp._problem.coupling import is_coupling_name

    if text is None or is_coupling_name(text):
        return text
    path = Path(text).expanduser()
    is_file = "://" not in text and (path.is_file() or path.suffix or len(path.parts) > 1)
    return _from_file(text) if is_file else _from_backend(text)


def _from_file(path: str) -> list[tuple[int, ...]]:
    is_table = named_format(Path(path)) in (TEXT, WORKBOOK, None)
    try:
        values = read_samples(path, _TABLE_OF_EDGES if is_table else ReadOptions()).values
    except ValueError as error:
        # The reader's advice names flags, which are the input's and do not reach this file.
        raise ValueError(_ADVICE.sub("", str(error))) from None
    edges = values.T if values.shape == (2, 1) else values
    if edges.shape[1] != 2:
        raise ValueError(
            f"{path}: A file of edges has two nodes a row, got {format_shape(edges.shape)} values."
        )
    if (is_bad := ~np.isfinite(edges) | (edges != edges.real.round())).any():
        raise ValueError(f"{path}: Nodes are whole numbers, got {edges[is_bad][0]}.")
    return [tuple(map(int, edge)) for edge in edges.real]


def _from_backend(name: str) -> list[tuple[int, ...]]:
    """The largest connected part of what works."""
    import networkx

    from pl_vdsp.hardware._backends.calibration import read_chip
    from pl_vdsp.hardware._backends.connection import connect

    try:
        backend = connect(name)
    except ValueError as error:
        raise ValueError(f"--coupling takes {_KINDS}. {error}") from None
    chip = networkx.Graph(map(tuple, read_chip(backend).two_qubit))
    return list(chip.subgraph(max(networkx.connected_components(chip), key=len, default=())).edges)
