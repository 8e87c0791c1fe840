from collections import Counter

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._batch.walls import Wall, angle_places, spanning_count
from tests.embeddings import random_rows
from tests.plain_circuits import dense_state


def test_a_wall_gives_gates_in_proportion_and_none_to_an_empty_bond():
    wall = Wall.from_weights([0.0, 1.0, 2.0, 4.0], full=0.5)
    assert Counter(wall.bonds(50)) == {1: 10, 2: 20, 3: 20}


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


def test_each_layout_of_a_wall_holds_the_shorter_ones():
    wall = Wall.for_any_data(5)
    for count in range(12):
        assert angle_places(wall.layout(count, False), wall.layout(12, True)) is not None
    assert angle_places(wall.layout(3, True), wall.layout(12, False)) is None
