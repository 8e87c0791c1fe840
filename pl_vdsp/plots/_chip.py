"""A circuit's load on the chip that it was compiled for."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from pl_vdsp._results.batch import Batch
from pl_vdsp._results.preparation import Preparation
from pl_vdsp._support.types import Array
from pl_vdsp.plots._axes import BLUE, GREY, ORANGE, Axes, new_or

# With more edges than this in use, their counts would cover each other.
_MAX_COUNTS = 80


def chip(result: Preparation | Batch, *, ax: Axes | None = None) -> Axes:
    """The graph of the chip, with each edge as thick as its number of CZ.

    A node in use holds its wire's number, and has its own beside it. A CZ between nodes that no
    edge joins is orange.

    Args:
        result: A :class:`Preparation` or a :class:`Batch`.
        ax: Where to draw. By default a new figure is made.

    Returns:
        The Matplotlib axes.

    Raises:
        TypeError: If it is neither.
    """
    import networkx as nx

    if not isinstance(result, Preparation | Batch):
        raise TypeError(f"Pass a result of compile_state or compile_batch, got {result!r}.")
    layout = result.layout if isinstance(result, Batch) else result.circuit.layout
    nodes = result.placement
    graph = nx.Graph(list(pairwise(sorted(nodes)) if result.coupling is None else result.coupling))
    graph.add_nodes_from(nodes)
    places = dict(zip(sorted(graph), _arrange(graph), strict=True))
    points = np.array(list(places.values()))
    width, height = np.ptp(points.real) + 1.2, np.ptp(points.imag) + 1.2
    inches = min(0.85, 13 / width, 10 / height)
    ax = new_or(ax, (max(width * inches, 4), height * inches + 0.5))
    size = float(np.clip(26 * inches, 6, 20))

    def draw(edge: tuple[int, int], **style: Any) -> complex:
        ends = np.array([places[node] for node in edge])
        ax.plot(ends.real, ends.imag, solid_capstyle="butt", **style)
        return complex(ends.mean())

    for edge in graph.edges:
        draw(edge, color="#d9d9d9", linewidth=1, zorder=0)
    loads = Counter((min(nodes[a], nodes[b]), max(nodes[a], nodes[b])) for a, b in layout.pairs)
    centred: dict[str, Any] = {"ha": "center", "va": "center", "size": 0.45 * size}
    for edge, count in loads.items():
        colour, share = BLUE if graph.has_edge(*edge) else ORANGE, count / max(loads.values())
        middle = draw(edge, color=colour, linewidth=1 + 0.35 * size * share, zorder=1)
        if len(loads) <= _MAX_COUNTS:
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
            ax.text(middle.real, middle.imag, str(count), color=colour, bbox=box, **centred)
    for node, place in places.items():
        is_used, spot = node in nodes, (place.real, place.imag)
        face, rim = ("#1f2328",) * 2 if is_used else ("white", GREY)
        ax.plot(*spot, "o", markersize=size if is_used else size / 2, mfc=face, mec=rim, zorder=2)
        if is_used:
            ax.text(*spot, str(nodes.index(node)), color="white", weight="bold", **centred)
        offset = (0.6 * size, 0.55 * size)
        ax.annotate(str(node), spot, offset, textcoords="offset points", color=GREY, **centred)
    ax.set(title=f"{layout.cx_count:,} CZ on {len(loads)} edges, at depth {layout.depth:,}")
    ax.set_xlim(points.real.min() - 0.6, points.real.max() + 0.6)
    ax.set_ylim(points.imag.max() + 0.6, points.imag.min() - 0.6)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _arrange(graph: Any) -> Array:
    """x + iy for the nodes in rising order, about 1 apart, and on a square lattice if they fit."""
    import networkx as nx

    graph = nx.convert_node_labels_to_integers(graph, ordering="sorted")
    n = len(graph)
    if n <= 2:
        return np.arange(n, dtype=complex)
    if nx.density(graph) > 0.7 or not nx.is_connected(graph):
        return np.asarray(np.exp(2j * np.pi * np.arange(n) / n) * max(n / 5, 1))
    distances = nx.floyd_warshall_numpy(graph, range(n))
    centring = np.eye(n) - 1 / n
    _, axes = np.linalg.eigh(centring @ distances**2 @ centring)
    a, b = np.transpose(list(graph.edges))
    tried = []
    # Springs settle from the principal axes of the distances. Across a long strip, the second of
    # those only bends it, so try the next ones too.
    for across in range(1, min(n, 5)):
        start = axes[:, [0, across]] + np.random.default_rng(0).normal(0, 1e-3, (n, 2))
        settled = nx.kamada_kawai_layout(graph, pos=dict(enumerate(start)))
        points = np.array([complex(*settled[node]) for node in range(n)])
        steps = points[b] - points[a]
        points *= np.exp(-0.25j * np.angle((steps**4).sum())) / np.abs(steps).mean()
        if (snapped := _on_a_lattice(graph, points)) is not None:
            return _upright(snapped)
        tried.append(points)
    return _upright(min(tried, key=lambda p: np.square(abs(p - p[:, None]) - distances).sum()))


def _on_a_lattice(graph: Any, points: Array) -> Array | None:
    """The points once each edge is a unit step along its nearest axis, if that is consistent."""
    import networkx as nx

    snapped = np.zeros(len(points), complex)
    for a, b in nx.bfs_edges(graph, 0):
        snapped[b] = snapped[a] + 1j ** round(np.angle(points[b] - points[a]) / (np.pi / 2) % 4)
    snapped = snapped.round()
    is_unit = all(abs(snapped[a] - snapped[b]) == 1 for a, b in graph.edges)
    return snapped if is_unit and len(set(snapped.tolist())) == len(points) else None


def _upright(points: Array) -> Array:
    """Wider than high, with the first node towards the top left."""
    points = points * 1j if np.ptp(points.imag) > np.ptp(points.real) else points
    points = -points if (points[0] - points.mean()).real > 0 else points
    return points.conj() if (points[0] - points.mean()).imag > 0 else points
