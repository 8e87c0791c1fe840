"""Unit cells of states and of circuits, against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest

from pl_vdsp._circuit.circuit import rotation_matrices
from pl_vdsp._circuit.segment import LEFT, Segment
from pl_vdsp._engine.kernel.loss import UNSETTLED, loss_and_gradient
from pl_vdsp._engine.mps import MPS, Truncation
from pl_vdsp._engine.simulate import circuit_mps
from pl_vdsp._engine.transfer import CellOverlap
from pl_vdsp._engine.uniform import UniformState, uniform_state
from pl_vdsp._starts.cell_moves import random_cell
from tests.samples import finite_differences, repeating_circuit

X = np.array([[0.0, 1.0], [1.0, 0.0]])


def plain_loss(tensors, cell):
    """From the leading eigenvalue of the transfer matrix, built wire by wire."""
    matrices = []
    for tensor, sides, slots in zip(tensors, cell.sides, cell.slots_by_wire, strict=True):
        opening, *others = rotation_matrices(slots)
        wire = opening[:, 0].reshape(1, 1, 2)  # [CZ to the left, CZ to the right, qubit]
        for side, matrix in zip(sides, others, strict=True):
            if side == LEFT:
                wire = np.concatenate([wire, wire * [1, -1]], axis=0) @ matrix.T
            else:
                wire = np.concatenate([wire * [1, 0], wire * [0, 1]], axis=1) @ matrix.T
        matrix = np.einsum("lrs,asb->larb", wire, tensor.conj())
        matrices.append(matrix.reshape(len(wire) * len(tensor), -1))
    transfer = matrices[0] if len(matrices) == 1 else matrices[0] @ matrices[1]
    return -2 * np.log(np.abs(np.linalg.eigvals(transfer)).max())


def kernel_loss(state, cell):
    overlap = CellOverlap(state, is_complex=cell.is_complex)
    network = overlap.plan_cell(cell, np.random.default_rng(0)).network
    loss_and_gradient(network, cell.slots.flatten())
    return loss_and_gradient(network, cell.slots.flatten())


def chain(is_complex=False, period=1):
    circuit = repeating_circuit(40, is_complex, period)
    return circuit, circuit_mps(circuit, Truncation(1e-9))


@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_loss_is_that_of_the_leading_eigenvalue(is_complex, period, count):
    state = uniform_state(chain(is_complex, period)[1], 1e-12)
    rng = np.random.default_rng(count)
    for _ in range(4):
        cell = random_cell(period, count, 1 + is_complex, rng)
        cell = cell.with_slots(rng.normal(0, 0.3, cell.slots.shape))
        loss, gradient = kernel_loss(state, cell)
        assert loss == pytest.approx(plain_loss(state.tensors, cell), rel=1e-3)
        expected = finite_differences(
            lambda slots, cell=cell: plain_loss(state.tensors, cell.with_slots(slots)), cell.slots
        )
        np.testing.assert_allclose(gradient, expected.ravel(), atol=0.01 * np.linalg.norm(expected))


@pytest.mark.parametrize("period", [1, 2])
def test_the_cell_that_made_a_state_has_no_loss(is_complex, period):
    circuit, mps = chain(is_complex, period)
    state = uniform_state(mps, 1e-12)
    assert state.period == period
    cell = Segment.from_circuit(circuit)[state.first_site : state.first_site + period]
    assert kernel_loss(state, cell)[0] == pytest.approx(0, abs=1e-9)


def test_two_leading_eigenvalues_give_no_loss_to_trust():
    alternating = np.zeros((2, 2, 2))
    alternating[0, 0, 1] = alternating[1, 1, 0] = 1
    cell = Segment.from_wires([[]], [np.array([[1.0]])])
    loss, gradient = kernel_loss(UniformState([alternating], np.eye(2), 0, 0.5), cell)
    assert loss == UNSETTLED
    assert not gradient.any()


def test_spins_that_alternate_have_a_period_of_one_and_a_flip():
    _, mps = chain()
    for site in range(1, mps.num_qubits, 2):
        mps.rotate(site, X)
    state = uniform_state(mps, 1e-12)
    assert state.period == 1
    np.testing.assert_array_equal(state.flip, X)


@pytest.mark.parametrize(("disorder", "has_cell"), [(0.02, True), (1.0, False)])
def test_only_weak_disorder_leaves_a_cell(disorder, has_cell):
    circuit, _ = chain()
    noisy = replace(circuit, angles=np.random.default_rng(0).normal(circuit.angles, disorder))
    assert (uniform_state(circuit_mps(noisy, Truncation(1e-9)), 1e-8) is not None) == has_cell


def test_a_ghz_state_has_no_cell():
    copy = np.zeros((2, 2, 2))
    copy[0, 0, 0] = copy[1, 1, 1] = 1
    tensors = [copy.sum(0, keepdims=True), *[copy] * 28, copy.sum(2, keepdims=True)]
    assert uniform_state(MPS.from_tensors(tensors, Truncation()), 1e-8) is None
