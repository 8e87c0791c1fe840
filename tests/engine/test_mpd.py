import numpy as np
import pytest
from scipy.stats import ortho_group, unitary_group

from pl_vdsp import CircuitBuilder
from pl_vdsp._engine import synthesis
from pl_vdsp._engine.mpd import mpd_layer, wide_mpd_layer
from pl_vdsp._engine.mps import MPS, Truncation, merge
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import as_mps, ghz_state, infidelity, w_state


def truncation(vector, rank):
    return merge(as_mps(vector).truncated(Truncation(max_bond=rank)).tensors).ravel()


def columns(gates):
    """What two-qubit gates make of |00⟩ and |10⟩."""
    inputs = (CircuitBuilder(2).rotate(0, first) for first in (np.eye(2), np.eye(2)[::-1]))
    return np.stack([dense_state(each.extend(gates).build()) for each in inputs])


@pytest.mark.parametrize("seed", range(12))
def test_any_isometry_takes_two_cz(is_complex, seed):
    rows = (unitary_group if is_complex else ortho_group).rvs(4, random_state=seed)[:2]
    gates = synthesis.two_qubit_isometry(rows.reshape(2, 2, 2))
    assert (gates.cx_count, gates.build().layout.is_complex) == (2, is_complex)
    np.testing.assert_allclose(columns(gates), rows, atol=1e-10)


@pytest.mark.parametrize("picks", [(a, b) for a in range(4) for b in range(4) if a != b])
@pytest.mark.parametrize("phase", [1, -1, 1j])
def test_isometries_between_basis_states_are_exact(picks, phase):
    rows = np.eye(4)[list(picks)] * [[1], [phase]]
    gates = synthesis.two_qubit_isometry(rows.reshape(2, 2, 2))
    np.testing.assert_allclose(columns(gates), rows, atol=1e-10)


@pytest.mark.parametrize("n", [2, 3, 6, 7])
def test_a_layer_prepares_the_truncation_at_half_depth(n, is_complex):
    vector = random_state(n, is_complex=is_complex)
    circuit = mpd_layer(as_mps(vector))
    assert infidelity(truncation(vector, 2), circuit) < 1e-13
    assert circuit.cx_count == 2 * n - 3
    assert circuit.layout.depth == n - 1 + n % 2


@pytest.mark.parametrize(
    ("vector", "cx_count"),
    [
        (np.ones(32) / np.sqrt(32), 0),
        (ghz_state(6), 5),
        (w_state(6), 9),
        (np.kron(np.kron(ghz_state(2), [0.6, 0.8j]), ghz_state(3)), 3),
    ],
)
def test_no_gate_is_spent_where_a_bond_needs_none(vector, cx_count):
    circuit = mpd_layer(as_mps(vector))
    assert circuit.cx_count == cx_count
    assert infidelity(vector, circuit) < 1e-13


def test_a_long_chain_is_not_truncated_anew_for_each_bond_that_goes(monkeypatch):
    rng, truncated, calls = np.random.default_rng(0), MPS.truncated, []
    tensors = [rng.normal(size=(2, 2, 2)) for _ in range(300)]
    state = MPS.from_tensors([tensors[0][:1], *tensors[1:-1], tensors[-1][..., :1]], Truncation())
    monkeypatch.setattr(MPS, "truncated", lambda *given: calls.append(1) or truncated(*given))
    layer = mpd_layer(state, lambda layout: layout.cx_count <= 300)
    assert 290 < layer.cx_count <= 300
    assert len(calls) < 6


def test_the_weakest_bond_is_the_first_to_go():
    vector = np.kron(np.kron(ghz_state(2), [0.96, 0, 0, 0.28]), ghz_state(2))
    circuit = mpd_layer(as_mps(vector), lambda layout: layout.cx_count <= 2)
    assert circuit.layout.bonds == [0, 4]
    assert infidelity(vector, circuit) == pytest.approx(0.28**2)


@pytest.mark.parametrize(("n", "rank"), [(4, 4), (7, 4), (6, 8)])
def test_wide_layers_are_exact_on_neighbours(n, rank, is_complex):
    vector = random_state(n, is_complex=is_complex)
    circuit = wide_mpd_layer(as_mps(vector), rank, np.random.default_rng(0))
    assert circuit.layout.is_chain
    assert infidelity(truncation(vector, rank), circuit) < 1e-10
