"""Each move keeps the state where it claims to, by a simulator that is not the engine."""

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._circuit.graph import Graph
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._problem.cost import Cost
from pl_vdsp._problem.objective import Objective
from pl_vdsp._search.annealer import Annealer
from pl_vdsp._search.moves import Kind, Move, attempt, locate, survey
from pl_vdsp._search.point import Point
from pl_vdsp._search.space import SearchSpace
from tests.plain_circuits import dense_state
from tests.samples import infidelity, smooth_state

N, UNTUNED = 5, Stopping(1)


def circuit_on(bonds, is_complex):
    layout = Layout.from_bonds(N, bonds, is_complex)
    return Circuit(layout, np.random.default_rng(0).uniform(-3, 3, layout.num_angles))


def point_at(circuit, state, **limits):
    overlap = Overlap(state if circuit.layout.is_complex else state.real)
    space = SearchSpace(Objective([overlap]), Graph.line(N), Cost(**limits))
    return Point.tuned(space, [circuit], UNTUNED)


def after_each_move(circuit, kind):
    """The untuned circuits, best ranked first, when the target is the circuit's own state."""
    point, rng = point_at(circuit, dense_state(circuit.with_phase(0))), np.random.default_rng(0)
    for first, second in survey(point, 99, rng)[0][kind].tolist():
        if edit := locate(point, Move(kind, first, second), rng):
            yield from attempt(point, edit, UNTUNED, 99, rng)[0].circuits()


def with_idle_slots(circuit, slots):
    angles = circuit.slots.copy()
    angles[slots, 0] = 0
    return Circuit.from_slots(circuit.layout, angles)


def test_two_new_gates_keep_the_state_anywhere(is_complex):
    circuit = circuit_on([0, 2, 1, 3, 2], is_complex)
    found = list(after_each_move(circuit, Kind.ADD_TWO))
    assert len(found) > 8
    assert {each.cx_count for each in found} == {7}
    assert max(infidelity(dense_state(circuit), each) for each in found) < 1e-10


@pytest.mark.parametrize(
    ("kind", "bonds", "idle_slots"),
    [
        (Kind.DROP_ONE, [0, 2, 1, 3, 2], [4]),  # Wire 4 is still |0⟩ at its CZ.
        (Kind.DROP_TWO, [0, 2, 1, 1, 3], [N + 4, N + 5]),  # Nothing lies between two equal CZ.
        (Kind.EXCHANGE, [0, 1, 2, 3], [N + 3]),  # Two CZ with only a phase between them commute.
    ],
)
def test_a_move_that_costs_nothing_is_ranked_first_and_keeps_the_state(
    kind, bonds, idle_slots, is_complex
):
    circuit = with_idle_slots(circuit_on(bonds, is_complex), idle_slots)
    first = next(after_each_move(circuit, kind))
    assert first.layout != circuit.layout
    assert first.cx_count == circuit.cx_count + kind
    assert infidelity(dense_state(circuit), first) < 1e-6


def test_an_annealer_archives_true_losses_and_keeps_to_its_depth(is_complex):
    state = smooth_state(N, is_complex)
    start = point_at(circuit_on([0, 2, 1, 3], is_complex), state, max_depth=5)
    annealer = Annealer(start, 1e-4, np.random.default_rng(0))
    annealer.run(work=1e8)
    assert len(annealer.archive) > 3
    for entry in annealer.archive:
        [circuit] = entry.circuits()
        assert entry.depth == circuit.layout.depth <= 5
        assert -np.expm1(-entry.loss) == pytest.approx(infidelity(state, circuit), abs=2e-6)
