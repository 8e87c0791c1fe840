from collections import Counter

import numpy as np
import pytest

from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine import walls
from pl_vdsp._engine.mpd import product_state
from pl_vdsp._problem.coupling import read_coupling
from tests.plain_circuits import dense_state
from tests.samples import as_mps, chain_circuit, infidelity, smooth_state


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("parity", [0, 1])
def test_a_wall_fills_its_depth(size, parity):
    for depth in range(12):
        layout = walls.layout_of(9, walls.wall(Graph.line(9), depth, size, parity))
        assert (layout.depth, layout.cx_count) == (depth, 4 * depth)
        assert all(bond % 2 == parity for bond in layout.bonds[:4])


def test_a_wall_on_a_lattice_reaches_every_edge_in_four_layers():
    grid = read_coupling("grid:6x5", 30, False)
    bricks = walls.wall(grid, 7, 2)
    assert sorted(brick.pair for brick in bricks) == list(grid.edges)
    assert walls.layout_of(30, bricks).depth == 7


@pytest.mark.parametrize("n", [2, 3, 20, 41])
def test_a_zigzag_has_its_layers_on_every_bond_within_the_depth(n):
    bricks = walls.zigzag(n, 12, 1, 3)
    assert Counter(brick.pair for brick in bricks) == dict.fromkeys(Graph.line(n).edges, 3)
    assert walls.layout_of(n, bricks).depth <= 12


def test_a_zigzag_lies_between_a_wall_and_a_staircase():
    assert walls.zigzag(20, 3, 1, 2) is None
    assert walls.zigzag(20, 4, 1, 2) == walls.wall(Graph.line(20), 4, 1)
    staircase = walls.layout_of(20, walls.zigzag(20, 99, 1, 1))
    assert (staircase.bonds[0], staircase.depth) == (9, 10)


@pytest.mark.parametrize("size", [1, 2, 3])
def test_the_bricks_are_the_identity_but_for_their_spread(is_complex, size, monkeypatch):
    state, rng = as_mps(smooth_state(6, is_complex)), np.random.default_rng(0)
    bricks = walls.wall(Graph.line(6), 8, size)
    if size == 3 and not is_complex:
        with pytest.raises(ValueError, match="at most 2 CZ, got 3"):
            walls.near_identity(state, bricks, rng)
        return
    product = dense_state(product_state(state))
    circuit = walls.near_identity(state, bricks, rng)
    assert circuit.layout.is_complex == is_complex
    assert 1e-4 < infidelity(product, circuit) < 0.1
    monkeypatch.setattr(walls, "_SPREAD", 0.0)
    assert infidelity(product, walls.near_identity(state, bricks, rng)) < 1e-12


def test_more_bricks_leave_a_circuit_s_state_nearly_as_it_is(is_complex):
    circuit, rng = chain_circuit(6, 8, is_complex), np.random.default_rng(0)
    bricks = walls.wall(Graph.line(6), 6, 2 + is_complex)
    deeper = walls.deepened(circuit, bricks[5:], rng)
    assert deeper.layout.pairs == circuit.layout.pairs + walls.layout_of(6, bricks[5:]).pairs
    assert infidelity(dense_state(circuit), deeper) < 0.05
    with pytest.raises(ValueError, match="at least 2 CZ"):
        walls.deepened(circuit, bricks, rng)
