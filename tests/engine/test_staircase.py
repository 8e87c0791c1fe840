"""The compiled soft ranks against the Gram-matrix theorem's spectra and against plain SVDs."""

import numpy as np
import pytest

from pl_vdsp.toolkit import BondGate, Cut, Disentangler, best_staircase
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state, random_circuit
from tests.samples import as_mps, infidelity

SMOOTHING = 0.02


def loss(spectra):
    return sum(np.log(np.log1p((values / SMOOTHING) ** 2).sum()) for values in spectra)


def spectra_after(vector, gates):
    for gate in gates:
        vector = gate.matrix() @ vector.reshape(2**gate.bond, 4, -1)
    bonds = range(vector.size.bit_length() - 2)
    return [np.linalg.svd(vector.reshape(2 << bond, -1), compute_uv=False) for bond in bonds]


@pytest.mark.parametrize("bonds", [(0,), (4,), (2, 2), (1, 2), (4, 3, 2), (0, 1, 2)])
def test_a_staircase_gains_what_it_says(bonds, is_complex):
    vector, rng = random_state(6, is_complex=is_complex), np.random.default_rng(0)
    found = best_staircase(as_mps(vector), bonds, rng, smoothing=SMOOTHING)
    gain = loss(spectra_after(vector, [])) - loss(spectra_after(vector, found.gates()))
    assert found.gain == pytest.approx(gain, abs=1e-9)
    assert sum(gate.gain for gate in found.gates()) == pytest.approx(gain, abs=1e-9)
    assert gain > 0


def test_a_gate_s_score_is_that_of_the_theorem(is_complex):
    state = as_mps(random_state(6, is_complex=is_complex))
    [gate] = best_staircase(state, [2, 2], np.random.default_rng(0), smoothing=SMOOTHING).gates()
    before, after = Cut.from_mps(state, 2).spectra(np.array([np.eye(4), gate.matrix()]))
    assert gate.gain == pytest.approx(loss([before]) - loss([after]), abs=1e-8)


def test_a_rank_that_can_fall_does_fall(is_complex):
    pairs = [(bond, bond + 1) for bond in (0, 2, 1, 3, 2, 3, 4)]
    state = as_mps(dense_state(random_circuit(pairs, is_complex=is_complex)))
    found = best_staircase(state, [4], np.random.default_rng(0), smoothing=1e-3)
    after = Disentangler(state).then(*found.gates()).state.schmidt_values[4]
    assert after[1:].sum() < 1e-4 < state.schmidt_values[4][1]


@pytest.mark.parametrize("window", [2**13, 2**5])
def test_tuning_again_lowers_the_loss_and_keeps_the_state_true(window, is_complex, monkeypatch):
    monkeypatch.setattr("pl_vdsp._engine.staircase._MAX_AMPLITUDES", window)
    vector, rng = random_state(6, is_complex=is_complex), np.random.default_rng(0)
    u = Disentangler(as_mps(vector))
    for bond in 3, 2, 1, 0, 1, 2:
        u = u.then(BondGate(bond, rng.normal(size=(1, 2, 1 + is_complex))))
    tuned = u.retuned(SMOOTHING)
    assert loss(tuned.state.schmidt_values) < loss(u.state.schmidt_values)
    assert infidelity(vector, tuned.finished(bond_dimension=8).circuit) < 1e-9


@pytest.mark.parametrize("bonds", [[], [5], [-1]])
def test_bonds_off_the_chain_are_refused(bonds):
    with pytest.raises(ValueError, match="bonds must be some from 0 to 4"):
        best_staircase(as_mps(random_state(6)), bonds, np.random.default_rng(0), smoothing=0.1)
