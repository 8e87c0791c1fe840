"""Unit cells and windows. Every circuit is checked by quimb."""

import math

import numpy as np
import pytest

from pl_vdsp import Circuit, CircuitBuilder, Layout, Target, compile_state
from pl_vdsp._circuit.builder import concatenate
from pl_vdsp._circuit.segment import LEFT, RIGHT
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from pl_vdsp._search import cell_moves
from pl_vdsp._search.periodic import repeated_cells
from pl_vdsp._search.point import Point
from pl_vdsp._search.space import SearchSpace
from pl_vdsp._search.windows import WindowAnnealer, with_ends_fitted
from tests.plain_circuits import quimb_state, wide_infidelity
from tests.samples import repeating_circuit

N = 30


def problem_of(circuit, effort=0.1, **goal):
    reference = Reference.from_target(Target.from_mps(quimb_state(circuit)))
    return Problem(reference=reference, goal=Goal.from_options(N, **goal), effort=effort)


def alternating(circuit):
    """With X on every second wire at the end."""
    gates = CircuitBuilder.from_circuit(circuit)
    for wire in range(1, N, 2):
        gates.rotate(wire, np.array([[0.0, 1.0], [1.0, 0.0]]))
    return gates.build()


@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize(
    ("move", "added"),
    [
        (cell_moves.perturbed, 0),
        (cell_moves.reordered, 0),
        (cell_moves.with_a_gate_in_front, 1),
        (cell_moves.with_a_gate, 1),
        (cell_moves.without_a_gate, -1),
    ],
)
def test_a_move_leaves_a_cell_that_can_repeat(move, added, period):
    rng = np.random.default_rng(0)
    for count in [1, 2, 3, 5] * 10:
        before = cell_moves.random_cell(period, count, 2, rng)
        slots, after = before.slots, move(before, rng)
        np.testing.assert_array_equal(before.slots, slots)
        assert after.cx_count == count + added
        for wire, sides in enumerate(after.sides):
            assert sides.count(LEFT) == after.sides[wire - 1].count(RIGHT)
            assert len(after.slots_by_wire[wire]) == len(sides) + 1


@pytest.mark.parametrize(
    "circuit",
    [
        repeating_circuit(N),
        alternating(repeating_circuit(N, is_complex=True)),
        repeating_circuit(N, period=2),
    ],
    ids=["uniform", "alternating", "period 2"],
)
def test_a_planted_cell_is_found_and_its_ends_are_fitted(circuit):
    problem = problem_of(circuit, fidelity=1 - 1e-6)
    best, *_ = repeated_cells(problem)[-1]
    assert best.circuit.cx_count <= circuit.cx_count
    space = SearchSpace.of(problem)
    fitted, _ = with_ends_fitted(space, best.circuit, 1e-6, problem.rng(), 1e9)
    assert wide_infidelity(fitted, circuit) < 2e-6
    assert fitted.cx_count <= circuit.cx_count + 4


def test_cells_keep_to_a_budget():
    [cells] = repeated_cells(problem_of(repeating_circuit(N), max_cx=2 * N - 3))
    assert {each.circuit.cx_count for each in cells} == {N - 1}


def test_a_smooth_function_gets_no_cell():
    reference = Reference.from_target(Target.from_function(np.sin, (0, 9), N))
    assert repeated_cells(Problem(reference=reference, goal=Goal.from_options(N))) == []


def with_spare_gates(circuit):
    """With two CZ that cancel on every third bond."""
    layout = Layout.from_bonds(N, np.repeat(np.arange(0, N - 1, 3), 2), circuit.layout.is_complex)
    return concatenate(circuit, Circuit(layout, np.zeros(layout.num_angles)))


def test_windows_drop_spare_gates_all_along_a_chain_and_report_true_losses(is_complex):
    circuit = repeating_circuit(N, is_complex, period=N)
    problem = problem_of(circuit, fidelity=1 - 1e-6)
    start = Point.tuned(SearchSpace.of(problem), [with_spare_gates(circuit)], Stopping(1))
    assert WindowAnnealer.suits(start)
    annealer = WindowAnnealer(start, 1e-6, problem.rng())
    annealer.run(4e9)
    leader = annealer.archive.leader(1e-6)
    assert leader.loss <= 1e-6
    assert leader.num_gates - circuit.cx_count <= (start.num_gates - circuit.cx_count) / 4
    for entry in leader, annealer.archive.front()[0]:
        true = wide_infidelity(entry.circuits()[0], circuit)
        assert true == pytest.approx(-math.expm1(-entry.loss), rel=0.01, abs=2e-8)


@pytest.mark.parametrize("goal", [{"max_depth": 99}, {"max_cx": 50}])
def test_what_a_window_cannot_see_to_is_left_to_the_whole_circuit_s_annealer(goal):
    circuit = repeating_circuit(N)
    space = SearchSpace.of(problem_of(circuit, **goal))
    assert not WindowAnnealer.suits(Point.tuned(space, [circuit], Stopping(1)))


def test_a_budget_between_two_sizes_of_cell_is_spent():
    circuit = repeating_circuit(N)
    prep = compile_state(Target.from_mps(quimb_state(circuit)), max_cx=45, effort=0.2)
    assert 43 <= prep.cx_count <= 45
    assert wide_infidelity(prep.circuit, circuit) == pytest.approx(prep.infidelity)


def test_a_uniform_chain_takes_no_more_than_the_circuit_that_made_it():
    circuit = alternating(repeating_circuit(N, is_complex=True, seed=1))
    prep = compile_state(Target.from_mps(quimb_state(circuit)), fidelity=1 - 1e-6, effort=0.2)
    assert wide_infidelity(prep.circuit, circuit) <= 1e-6
    assert prep.cx_count <= circuit.cx_count
