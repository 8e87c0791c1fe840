"""Each start alone, on a state that it suits. Circuits are checked by other simulators."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import known_circuits
from pl_vdsp import Circuit, Layout
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._problem.cost import Noise
from pl_vdsp._problem.coupling import read_coupling
from pl_vdsp._support.clock import Clock
from pl_vdsp.toolkit import starts
from tests.plain_circuits import dense_state, wide_infidelity
from tests.problems import builder_of, first_finished, for_most_seeds, problem_of
from tests.samples import chain_circuit, infidelity, repeating_circuit, smooth_state


def mild_wall(num_qubits, layers, is_complex=False):
    """Bricks of two CZ that nearly cancel, as in a short evolution."""
    layout = Layout.from_bonds(num_qubits, np.repeat(brick_wall(num_qubits, layers), 2), is_complex)
    return Circuit(layout, np.random.default_rng(0).normal(0, 0.15, layout.num_angles))


@pytest.mark.parametrize("build", [starts.mpd_layers, starts.one_qubit_at_a_time])
def test_a_start_along_the_chain_comes_near_the_goal(build, is_complex):
    vector = smooth_state(7, is_complex)
    circuit = first_finished(build, problem_of(vector, fidelity=1 - 1e-4))
    assert circuit.layout.is_chain
    assert infidelity(vector, circuit) < 5e-4


def test_a_random_wall_fits_trotter_steps():
    vector = known_circuits.trotter_ising(6, 1, 0.5, 0.8).amplitudes

    def fits(seed):
        found = first_finished(starts.random_wall, problem_of(vector, seed=seed, fidelity=1 - 1e-6))
        return infidelity(vector, found) < 1e-5 and found.layout.depth <= 10

    assert for_most_seeds(fits)


@pytest.mark.parametrize("max_depth", [5, 6])
def test_a_brick_wall_fills_the_depth_of_a_long_chain(max_depth, is_complex):
    circuit = mild_wall(28, 1, is_complex)
    problem = problem_of(circuit, fidelity=1, max_depth=max_depth)
    product = builder_of(problem).product().circuits()[0]
    found = first_finished(starts.brick_wall, problem, allowance=1e8)
    assert found.layout.depth == max_depth
    assert wide_infidelity(found, circuit) < 0.1 * wide_infidelity(product, circuit)


@pytest.mark.parametrize("build", [starts.brick_wall, starts.matchings])
def test_a_parallel_start_keeps_to_a_lattice_and_leaves_the_chain(build):
    vector, grid = smooth_state(6), read_coupling("grid:2x3", 6, reorder=False)
    problem = problem_of(vector, graph=grid, fidelity=1, max_depth=7)
    found = first_finished(build, problem, allowance=1e8)
    assert grid.holds(found.layout)
    assert not found.layout.is_chain
    assert found.layout.depth <= 7
    assert infidelity(vector, found) < infidelity(
        vector, builder_of(problem).product().circuits()[0]
    )


def test_a_zigzag_is_a_staircase_where_the_depth_allows():
    circuit = repeating_circuit(20)
    problem = problem_of(circuit, fidelity=1, max_depth=14)
    product = builder_of(problem).product().circuits()[0]
    found = first_finished(starts.zigzags, problem, allowance=2e8)
    assert 8 < found.layout.depth <= 14
    assert wide_infidelity(found, circuit) < 0.5 * wide_infidelity(product, circuit)


def test_on_a_noisier_device_the_zigzag_has_fewer_gates():
    def gates_under(error):
        noise = Noise(dict.fromkeys(Graph.line(20).edges, error))
        problem = problem_of(repeating_circuit(20), noise=noise)
        return first_finished(starts.zigzags_of_any_depth, problem).cx_count

    assert gates_under(0.2) == 19 < gates_under(1e-9)


def test_a_given_circuit_that_meets_the_goal_is_kept():
    circuit = chain_circuit(6, 9)
    problem = problem_of(dense_state(circuit), start=[chain_circuit(6, 3), circuit])
    assert first_finished(starts.given_circuits, problem).layout == circuit.layout


def test_a_given_circuit_is_not_tuned_if_one_step_would_pass_the_time_limit():
    circuit = chain_circuit(6, 9)
    builder = builder_of(problem_of(dense_state(circuit), start=[circuit]), allowance=0)
    builder.space = replace(builder.space, clock=Clock(0))
    assert not list(starts.given_circuits(builder))
    assert builder.work == 0


def test_a_deep_circuit_is_cut_to_its_first_layers():
    circuit = mild_wall(8, 3)
    vector = dense_state(circuit)
    found = first_finished(starts.cut_to_depth, problem_of(vector, start=[circuit], max_depth=8))
    assert found.layout == mild_wall(8, 2).layout
    assert infidelity(vector, found) < 0.02


def test_circuits_of_one_s_own_must_suit_the_problem():
    build = starts.circuits_from(lambda problem: [chain_circuit(4, 3)])
    with pytest.raises(ValueError, match="qubits"):
        first_finished(build, problem_of(smooth_state(5)))
