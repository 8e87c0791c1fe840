"""Unit cells. Every circuit is checked by quimb."""

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout, Target, compile_state
from pl_vdsp._circuit.layout import brick_wall
from pl_vdsp._circuit.segment import LEFT, RIGHT
from pl_vdsp._starts import cell_moves
from pl_vdsp._starts.cell_search import repeated_cells
from pl_vdsp._starts.unit_cells import unit_cells
from tests.plain_circuits import quimb_state, wide_infidelity
from tests.problems import alternating, first_finished, for_most_seeds, problem_of
from tests.samples import repeating_circuit

N = 30


def cells_for(problem):
    return repeated_cells(problem, problem.rng(), problem.clock, 3e9)[0]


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
    def is_found(seed):
        problem = problem_of(circuit, seed=seed, effort=0.1, fidelity=1 - 1e-6)
        found = first_finished(unit_cells, problem, 3e9)
        return found.cx_count <= circuit.cx_count and wide_infidelity(found, circuit) < 2e-6

    assert for_most_seeds(is_found, seeds=7)


def test_cells_keep_to_a_budget():
    cells = cells_for(problem_of(repeating_circuit(N), max_cx=2 * N - 3))
    assert {each.circuit.cx_count for each in cells} == {N - 1}


def test_under_a_limit_on_depth_a_planted_wall_is_found():
    layout = Layout.from_bonds(N, brick_wall(N, 2), False)
    angles, wires = np.random.default_rng(0).normal(0, 0.6, (2, 5, 1)), layout.slot_wires
    slots = [angles[wire % 2, wires[:slot].count(wire)] for slot, wire in enumerate(wires)]
    wall = Circuit.from_slots(layout, np.array(slots))

    def is_found(seed):
        problem = problem_of(wall, seed=seed, effort=0.1, fidelity=1 - 1e-5, max_depth=5)
        found = first_finished(unit_cells, problem, 3e9)
        assert found.layout.depth <= 5
        return wide_infidelity(found, wall) < 1e-4

    assert for_most_seeds(is_found)


def test_a_smooth_function_gets_no_cell():
    assert cells_for(problem_of(Target.from_function(np.sin, (0, 9), N))) == []


def test_a_budget_between_two_sizes_of_cell_is_spent():
    circuit = repeating_circuit(N, is_complex=True)

    def is_spent(seed):
        prep = compile_state(quimb_state(circuit), max_cx=45, effort=0.2, seed=seed)
        assert wide_infidelity(prep.circuit, circuit) == pytest.approx(prep.infidelity)
        return 43 <= prep.cx_count <= 45

    assert for_most_seeds(is_spent, seeds=3)


def test_a_uniform_chain_takes_no_more_than_the_circuit_that_made_it():
    circuit = alternating(repeating_circuit(N, is_complex=True, seed=1))

    def takes_no_more(seed):
        prep = compile_state(quimb_state(circuit), fidelity=1 - 1e-6, effort=0.2, seed=seed)
        assert wide_infidelity(prep.circuit, circuit) <= 1e-6
        return prep.cx_count <= circuit.cx_count

    assert for_most_seeds(takes_no_more, seeds=3)
