from functools import partial

import networkx as nx
import numpy as np
import pytest

import pl_vdsp
from benchmarks.checking import simulated_infidelity
from pl_vdsp import Target
from pl_vdsp._compile.summary import entropies
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import ghz_state, smooth_state

STATE = smooth_state(5)
RING, STAR = nx.cycle_graph(5), nx.star_graph(4)
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
FORK = nx.Graph([(10, 15), (15, 12), (12, 14), (12, 13)])

compile_state = partial(pl_vdsp.compile_state, effort=0.05, workers=1)


def check_edges(prep, graph):
    assert set(prep.placement) <= set(graph)
    assert set(map(frozenset, prep.coupling)) == set(map(frozenset, graph.edges))
    for a, b in prep.circuit.layout.pairs:
        assert graph.has_edge(prep.placement[a], prep.placement[b])


def check(prep, vector, graph):
    """Each point of the front is on the chip, and as good as it says, phase included."""
    assert prep.converged
    for point in prep.front:
        check_edges(point, graph)
        state = dense_state(point.circuit)
        overlap = abs(vector) @ abs(state) if prep.phases == "free" else np.vdot(vector, state)
        assert overlap == pytest.approx(point.fidelity**0.5)


@pytest.fixture(scope="module")
def on_grid():
    return compile_state(STATE, coupling=GRID, reorder=True)


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        (STAR, {}),
        (FORK, {"reorder": True}),
        (nx.Graph([(0, 2), (2, 4), (4, 1), (1, 3)]), {}),
        (STAR, {"phases": "free"}),
        (RING, {"minimize": "depth"}),
        (STAR, {"max_cx": 4, "max_depth": 3}),
        (GRID, {"reorder": True, "strategy": "mpd"}),
        (RING, {"strategy": "exact"}),
    ],
    ids=str,
)
def test_the_gates_keep_to_the_graph(graph, options):
    seen = []
    prep = compile_state(STATE, coupling=graph, progress=seen.append, **options)
    check(prep, STATE, graph)
    check_edges(seen[0], graph)
    assert options.get("reorder") or prep.placement == tuple(range(5))
    assert prep.cx_count <= options.get("max_cx", np.inf)


def test_a_complex_state_on_a_star():
    vector, star = random_state(4, is_complex=True), nx.star_graph(3)
    check(compile_state(vector, coupling=star, fidelity=0.9), vector, star)


def test_a_chip_with_a_path_never_takes_more_than_the_line(on_grid):
    check(on_grid, STATE, GRID)
    assert on_grid.cx_count <= compile_state(STATE, reorder=True).cx_count


def test_edges_off_the_chain_are_used():
    ends = np.zeros(32)
    ends[[0b00000, 0b10001]] = 0.6, 0.8
    assert compile_state(ends, coupling=RING).circuit.layout.pairs in (((0, 4),), ((4, 0),))
    assert compile_state(ghz_state(5), coupling=STAR).cx_count == 4


@pytest.mark.parametrize("coupling", ["all", [], "grid:2x2"])
def test_one_qubit_needs_no_edge(coupling):
    prep = compile_state([3, 4], coupling=coupling, reorder=True)
    assert np.allclose(prep.state(), [0.6, 0.8])


def test_a_strategy_of_chains_says_that_there_is_none():
    with pytest.raises(ValueError, match=r"'mpd' needs a path.*no chain of 5"):
        compile_state(STATE, coupling=STAR, strategy="mpd")


def test_a_saved_start_keeps_its_chip_and_its_places(on_grid, tmp_path):
    on_grid.save(tmp_path / "start.json")
    start = pl_vdsp.load(tmp_path / "start.json")
    assert start == on_grid
    better = compile_state(STATE, start=start, fidelity=0.999)
    check(better, STATE, GRID)
    assert (better.order, better.placement) == (start.order, start.placement)


def test_a_start_moves_to_another_graph(on_grid):
    check(compile_state(STATE, start=on_grid, coupling=FORK, reorder=True), STATE, FORK)
    line = compile_state(STATE, strategy="mpd")
    check(compile_state(STATE, start=line, coupling=STAR), STATE, STAR)
    with pytest.raises(ValueError, match="not neighbours"):
        compile_state(STATE, start=compile_state(ghz_state(5), coupling=STAR), coupling="line")


def test_a_function_on_28_qubits_goes_on_a_lattice():
    target = Target.from_function(lambda x: np.exp(-30 * x**2), [(-1, 1)], [28])
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 4))
    prep = compile_state(target, coupling=grid, effort=0.01)
    check_edges(prep, grid)
    assert simulated_infidelity(prep, target) == pytest.approx(prep.infidelity, abs=1e-8)
    assert prep.converged
    assert np.isfinite(entropies(prep, target)).all()
