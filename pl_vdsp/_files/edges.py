"""A graph, as a table or an array with two nodes a row, or as networkx writes it."""

import re
from pathlib import Path

import numpy as np

from pl_vdsp._files.formats import TEXT, WORKBOOK, find_format
from pl_vdsp._files.options import ReadOptions, format_shape
from pl_vdsp._files.text import load_text, parse_text
from pl_vdsp._support.types import Array

# In another table "0,1" might be one number or name the columns, and 0, 1, 2 be an index.
_TABLE = ReadOptions(header=False, index_column=False, decimal=".", sparse=False)
#: networkx ends each line with the edge's attributes, as in ``0 1 {'weight': 2}``.
_ATTRIBUTES = re.compile(r"[ \t,;|]\{.*\}[ \t]*$", re.MULTILINE)
_SUFFIXES = {".edgelist", ".edges"}


def edges_in(path: Path) -> list[tuple[int, ...]]:
    """The pairs of nodes. What the file says of each edge, such as its weight, is left out."""
    values = _numbers(path)
    edges = values.reshape(1, 2) if values.shape in ((2,), (2, 1)) else values
    if edges.ndim == 2 and edges.shape[1] > 2:
        # Whole numbers in three columns may as well be a matrix, unless the file's name tells.
        is_named = not _SUFFIXES.isdisjoint(map(str.lower, path.suffixes))
        if is_named or (_is_whole(edges[:, :2]).all() and not _is_whole(edges[:, 2:]).all()):
            edges = edges[:, :2]
    if edges.shape[1:] != (2,):
        raise ValueError(
            f"A file of edges has two nodes a row, got {format_shape(edges.shape)} values. If the "
            "other columns are weights, give it the extension .edgelist."
        )
    if not (is_whole := _is_whole(edges)).all():
        raise ValueError(f"Nodes are whole numbers, got {edges[~is_whole][0]}.")
    return [tuple(map(int, edge)) for edge in edges.real]


def _numbers(path: Path) -> Array:
    format = find_format(path, ReadOptions())
    if format is TEXT:
        text = load_text(path)
        _check_numbered(text)
        return parse_text(_ATTRIBUTES.sub("", text), _TABLE).values
    return format.read(path, _TABLE if format is WORKBOOK else ReadOptions(sparse=False)).values


def _check_numbered(text: str) -> None:
    """networkx writes a node as it prints, which may be a name or a pair of coordinates."""
    last = text.rstrip().rpartition("\n")[2]
    if _ATTRIBUTES.search(last) and not re.match(r"\s*(\d+\W+\d+\W|#)", last):
        raise ValueError(
            f"Nodes are whole numbers, got the edge {_ATTRIBUTES.sub('', last)!r:.60}. "
            "networkx.convert_node_labels_to_integers numbers a graph."
        )


def _is_whole(values: Array) -> Array:
    return np.asarray(np.isfinite(values) & (values == values.real.astype(np.float64).round()))
