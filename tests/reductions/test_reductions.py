"""The reductions, in front of a search that only records what it is asked, or builds layers."""

import math

import numpy as np
import pytest

from pl_vdsp import Target, compile_state
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._reductions.spreading import spreading_layers
from pl_vdsp._starts.layers import mpd_layers
from pl_vdsp.toolkit.reductions import split_products, take_out_parities
from tests.dense_algebra import random_state
from tests.problems import first_finished, problem_of
from tests.samples import ghz_state, infidelity, smooth_state


class Layers(list):
    """A search that keeps its problems."""

    def __call__(self, problem):
        self.append(problem)
        yield first_finished(mpd_layers, problem)


@pytest.mark.parametrize("reduction", [split_products, take_out_parities])
def test_a_reduction_that_does_not_apply_passes_the_problem_on(reduction):
    problem, search = problem_of(smooth_state(6)), Layers()
    assert len(list(reduction(problem, search))) == 1
    assert len(search) == 1
    assert search[0] is problem


def test_the_parts_of_a_product_are_searched_alone_and_joined():
    vector, search = np.kron(random_state(3), smooth_state(4)), Layers()
    list(split_products(problem_of(vector, fidelity=0.9999), search))
    assert [problem.num_qubits for problem in search] == [3, 4, 7]
    [joined] = search[-1].start
    assert 2 not in joined.layout.bonds
    assert infidelity(vector, joined) < 1e-3


def test_copies_of_wires_are_left_to_cnots():
    core, vector, search = random_state(3), np.zeros(2**6), Layers()
    vector[9 * np.arange(8)] = core  # Wires 3 to 5 repeat wires 0 to 2.
    list(take_out_parities(problem_of(vector, graph=Graph.complete(6), fidelity=0.9999), search))
    assert search[0].num_qubits == 3
    assert min(infidelity(vector, circuit) for circuit in search[-1].start) < 1e-3


@pytest.mark.parametrize(
    ("coupling", "nodes", "most_layers"), [("all", 16, 4), ("all", 17, 5), ("grid:5x5", 25, 6)]
)
def test_a_bit_spreads_as_a_tree(coupling, nodes, most_layers):
    graph = read_coupling(coupling, nodes, reorder=False)
    layers = spreading_layers(graph)
    holders = {layers[0][0][0]}
    for layer in layers:
        assert len({node for edge in layer for node in edge}) == 2 * len(layer)
        assert all(a in holders and b in set(graph.neighbours[a]) - holders for a, b in layer)
        holders |= {receiver for _, receiver in layer}
    assert len(holders) == nodes
    assert len(layers) <= most_layers


@pytest.mark.parametrize("goal", [{"minimize": "depth"}, {"max_depth": 4}])
def test_ghz_on_16_qubits_with_all_pairs_has_depth_4(goal):
    prep = compile_state(ghz_state(16), coupling="all", fidelity=1, effort=0.1, **goal)
    assert (prep.depth, prep.cx_count) == (4, 15)
    assert infidelity(ghz_state(16), prep.circuit) < 1e-12


def test_a_wide_sparse_state_reports_progress_before_the_search_ends():
    class Interrupt(Exception):
        pass

    def interrupt(prep):
        raise Interrupt(prep)

    rows = np.random.default_rng(0).integers(2, size=(24, 40))
    target = Target.from_sparse({"".join(map(str, row)): 1 for row in rows})
    with pytest.raises(Interrupt) as caught:
        compile_state(target, coupling="all", progress=interrupt)
    [first] = caught.value.args
    assert first.cx_count == 0
    assert math.isclose(first.fidelity, 1 / 24, rel_tol=0.01)


@pytest.mark.filterwarnings("ignore::pl_vdsp.ConvergenceWarning")
@pytest.mark.parametrize("coupling", [None, "all"])
def test_with_no_time_a_wide_sparse_state_is_no_worse_than_its_largest_term(coupling):
    rows = np.random.default_rng(0).integers(2, size=(3, 200))
    terms = dict(zip(("".join(map(str, row)) for row in rows), [0.48, 0.64, 0.6], strict=True))
    prep = compile_state(Target.from_sparse(terms), coupling=coupling, time_limit=1e-9)
    assert prep.fidelity >= 0.64**2 - 1e-9
