import math

import numpy as np
import pytest

from pl_vdsp._circuit import Circuit
from pl_vdsp._engine.overlap import ZeroOverlap
from pl_vdsp._starts.sequential_circuits import Sequential
from pl_vdsp._support.clock import ENDLESS
from tests.dense_algebra import random_state
from tests.plain_circuits import random_circuit
from tests.samples import as_mps, ghz_state, infidelity


def builder(is_complex=False, **options):
    return Sequential(is_complex, np.random.default_rng(0), ENDLESS, allowance=1e9, **options)


@pytest.mark.parametrize("from_left", [0, 2, 6])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-11])
def test_it_meets_its_tolerance_from_either_end(from_left, tolerance, is_complex):
    vector = random_state(6, is_complex=is_complex)
    circuit = builder(is_complex).circuit(as_mps(vector), tolerance, from_left)
    assert infidelity(vector, circuit) < 2 * tolerance
    assert circuit.layout.is_chain
    # The state has 63 parameters for each kind of angle, and a CZ brings two.
    assert circuit.cx_count < 63


def test_a_ghz_state_takes_a_cz_a_bond():
    assert builder().circuit(as_mps(ghz_state(7)), 1e-12, 3).cx_count == 6


def test_it_gives_up_at_a_step_that_is_too_long():
    assert builder(max_step_gates=4).circuit(as_mps(random_state(6)), 1e-8, 3) is None


def test_the_loss_of_a_step_is_the_chance_of_a_zero_and_has_that_gradient(is_complex):
    circuit = random_circuit([(0, 1), (1, 2), (0, 1)], is_complex=is_complex)
    overlap = ZeroOverlap(random_state(5, is_complex=is_complex).reshape(8, 4))

    def plain(slots):
        after = overlap.ket_after(Circuit.from_slots(circuit.layout, slots))
        return -math.log(np.linalg.norm(after[:4]) ** 2)

    loss, gradient = overlap.plan(circuit.layout.pairs).log_loss(circuit.slots)
    step = 1e-6 * np.random.default_rng(0).normal(size=circuit.slots.shape)
    assert loss == pytest.approx(plain(circuit.slots))
    change = (plain(circuit.slots + step) - plain(circuit.slots - step)) / 2
    assert (gradient * step).sum() == pytest.approx(change, rel=1e-5)
