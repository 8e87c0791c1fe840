import networkx as nx
import numpy as np
import pytest
import rustworkx
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import pl_vdsp
from pl_vdsp._problem.coupling import read_coupling

SQUARE = (0, 1), (0, 2), (1, 3), (2, 3)


@pytest.mark.parametrize(
    "coupling",
    [
        [(1, 0), (0, 1), [2, 0], (1, 3), {2, 3}],
        np.array(SQUARE),
        iter(SQUARE),
        "grid:2x2",
        CouplingMap.from_grid(2, 2),
        nx.Graph(SQUARE),
        nx.MultiDiGraph(SQUARE),
        rustworkx.generators.grid_graph(2, 2),
    ],
    ids=lambda coupling: type(coupling).__name__,
)
def test_every_form_gives_the_same_graph(coupling):
    assert read_coupling(coupling, 4, reorder=False).edges == SQUARE


def test_names():
    assert read_coupling("line", 3, reorder=False) is None
    assert read_coupling("all", 3, reorder=False).edges == ((0, 1), (0, 2), (1, 2))
    assert read_coupling("grid:2x3", 6, reorder=False).neighbours[1] == [0, 2, 4]


def test_a_backend_gives_the_largest_connected_part_of_what_works():
    backend = GenericBackendV2(6, coupling_map=[[k, k + 1] for k in range(5)], seed=0)
    backend.target["cx"][1, 2].error = 1.0
    assert read_coupling(backend, 3, reorder=True).edges == ((2, 3), (3, 4), (4, 5))


def test_a_backends_name_is_taken_as_the_command_takes_it():
    prep = pl_vdsp.compile_state([1, 0, 0, 1], coupling="garnet", reorder=True)
    assert len(prep.coupling) == 30
    assert tuple(sorted(prep.placement)) in prep.coupling
    with pytest.raises(ValueError, match=r"has 20 nodes.*reorder=True"):
        pl_vdsp.compile_state([1, 0, 0, 1], coupling="garnet")


def with_node(graph, node):
    graph.add_node(node)
    return graph


@pytest.mark.parametrize(
    ("coupling", "reorder", "error", "words"),
    [
        ([(0, 1), (2, 3)], False, ValueError, "disconnected.*from node 0 to 2, 3"),
        ([*SQUARE, (7, 8)], True, ValueError, "disconnected.*7, 8"),
        (with_node(nx.path_graph(3), 3), False, ValueError, "disconnected.*to 3"),
        ([*SQUARE, (2, 2)], False, ValueError, "loop at node 2"),
        ([(0, 1), (1, 3)], True, ValueError, "too small.*missing node 2"),
        ([], False, ValueError, "too small"),
        ([(0, 1), (1, 3), (3, 4)], False, ValueError, "missing node 2.*reorder=True"),
        ("grid:4x5", False, ValueError, "has 20 nodes.*reorder=True"),
        ([(0, -1)], False, ValueError, "whole numbers.*-1"),
        ([(0, 10**9)], True, ValueError, "whole numbers"),
        ([(0, 1.5)], False, TypeError, "whole numbers.*1.5"),
        (nx.grid_2d_graph(2, 2), False, TypeError, "convert_node_labels_to_integers"),
        ([(0, 1, 2)], False, ValueError, r"pair of nodes, got \(0, 1, 2\)"),
        ([0, 1, 2, 3], False, ValueError, "pair of nodes"),
        ("ring", False, ValueError, "grid:4x5.*'ring'"),
        ("grid:0x4", False, ValueError, "grid:0x4"),
        (4, False, TypeError, "list of edges"),
    ],
)
def test_a_bad_graph_is_named(coupling, reorder, error, words):
    with pytest.raises(error, match=words):
        pl_vdsp.compile_state(np.arange(16), coupling=coupling, reorder=reorder)
