import numpy as np
import pytest
from scipy.stats import ortho_group, unitary_group

from pl_vdsp import Target, analysis
from tests.dense_algebra import apply_gate, direct_schmidt_values, random_state

CZ = np.diag([1.0, 1.0, 1.0, -1.0])


def random_gate(rank, is_complex, seed=0):
    group, rng = unitary_group if is_complex else ortho_group, np.random.default_rng(seed)
    a, b, c, d = group.rvs(2, size=4, random_state=rng)
    core = {1: np.eye(4), 2: CZ, 4: group.rvs(4, random_state=rng)}[rank]
    return np.kron(a, b) @ core @ np.kron(c, d)


def assert_same_spectrum(found, expected):
    padded = np.pad(found, (0, len(expected) - len(found)))
    np.testing.assert_allclose(padded**2, expected**2, atol=1e-13)


@pytest.mark.parametrize("rank", [1, 2, 4])
@pytest.mark.parametrize("complex_gate", [False, True])
@pytest.mark.parametrize(
    "state",
    [
        random_state(2),
        random_state(6),
        random_state(5, is_complex=True),
        Target.named("ricker2d", 8).state(),
        np.eye(16)[[0, -1]].sum(axis=0) / np.sqrt(2),
        np.full(8, np.sqrt(1 / 8)),
    ],
    ids=["pair", "real", "complex", "low rank", "degenerate", "product"],
)
def test_the_gram_matrix_theorem_agrees_with_a_direct_svd(state, complex_gate, rank):
    before = analysis.bond_dimensions(state)
    for bond in range(len(before)):
        gate = random_gate(rank, complex_gate, seed=bond)
        assert analysis.operator_rank(gate) == rank
        after = apply_gate(state, gate, bond)
        found = analysis.schmidt_values_after(state, gate, bond=bond)
        assert_same_spectrum(found, direct_schmidt_values(after, bond))

        ranks = analysis.bond_dimensions(after)
        low, high = analysis.rank_bounds(before, bond=bond, operator_rank=rank)
        assert low <= ranks.pop(bond) <= high
        assert ranks == before[:bond] + before[bond + 1 :]


def test_a_stack_of_gates_gives_a_row_for_each():
    state = random_state(5)
    gates = np.array([random_gate(rank, is_complex=True) for rank in (1, 2, 4)])
    rows = analysis.schmidt_values_after(state, gates, bond=2)
    for row, gate in zip(rows, gates, strict=True):
        assert_same_spectrum(row, direct_schmidt_values(apply_gate(state, gate, 2), 2))


def test_single_precision_does_not_raise_a_gates_rank():
    assert analysis.operator_rank(random_gate(2, is_complex=True).astype(np.complex64)) == 2


@pytest.mark.parametrize(
    ("gate", "bond", "message"),
    [
        (np.eye(2), 0, r"4×4 matrix, got shape \(2, 2\)"),
        (2 * CZ, 0, "must be unitary"),
        (CZ * np.nan, 0, "must be unitary"),
        ("CZ", 0, "matrix of numbers, got 'CZ'"),
        (CZ, 2, "bond must be below 2 on 3 qubits, got 2"),
        (CZ, -1, "bond must be 0 or more, got -1"),
    ],
)
def test_a_bad_gate_or_bond_is_named(gate, bond, message):
    with pytest.raises((TypeError, ValueError), match=message):
        analysis.schmidt_values_after(random_state(3), gate, bond=bond)
