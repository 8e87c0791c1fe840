from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from qiskit.transpiler import CouplingMap

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.ordering import mutual_information
from pl_vdsp._placement.assignment import fold, spread, thread
from pl_vdsp._placement.embedding import Costs, embed_chain
from pl_vdsp._placement.frontier import cheapest_path
from pl_vdsp._placement.paths import find_path, tour
from pl_vdsp._placement.routing import routed
from pl_vdsp._problem.coupling import read_coupling
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import any_circuit, as_mps

GRID = read_coupling("grid:4x5", 20, reorder=False)


def as_graph(graph):
    return Graph.from_edges(len(graph), nx.convert_node_labels_to_integers(graph).edges)


def are_joined(graph, nodes, pairs):
    return all(nodes[b] in graph.neighbours[nodes[a]] for a, b in pairs)


def heavy(n, pairs):
    weights = np.zeros((n, n))
    weights[tuple(np.transpose(pairs))] = 1
    return weights + weights.T


@pytest.mark.parametrize("is_narrow", [False, True])
def test_a_path_is_found_exactly_where_there_is_one(monkeypatch, is_narrow):
    monkeypatch.setattr("pl_vdsp._placement.paths.is_narrow", lambda _: is_narrow)
    verdicts = []
    for seed in range(40):
        graph = as_graph(nx.gnm_random_graph(6, 7, seed))
        bonds = list(pairwise(range(6)))
        exists = any(are_joined(graph, nodes, bonds) for nodes in permutations(range(6)))
        path = find_path(graph, 6)
        assert (path is not None) == exists
        assert not path or (len(set(path)) == 6 and are_joined(graph, path, bonds))
        verdicts.append(exists)
    assert 5 < sum(verdicts) < 35


@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_path_is_the_least_of_all(seed):
    rng, drawn = np.random.default_rng(seed), nx.gnm_random_graph(9, 8 + seed // 2, seed)
    of_node, of_edge = rng.random(9), rng.random((9, 9))
    of_edge += of_edge.T

    def cost(path):
        return of_node[path].sum() + sum(of_edge[edge] for edge in pairwise(path))

    paths = [path for node in drawn for path in nx.all_simple_paths(drawn, node, set(drawn))]
    for length in range(2, 10):
        found = cheapest_path(as_graph(drawn), length, of_node, of_edge)
        best = min((path for path in paths if len(path) == length), key=cost, default=None)
        assert found in (best, best and best[::-1])


def test_a_long_chain_fits_a_large_heavy_hex_chip():
    chip = read_coupling(CouplingMap.from_heavy_hex(9), 130, reorder=True)
    nodes = fold(chip, range(130), np.ones((130, 130))).nodes
    assert len(set(nodes)) == 130
    assert are_joined(chip, nodes, pairwise(range(130)))


def test_a_chain_folds_into_a_ladder():
    order, rungs = (4, 3, 2, 1, 0, 5, 6, 7, 8, 9), [(k, k + 5) for k in range(5)]
    placement = fold(GRID, order, heavy(10, rungs)).placement
    assert are_joined(GRID, placement, [*rungs, *pairwise(order)])


def test_a_chain_keeps_off_bad_edges():
    ring, of_gate = as_graph(nx.cycle_graph(6)), np.full((6, 6), 0.01)
    of_gate[1, 2] = of_gate[2, 1] = 0.1
    costs = Costs(ring, np.eye(6, k=1) + np.eye(6, k=-1), np.zeros((6, 6)), of_gate)
    assert embed_chain(costs, range(6)) == ([1, 0, 5, 4, 3, 2], True)


def test_a_star_has_no_chain_and_its_hub_goes_to_the_busiest_wire():
    star, weights = as_graph(nx.star_graph(6)), heavy(5, [(3, k) for k in (0, 1, 2, 4)])
    assert fold(star, range(5), weights) is None
    assert spread(star, weights)[3] == 0


def test_fixed_wires_get_a_path_or_else_few_jumps():
    assert not GRID.on(thread(GRID, range(20), np.ones((20, 20))).order).missing_bonds
    fork = Graph.from_edges(6, [(0, 5), (5, 2), (2, 4), (4, 1), (2, 3)])
    assert len(fork.on(tour(fork)).missing_bonds) == 1


@pytest.mark.parametrize("is_complex", [False, True])
def test_routing_keeps_the_state_and_its_phase(is_complex):
    tree = Graph.from_edges(6, [(0, 5), (5, 2), (2, 4), (4, 1), (2, 3)])
    circuit = any_circuit(6, 10, is_complex)
    found = routed(circuit, tree)
    assert tree.holds(found.layout)
    assert found.layout.is_complex == is_complex
    assert np.allclose(dense_state(found), dense_state(circuit))


def test_mutual_information_is_that_of_the_density_matrices():
    vector = random_state(5, is_complex=True)

    def entropy(*wires):
        rows = np.moveaxis(vector.reshape([2] * 5), wires, range(len(wires)))
        weights = np.linalg.svd(rows.reshape(2 ** len(wires), -1), compute_uv=False) ** 2
        return -weights @ np.log2(weights)

    found = mutual_information(as_mps(vector))
    for a, b in combinations(range(5), 2):
        assert found[a, b] == found[b, a] == pytest.approx(entropy(a) + entropy(b) - entropy(a, b))
