"""Edits against the plain simulator: each does to the overlap what its probe foresaw."""

from itertools import combinations

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._engine.edits.angles import carry, reassign
from pl_vdsp._engine.edits.estimates import estimate
from pl_vdsp._engine.edits.insertions import GATES_AHEAD, PATH_DEPTH, list_insertions
from pl_vdsp._engine.edits.probes import correlations
from pl_vdsp._engine.edits.wiring import rewire
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._engine.polish import damped
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state, random_circuit

N = 4
PAIRS = (0, 1), (2, 3), (1, 2), (1, 2), (0, 3), (1, 3), (0, 1), (0, 1), (0, 2)
IDLE = np.array([np.eye(2)] * 2, complex)


class Case:
    def __init__(self, is_complex):
        self.circuit = random_circuit(PAIRS, is_complex=is_complex)
        near = dense_state(self.circuit.with_phase(0)) + 0.2 * random_state(
            N, is_complex=is_complex
        )
        self.bra = (near if is_complex else near.real) / np.linalg.norm(near)
        self.contraction = Overlap(self.bra).plan(PAIRS)
        self.insertions = list_insertions(
            N, self.contraction.wires, np.array([*combinations(range(N), 2)])
        )

    def assessed(self, change):
        insertions = self.insertions[self.insertions[:, GATES_AHEAD] >= -change]
        found = correlations(self.contraction.network, self.circuit.slots.flatten(), insertions)
        return zip(
            insertions,
            *estimate(found, insertions, self.circuit.slots.copy(), change, 0.4),
            strict=True,
        )

    def edited(self, change, first, second, gates=IDLE, slots=None, is_early=False):
        wires, recipes, depth = rewire(N, self.contraction.wires, change, first, second, is_early)
        old = self.circuit.slots.copy() if slots is None else slots
        slots, sources, _ = reassign(old, wires, recipes, gates)
        pairs = tuple(map(tuple, wires[N:].reshape(-1, 2).tolist()))
        layout = Layout(N, pairs, self.circuit.layout.is_complex)
        assert depth in (-1, layout.depth)
        return Circuit.from_slots(layout, slots), sources, depth

    def share(self, circuit):
        return abs(
            np.vdot(self.bra, dense_state(circuit)) / np.vdot(self.bra, dense_state(self.circuit))
        )


@pytest.fixture
def case(is_complex):
    return Case(is_complex)


def test_two_cz_start_as_the_identity_at_the_depth_foreseen(case):
    for insertion, cost, _ in case.assessed(2):
        circuit, _, depth = case.edited(2, *insertion[:2])
        assert case.share(circuit) == pytest.approx(1)
        assert depth == max(case.circuit.layout.depth, insertion[PATH_DEPTH] + 2)
        assert cost < 0


def test_one_cz_costs_what_was_foreseen(case):
    for insertion, cost, gates in case.assessed(1):
        # The probe gives the real part, and the modulus can be a little more.
        assert (
            0 <= case.share(case.edited(1, *insertion[:2], gates)[0]) - abs(1 - cost) + 1e-12 < 0.02
        )


@pytest.mark.parametrize(("change", "count"), [(-1, len(PAIRS)), (-2, 2)])
def test_a_drop_costs_what_was_foreseen(case, change, count):
    drops = list(case.assessed(change))
    assert len(drops) == count
    for insertion, cost, gates in drops:
        assert case.share(case.edited(change, *insertion[:2], gates)[0]) == pytest.approx(1 - cost)


@pytest.mark.parametrize("early", [False, True])
def test_an_exchange_is_exact_across_a_diagonal_slot(case, early):
    slots = case.circuit.slots.copy()
    slots[N + 2, 0] = 0  # On wire 2, between (2, 3) and (1, 2).
    circuit = case.edited(0, N + 2, N + 5, slots=slots, is_early=early)[0]
    assert circuit.layout.pairs[:3] == ((0, 1), (1, 2), (2, 3))
    before = dense_state(Circuit.from_slots(case.circuit.layout, slots))
    assert abs(np.vdot(before, dense_state(circuit))) == pytest.approx(1)


def test_an_exchange_around_a_loop_is_refused(case):
    # On wire 0, (0, 1) follows (0, 3), and waits for it by way of (1, 3) too.
    assert case.edited(0, N + 8, N + 12)[2] == -1


def test_the_inverse_hessian_follows_real_angles_through_a_drop():
    case, rng = Case(False), np.random.default_rng(0)
    slots = case.circuit.slots
    inverse = np.cov(rng.normal(size=(slots.size, 50)))
    for insertion, _, gates in case.assessed(-1):
        circuit, sources, _ = case.edited(-1, *insertion[:2], gates)
        nudged = [
            case.edited(-1, *insertion[:2], gates, slots + d[:, None])[0]
            for d in 1e-7 * np.eye(slots.size)
        ]
        jacobian = (
            np.array([(each.slots - circuit.slots).ravel() for each in nudged]).T.round(9) / 1e-7
        )
        carry(inverse, sources, 4.0, carried := np.zeros((len(jacobian),) * 2))
        np.testing.assert_allclose(carried, jacobian @ inverse @ jacobian.T, atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_damping_adds_to_the_hessian(dtype):
    hessian = np.cov(np.random.default_rng(0).normal(size=(8, 30)))
    found = damped(np.linalg.inv(hessian).astype(dtype), 0.3)
    np.testing.assert_allclose(found, np.linalg.inv(hessian + 0.3 * np.eye(8)), atol=1e-5)
