from collections import Counter

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._batch.ansatz import angle_places, layered_ansatz, spanning_count
from pl_vdsp._circuit.graph import Graph
from tests.embeddings import random_rows
from tests.plain_circuits import dense_state


def test_the_ends_of_the_ansatz_get_half_as_many_gates():
    assert Counter(layered_ansatz(Graph.line(6), 16, False).bonds) == {0: 2, 1: 4, 2: 4, 3: 4, 4: 2}


def test_the_spanning_count():
    assert [spanning_count(n) for n in range(1, 7)] == [0, 1, 2, 6, 13, 29]


@pytest.mark.parametrize("is_complex", [False, True])
def test_wherever_angles_have_places_the_state_is_the_same(is_complex):
    rng, placed = np.random.default_rng(0), 0
    for seed in range(300):
        inner = Layout.from_bonds(4, rng.integers(3, size=rng.integers(4)), seed % 2 and is_complex)
        outer = Layout.from_bonds(4, rng.integers(3, size=6), is_complex)
        if (places := angle_places(inner, outer)) is not None:
            circuit = Circuit(inner, random_rows(inner.num_angles, seed=seed))
            angles = np.zeros(outer.num_angles)
            angles[places] = circuit.angles
            np.testing.assert_allclose(dense_state(Circuit(outer, angles)), dense_state(circuit))
            placed += inner.cx_count > 1
    assert placed > 10


@pytest.mark.parametrize(
    "graph",
    [Graph.line(5), Graph.line(11), Graph.from_edges(5, [(0, 3), (1, 3), (2, 3), (2, 4), (0, 4)])],
)
@pytest.mark.parametrize("ending", [(), ((2, 3), (2, 3))])
def test_each_ansatz_holds_the_shorter_ones(graph, ending):
    for count in range(len(ending), 45):
        shorter, longer = (
            layered_ansatz(graph, count, False, ending),
            layered_ansatz(graph, count + 1, True, ending),
        )
        assert graph.holds(longer)
        assert angle_places(shorter, longer) is not None
        assert angle_places(shorter, layered_ansatz(graph, 45, False, ending)) is not None
    assert (
        angle_places(
            layered_ansatz(graph, 3, True, ending), layered_ansatz(graph, 12, False, ending)
        )
        is None
    )
