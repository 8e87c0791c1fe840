import numpy as np
import pytest

from pl_vdsp import Layout
from pl_vdsp._engine import measures
from pl_vdsp._engine.mps import MPS, Truncation, inner, inner_with_dense, merge
from pl_vdsp._engine.ordering import search_order
from pl_vdsp._engine.simulate import circuit_mps, circuit_vector, is_quicker_dense, undo
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state, random_circuit
from tests.samples import as_mps, chain_circuit, ghz_state, smooth_state


def assert_holds(state, vector):
    np.testing.assert_allclose(merge(state.tensors).ravel(), vector, atol=1e-11)
    for bond, values in enumerate(state.schmidt_values):
        direct = np.linalg.svd(vector.reshape(2 ** (bond + 1), -1), compute_uv=False)
        np.testing.assert_allclose(values, direct[: len(values)], atol=1e-11)


@pytest.mark.parametrize("num_qubits", [1, 2, 5, 14])
def test_a_vector_keeps_its_amplitudes_and_spectra(num_qubits, is_complex):
    vector = smooth_state(num_qubits, is_complex)
    assert_holds(as_mps(vector), vector)


def test_gates_keep_the_spectra_true(is_complex):
    circuit = chain_circuit(6, 15, is_complex)
    state = circuit_mps(circuit, Truncation())
    assert_holds(state, dense_state(circuit))
    assert_holds(undo(circuit, state), np.eye(1, 64)[0])


def test_a_truncated_state_is_normalised_canonical_and_within_the_bound(is_complex):
    vector = random_state(6, is_complex=is_complex)
    whole = as_mps(vector)
    cut = whole.truncated(Truncation(max_bond=5))
    assert_holds(cut, merge(cut.tensors).ravel())
    assert inner(cut.tensors, cut.tensors) == pytest.approx(1)
    lost = 1 - abs(inner_with_dense(vector, cut.tensors)) ** 2
    assert 0 < lost <= measures.truncation_bound(whole.schmidt_values, bond_dimension=5) + 1e-12


def test_permuting_moves_the_qubits(is_complex):
    vector, order = random_state(5, is_complex=is_complex), [3, 0, 4, 2, 1]
    assert_holds(as_mps(vector).permuted(order), vector.reshape([2] * 5).transpose(order).ravel())


@pytest.mark.parametrize(("bonds", "is_dense"), [([*range(14)] * 2, False), ([6, 7, 8] * 7, True)])
def test_wide_circuits_are_simulated_rightly_either_way(bonds, is_dense):
    circuit = random_circuit(Layout.from_bonds(15, [*bonds, 13], False).pairs)
    assert is_quicker_dense(circuit.layout) == is_dense
    np.testing.assert_allclose(circuit_vector(circuit), dense_state(circuit), atol=1e-11)


def test_the_lower_bound_counts_a_cx_for_each_doubling_of_rank():
    assert measures.fewest_cx(as_mps(ghz_state(5)).schmidt_values, 1e-3) == 4
    assert measures.fewest_cx([np.sqrt([0.5, 0.3, 0.15, 0.05])], 0.06) == 2
    assert measures.fewest_cx([np.sqrt([0.5, 0.3, 0.15, 0.05])], 0.21) == 1


def test_the_order_search_brings_distant_partners_together():
    # Qubits k and k + 4 share a Bell pair.
    order = search_order(MPS.from_dense(np.eye(16).ravel() / 4, Truncation()), 1e-3)
    assert all(abs(order.index(k) - order.index(k + 4)) == 1 for k in range(4))
    assert search_order(as_mps(ghz_state(5)), 1e-3) == (0, 1, 2, 3, 4)


@pytest.mark.parametrize("reach", [1, 3])
def test_a_long_chain_is_reordered_only_if_its_ties_are_not_to_neighbours(reach):
    """Thirty qubits in Bell pairs, each ``reach`` apart."""
    block = np.eye(2**reach).ravel() / np.sqrt(2**reach)
    tensors = list(MPS.from_dense(block, Truncation()).tensors) * (15 // reach)
    order = search_order(MPS.from_tensors(tensors, Truncation()), 1e-3)
    assert (order == tuple(range(30))) == (reach == 1)
