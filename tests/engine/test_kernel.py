"""The Numba kernels against plain NumPy twins."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from pl_vdsp import Circuit
from pl_vdsp._engine import overlap as overlap_module
from pl_vdsp._engine import sweeps
from pl_vdsp._engine.kernel.bfgs import Stopping
from pl_vdsp._engine.kernel.dense import run_dense
from pl_vdsp._engine.kernel.plan import leftmost_first
from pl_vdsp._engine.mps import MPS, Truncation, merge
from pl_vdsp._engine.overlap import Overlap
from pl_vdsp._engine.polish import damped, descend
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import as_mps, chain_circuit, finite_differences, infidelity


def plain_overlap(bra, ket, layout, matrices):
    state = ket.reshape([2] * layout.num_qubits).astype(complex)
    for slot, wire in enumerate(layout.slot_wires):
        gate, side = divmod(slot - layout.num_qubits, 2)
        if gate >= 0 and side == 0:
            np.moveaxis(state, layout.pairs[gate], (0, 1))[1, 1] *= -1
        state = np.moveaxis(np.tensordot(matrices[slot], state, (1, wire)), 0, wire)
    return np.vdot(bra, state)


def plain_transitions(bra, ket, circuit):
    found = np.empty_like(circuit.matrices(), dtype=complex)
    for slot, a, b in np.ndindex(found.shape):
        matrices = circuit.matrices()
        matrices[slot] = np.outer(np.eye(2)[a], matrices[slot, b])
        found[slot, a, b] = plain_overlap(bra, ket, circuit.layout, matrices)
    return found


@pytest.mark.parametrize("rank", [1, 3, 8])
def test_every_way_to_cut_the_chain_gives_the_plain_result(monkeypatch, is_complex, rank):
    circuit = chain_circuit(6, 14, is_complex)
    bra = MPS.from_dense(
        random_state(6, is_complex=is_complex, seed=1), Truncation(max_bond=5)
    ).tensors
    ket = MPS.from_dense(
        random_state(6, is_complex=is_complex, seed=2), Truncation(max_bond=rank)
    ).tensors
    vectors = merge(bra).ravel(), merge(ket).ravel()
    overlap = plain_overlap(*vectors, circuit.layout, circuit.matrices())
    transitions = plain_transitions(*vectors, circuit)
    for is_cut in product([False, True], repeat=5):
        starts = np.maximum.accumulate([0, 0, *(np.arange(1, 6) * is_cut)])
        monkeypatch.setattr(overlap_module, "cheapest_cuts", lambda *_, s=starts: (s, 1.0))
        found = Overlap(bra, ket).plan(circuit.layout.bonds).transitions(circuit.matrices())
        assert found[0] == pytest.approx(overlap, abs=1e-13)
        np.testing.assert_allclose(found[1], transitions, atol=1e-13)


@pytest.fixture(params=["exact", "sweeps"])
def either_way(request, monkeypatch):
    if request.param == "sweeps":
        monkeypatch.setattr(sweeps, "cost", lambda *_: 1.0)
    return request.param


def test_gradients_match_finite_differences(is_complex, either_way):
    circuit, target = chain_circuit(5, 9, is_complex), random_state(5, is_complex=is_complex)
    contraction = Overlap(as_mps(target).tensors).plan(circuit.layout.bonds)
    assert (contraction.network is None) == (either_way == "sweeps")

    def overlap(slots):
        return np.vdot(target, dense_state(Circuit.from_slots(circuit.layout, slots)))

    for method, plain in [
        (contraction.real_part, lambda slots: overlap(slots).real),
        (contraction.log_loss, lambda slots: -2 * np.log(abs(overlap(slots)))),
    ]:
        value, gradient = method(circuit.slots)
        assert value == pytest.approx(plain(circuit.slots))
        np.testing.assert_allclose(gradient, finite_differences(plain, circuit.slots), atol=1e-6)


def test_descent_finds_a_circuit_that_was_nudged(is_complex, either_way):
    circuit = chain_circuit(4, 5, is_complex)
    target = np.real_if_close(dense_state(circuit))
    nudged = circuit.slots + np.random.default_rng(0).normal(0, 0.1, circuit.slots.shape)
    contraction = Overlap(as_mps(target).tensors).plan(circuit.layout.bonds)
    fit = descend(contraction, nudged, Stopping(300))
    assert infidelity(target, Circuit.from_slots(circuit.layout, fit.slots)) < 1e-9
    assert fit.infidelity < 1e-9


def test_descent_gives_up_on_a_rival_out_of_reach():
    circuit = chain_circuit(7, 20)
    contraction = Overlap(as_mps(random_state(7)).tensors).plan(circuit.layout.bonds)
    patient = descend(contraction, circuit.slots, Stopping(500, 1e-9))
    racing = descend(contraction, circuit.slots, Stopping(500, 1e-9, rival=0.0))
    assert racing.work < patient.work / 2


def test_a_vanishing_overlap_gives_finite_angles():
    contraction = Overlap(as_mps(np.eye(4)[3]).tensors).plan([0])
    fit = descend(contraction, np.zeros((4, 1)), Stopping(20))
    assert np.isfinite(fit.slots).all()
    assert fit.infidelity == 1


def test_a_long_shallow_circuit_costs_in_proportion_to_its_length():
    def cost(n):
        return Overlap([np.ones((1, 2, 1))] * n).plan([*range(n - 1)] * 3).cost

    assert cost(200) < 2.2 * cost(100)


def test_the_leftmost_order_keeps_each_wire_s_sequence():
    bonds = np.random.default_rng(0).integers(7, size=60)
    order = leftmost_first(bonds)
    assert list(order) != sorted(order)
    for wire in range(8):
        on_wire = [gate for gate in order if wire - bonds[gate] in (0, 1)]
        assert on_wire == sorted(on_wire)


def test_the_dense_kernel_matches_the_plain_simulator(is_complex):
    circuit = chain_circuit(7, 20, is_complex)
    state = reduce(np.kron, circuit.matrices()[:7, :, 0])
    run_dense(state, np.array(circuit.layout.bonds), circuit.matrices()[7:])
    np.testing.assert_allclose(state, dense_state(circuit), atol=1e-13)


def test_damping_adds_to_the_hessian():
    root = np.random.default_rng(0).normal(size=(6, 6))
    hessian = root @ root.T
    expected = np.linalg.inv(hessian + 0.1 * np.eye(6))
    np.testing.assert_allclose(damped(np.linalg.inv(hessian), 0.1), expected, atol=1e-9)
