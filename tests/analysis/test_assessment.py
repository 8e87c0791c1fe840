import pytest

import pl_vdsp
from pl_vdsp import Target, analysis
from tests.dense_algebra import random_state


@pytest.mark.parametrize("is_complex", [False, True])
def test_an_exact_random_state_is_given_an_angle_for_each_amplitude(is_complex):
    [budget] = analysis.assess(random_state(6, is_complex=is_complex), fidelities=[1]).budgets
    assert budget.estimate == pytest.approx((2**6 - 1 - 6) / 2, rel=0.15)
    assert budget.at_least == 1 + 2 + 3 + 2 + 1


def test_no_circuit_beats_the_bound_and_the_advised_budget_is_enough():
    target = Target.named("ricker2d", 6)
    [budget] = analysis.assess(target, fidelities=[0.99]).budgets
    prep = pl_vdsp.compile_state(target, fidelity=0.99, max_cx=budget.max_cx, effort=0.2)
    assert prep.converged
    for point in prep.front:
        [bound] = analysis.assess(target, fidelities=[point.fidelity - 1e-9]).budgets
        assert bound.at_least <= point.cx_count


def test_a_large_vector_that_was_cut_says_so(monkeypatch):
    state, fidelities = random_state(8), [0.3, 0.99]
    whole = analysis.assess(state, fidelities=fidelities)
    monkeypatch.setattr("pl_vdsp.analysis._assessment._MAX_WHOLE_QUBITS", 7)
    monkeypatch.setattr("pl_vdsp.analysis._assessment._MAX_BOND", 8)
    cut = analysis.assess(state, fidelities=fidelities)
    assert whole.lost_weight == 0 < cut.lost_weight
    assert [budget.estimate is None for budget in cut.budgets] == [False, True]
    assert all(a.at_least <= b.at_least for a, b in zip(cut.budgets, whole.budgets, strict=True))
