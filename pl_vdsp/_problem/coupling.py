"""Read the ``coupling=`` of a user as a graph."""

import numbers
import re
from collections.abc import Iterable
from itertools import combinations
from typing import Any

from pl_vdsp._circuit.graph import Edge, Graph

#: Tables of distances between nodes grow with the square of this.
MAX_NODES = 4096

_GRID = re.compile(r"grid:(\d+)[x×](\d+)")
_KINDS = (
    "coupling must be a list of edges such as [(0, 1), (1, 2)], a Qiskit CouplingMap, a networkx "
    "graph, 'all', 'line', a name such as 'grid:4x5', or a backend such as 'garnet'"
)


def is_coupling_name(text: str) -> bool:
    return text in ("all", "line") or text.startswith("grid:")


def read_coupling(coupling: Any, num_qubits: int, reorder: bool) -> Graph | None:
    """The chip for so many qubits, or None for the line. Edges have no direction.

    With ``reorder`` it may have more nodes, and gaps in their numbers, which are left unjoined.
    """
    if coupling is None or (isinstance(coupling, str) and coupling == "line"):
        return None
    if isinstance(coupling, str) and coupling == "all" and num_qubits <= MAX_NODES:
        return Graph.complete(num_qubits)
    edges, nodes = _edges_and_nodes(coupling, num_qubits)
    nodes = sorted({*nodes, *(node for edge in edges for node in edge)} or {0})
    _check_size(nodes, num_qubits, reorder)
    chip = Graph.from_edges(nodes[-1] + 1, edges)
    if apart := sorted(set(nodes[1:]) - {child for _, child in chip.tree(nodes[0])}):
        raise ValueError(
            f"coupling is disconnected: no edges lead from node {nodes[0]} to {_first_few(apart)}. "
            "Add the edges, or pass one connected part."
        )
    return chip


def backend_edges(backend: Any, advice: str) -> list[Edge]:
    """The largest connected part of what works on a backend. An error opens with ``advice``."""
    # Imported here, since Qiskit takes seconds to load.
    import networkx

    from pl_vdsp._backends.calibration import read_chip
    from pl_vdsp._backends.connection import connect

    try:
        connected = connect(backend)
    except ValueError as error:
        raise ValueError(f"{advice}. {error}") from None
    chip = networkx.Graph(read_chip(connected).graph.edges)
    return list(chip.subgraph(max(networkx.connected_components(chip), key=len, default=())).edges)


def _edges_and_nodes(coupling: Any, num_qubits: int) -> tuple[list[Edge], list[int]]:
    nodes: Iterable[Any] = ()
    if isinstance(coupling, str) and is_coupling_name(coupling):
        coupling = _named(coupling, num_qubits)
    elif isinstance(coupling, str) or hasattr(coupling, "target"):
        coupling = backend_edges(coupling, _KINDS)
    elif hasattr(coupling, "get_edges"):
        coupling = coupling.get_edges()
    elif hasattr(coupling, "edge_list"):
        coupling, nodes = coupling.edge_list(), coupling.node_indices()
    elif hasattr(coupling, "edges") and hasattr(coupling, "nodes"):
        coupling, nodes = coupling.edges(), coupling.nodes
    try:
        edges = iter(coupling)
    except TypeError:
        raise TypeError(f"{_KINDS}, got {coupling!r}.") from None
    return list(map(_edge, edges)), list(map(_node, nodes))


def _named(name: str, num_qubits: int) -> Iterable[Edge]:
    if name == "all":
        return combinations(range(num_qubits), 2)
    rows, columns = map(int, match.groups()) if (match := _GRID.fullmatch(name)) else (0, 0)
    if not 0 < rows * columns <= MAX_NODES:
        raise ValueError(f"{_KINDS} (up to {MAX_NODES} nodes), got {name!r}.")
    across = [(k - 1, k) for k in range(rows * columns) if k % columns]
    return across + [(k - columns, k) for k in range(columns, rows * columns)]


def _edge(edge: Any) -> Edge:
    try:
        a, b = edge
    except (TypeError, ValueError):
        raise ValueError(f"Each edge of coupling must be a pair of nodes, got {edge!r}.") from None
    if _node(a) == _node(b):
        raise ValueError(f"coupling has a loop at node {a}. An edge must join two different nodes.")
    return int(a), int(b)


def _node(node: Any) -> int:
    advice = f"The nodes of coupling must be whole numbers from 0 to {MAX_NODES - 1}, got {node!r}."
    if isinstance(node, bool) or not isinstance(node, numbers.Integral):
        raise TypeError(f"{advice} networkx.convert_node_labels_to_integers numbers a graph.")
    if not 0 <= int(node) < MAX_NODES:
        raise ValueError(advice)
    return int(node)


def _check_size(nodes: list[int], num_qubits: int, reorder: bool) -> None:
    missing = sorted(set(range(num_qubits)) - set(nodes))
    if len(nodes) < num_qubits:
        raise ValueError(
            f"coupling is too small for {num_qubits} qubits: it has {len(nodes)} nodes, and is "
            f"missing node {_first_few(missing)}. Add edges, or use fewer qubits."
        )
    if not reorder and nodes[-1] >= num_qubits:
        fault = f"is missing node {_first_few(missing)}" if missing else f"has {len(nodes)} nodes"
        raise ValueError(
            f"Wire k sits on node k, so {num_qubits} qubits need the nodes 0 to {num_qubits - 1}, "
            f"but coupling {fault}. Pass reorder=True to have the places chosen."
        )


def _first_few(nodes: list[int]) -> str:
    return ", ".join(map(str, nodes[:8])) + (", …" if len(nodes) > 8 else "")
