import numpy as np
import pytest

from pl_vdsp import analysis
from tests.dense_algebra import direct_schmidt_values, direct_tail_entropy, random_state


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("chi", [1, 2, 4])
def test_spectra_and_measures_agree_with_direct_svds(is_complex, chi):
    state = random_state(7, is_complex=is_complex)
    expected = [direct_schmidt_values(state, bond) for bond in range(6)]
    for found, values in zip(analysis.schmidt_values(3 * state), expected, strict=True):
        np.testing.assert_allclose(found, values, atol=1e-13)
    tail = np.concatenate([values[chi:] for values in expected])
    assert analysis.linear_tail(state, bond_dimension=chi) == pytest.approx(tail.sum())
    assert analysis.truncation_bound(state, bond_dimension=chi) == pytest.approx(tail @ tail)
    assert analysis.tail_entropy(state) == pytest.approx(direct_tail_entropy(state))


def test_a_long_mps_never_becomes_a_vector():
    copy = np.einsum("ab,bc->abc", np.eye(2), np.eye(2))
    ghz = [np.eye(2), *[copy] * 58, np.eye(2)]
    assert analysis.bond_dimensions(ghz) == [2] * 59
    assert analysis.assess(ghz, fidelities=[0.99]).budgets[0].at_least == 59


def test_one_qubit_has_no_bonds():
    assert analysis.schmidt_values([1, 2]) == []
    assert analysis.tail_entropy([1, 2]) == 0
    assert analysis.assess([1, 2]).budgets[-1] == (0.999, 0, 0, 0)


def test_the_cutoff_decides_the_rank():
    assert analysis.bond_dimensions([1, 0, 0, 1e-6]) == [2]
    assert analysis.bond_dimensions([1, 0, 0, 1e-6], cutoff=1e-5) == [1]
    with pytest.raises(ValueError, match=r"cutoff must be .* got nan"):
        analysis.bond_dimensions([1, 0], cutoff=np.nan)


def test_rank_bounds_treat_the_ends_as_rank_one():
    assert analysis.rank_bounds([2, 3, 2], bond=0) == (2, 2)
    assert analysis.rank_bounds([2, 4, 2], bond=1, operator_rank=1) == (4, 4)
    assert analysis.rank_bounds([1, 2, 1, 2], bond=2, operator_rank=4) == (1, 4)
    with pytest.raises(ValueError, match="at most 4, got 5"):
        analysis.rank_bounds([2], bond=0, operator_rank=5)


def test_bond_dimension_two_needs_no_layer():
    assert [analysis.layers_by_rank(d) for d in range(1, 10)] == [0, 0, 1, 1, 2, 2, 2, 2, 3]
    assert [analysis.layers_by_parameters(d) for d in range(1, 5)] == [0, 0, 3, 6]
