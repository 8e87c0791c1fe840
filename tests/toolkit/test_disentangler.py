import subprocess
import sys

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout
from pl_vdsp._engine.mps import merge
from pl_vdsp.toolkit import BondGate, Disentangler, Spectrum
from tests.dense_algebra import random_state
from tests.samples import as_mps, chain_circuit, infidelity


def test_a_gate_acts_as_its_matrix_and_is_recorded(is_complex):
    vector = random_state(4, is_complex=is_complex)
    gate = BondGate(1, np.random.default_rng(0).normal(size=(2, 2, 1 + is_complex)), 0.25)
    before = Disentangler(as_mps(vector))
    after = before.then(gate)
    expected = (gate.matrix() @ vector.reshape(2, 4, 2)).ravel()
    assert abs(np.vdot(expected, merge(after.state.tensors))) == pytest.approx(1)
    assert [choice[:3] for choice in after.history] == [(1, 2, 0.25)]
    assert (before.inverse.cx_count, before.history) == (0, ())


@pytest.mark.parametrize("bond_dimension", [1, 2, 4])
def test_the_finish_loses_only_what_truncation_does(is_complex, bond_dimension):
    vector = random_state(4, is_complex=is_complex)
    u = Disentangler(as_mps(vector), chain_circuit(4, 2, is_complex))
    u = u.then(chain_circuit(4, 3, is_complex))
    found = u.finished(bond_dimension=bond_dimension)
    tails = [(values[bond_dimension:] ** 2).sum() for values in u.state.schmidt_values]
    assert max(tails) - 1e-10 < infidelity(vector, found.circuit) < sum(tails) + 1e-10
    assert found.circuit.cx_count == found.mpd_cx_count + 5


def test_a_finished_circuit_gives_its_disentangler_back(is_complex):
    state = as_mps(random_state(5, is_complex=is_complex))
    u = Disentangler(state).then(BondGate(2, np.ones((2, 2, 1 + is_complex))))
    again = Disentangler.from_candidate(state, u.finished())
    assert (again.inverse.layout, again.history) == (u.inverse.layout, u.history)
    np.testing.assert_allclose(again.state.schmidt_values[2], u.state.schmidt_values[2])


def test_the_finish_counts_the_disentangler_against_the_budget():
    u = Disentangler(as_mps(random_state(5)), chain_circuit(5, 3, False))
    assert 3 < u.finished(lambda layout: layout.cx_count <= 7).circuit.cx_count <= 7


@pytest.mark.parametrize("use", [Spectrum, lambda circuit, state: Disentangler(state, circuit)])
@pytest.mark.parametrize(
    ("layout", "message"),
    [
        (Layout(3, ((0, 2),), True), "wires"),
        (Layout(2, ((0, 1),), True), "3 qubits"),
        (Layout(3, ((0, 1),)), "is_complex"),
    ],
)
def test_a_circuit_that_does_not_suit_the_state_is_refused(use, layout, message):
    with pytest.raises(ValueError, match=message):
        use(Circuit(layout, np.zeros(layout.num_angles)), as_mps(random_state(3, is_complex=True)))


def test_it_loads_no_torch():
    code = "import sys, pl_vdsp.toolkit; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
