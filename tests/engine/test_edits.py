"""Each edit must do to the overlap just what its probe said."""

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._circuit.circuit import CZ
from pl_vdsp._engine import probes
from pl_vdsp._engine.edits import Draft
from pl_vdsp._engine.overlap import Overlap
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import as_mps, chain_circuit


class Case:
    def __init__(self, is_complex):
        self.circuit = chain_circuit(5, 10, is_complex)
        near = np.real_if_close(dense_state(self.circuit)) + 0.3 * random_state(
            5, is_complex=is_complex
        )
        self.target = near / np.linalg.norm(near)
        self.overlap = Overlap(as_mps(self.target).tensors)
        bonds = self.circuit.layout.bonds
        self.gaps = probes.list_gaps(5, bonds)
        self.environments = probes.environments(
            self.overlap.plan(bonds), self.circuit.slots, self.gaps
        )

    def draft(self, slots=None):
        return Draft(self.circuit.layout.bonds, self.circuit.slots if slots is None else slots)

    def state(self, draft):
        bonds, slots = draft.finish()
        layout = Layout.from_bonds(5, bonds, self.circuit.layout.is_complex)
        return dense_state(Circuit.from_slots(layout, slots))

    def kept(self, draft):
        after, before = (abs(np.vdot(self.target, self.state(d))) for d in (draft, self.draft()))
        return after / before


@pytest.fixture
def case(is_complex):
    return Case(is_complex)


def test_two_cz_start_as_the_identity_with_the_slope_foreseen(case):
    for gap, slope, frames in zip(
        case.gaps, *probes.steepest_pairs(case.environments), strict=True
    ):
        draft = case.draft().insert(gap.bond, gap.after, frames, 2)
        assert abs(np.vdot(case.state(draft), dense_state(case.circuit))) == pytest.approx(1)
        bonds, slots = draft.finish()
        between = draft.origins().index(None)
        gradient = case.overlap.plan(bonds).log_loss(slots)[1][between : between + 2, 0]
        assert gradient @ gradient == pytest.approx(slope, abs=1e-9)


def test_one_cz_costs_what_was_foreseen(case):
    costs, all_frames = probes.quietest_singles(case.environments, np.random.default_rng(0))
    for gap, environment, cost, frames in zip(
        case.gaps, case.environments, costs, all_frames, strict=True
    ):
        frame = np.kron(*frames)
        factor = np.trace(frame.conj().T @ CZ @ frame @ environment)
        assert factor.real == pytest.approx(1 - cost)
        draft = case.draft().insert(gap.bond, gap.after, frames, 1)
        assert case.kept(draft) == pytest.approx(abs(factor))


def test_a_drop_costs_what_was_foreseen(case):
    rows = [row for row, gap in enumerate(case.gaps) if gap.next_gate is not None]
    assert len(rows) == case.circuit.cx_count
    found = probes.best_stand_ins(case.environments[rows], CZ[None])
    for row, lost, stand_ins in zip(rows, *found, strict=True):
        draft = case.draft().remove([case.gaps[row].next_gate], stand_ins)
        assert case.kept(draft) == pytest.approx(1 - lost)


@pytest.mark.parametrize("early", [False, True])
def test_an_exchange_is_exact_across_a_diagonal_slot(case, early):
    wires, bonds = case.circuit.layout.slot_wires, case.circuit.layout.bonds
    exchanged = 0
    for slot in range(5, len(wires)):
        later = [s for s in range(slot + 1, len(wires)) if wires[s] == wires[slot]]
        if later and bonds[(later[0] - 5) // 2] != bonds[(slot - 5) // 2]:
            slots = case.circuit.slots.copy()
            slots[slot, 0] = 0
            draft = case.draft(slots).exchange(slot, early=early)
            assert draft.finish()[0] != tuple(bonds)
            assert abs(np.vdot(case.state(draft), case.state(case.draft(slots)))) == pytest.approx(
                1
            )
            exchanged += 1
    assert exchanged > 3


def test_the_inverse_hessian_follows_the_angles():
    case = Case(is_complex=False)
    reflections = np.diag([1.0, -1.0]), np.eye(2)[::-1]
    direction = np.random.default_rng(0).normal(size=case.circuit.slots.shape)
    drafts = [case.draft(case.circuit.slots + step * direction) for step in (0, 1e-6)]
    before, after = (draft.remove([6], reflections).finish()[1] for draft in drafts)
    moved = (after - before) / 1e-6
    np.testing.assert_allclose(
        drafts[0].carry(direction @ direction.T, 1), moved @ moved.T, atol=1e-6
    )
