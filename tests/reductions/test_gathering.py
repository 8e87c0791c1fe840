import networkx
import numpy as np
import pytest

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._reductions.gathering import gathered, rank

GRAPHS = {
    "lattice": networkx.grid_2d_graph(4, 6),
    "honeycomb": networkx.hexagonal_lattice_graph(2, 3),
    "tree": networkx.balanced_tree(2, 3),
    "ring": networkx.cycle_graph(20),
}


def as_graph(graph):
    return Graph.from_edges(len(graph), networkx.convert_node_labels_to_integers(graph).edges)


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("bits", [1, 2, 4, 6])
@pytest.mark.parametrize("density", [0.25, 1.0])
def test_cnots_on_edges_leave_only_a_path_varying(name, bits, density):
    graph, rng = as_graph(GRAPHS[name]), np.random.default_rng(bits)
    is_varying = rng.random(graph.num_nodes) < density
    columns = (rng.integers(1, 2**bits, graph.num_nodes) * is_varying).tolist()
    cnots, path = gathered(columns, graph, rng)
    assert len(path) == rank(columns)
    assert not graph.on(path).missing_bonds
    for control, target in cnots:
        assert target in graph.neighbours[control]
        columns[target] ^= columns[control]
    assert np.flatnonzero(columns).tolist() == sorted(path)


def test_copies_take_one_cnot_each_and_a_wire_between_them_two():
    graph, rng = as_graph(GRAPHS["lattice"]), np.random.default_rng(0)
    assert len(gathered([1] * 24, graph, rng).cnots) == 23
    assert len(gathered([1, 0, 1, *[0] * 21], graph, rng).cnots) == 3


def test_a_graph_without_so_long_a_path_gives_nothing():
    star = as_graph(networkx.star_graph(9))
    assert gathered([1, 2, 4, 8, *[0] * 6], star, np.random.default_rng(0)) is None
