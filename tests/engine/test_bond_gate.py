"""The compiled search for a gate, against a direct SVD after that gate."""

import numpy as np
import pytest

from pl_vdsp.toolkit import Cut, best_gate
from tests.dense_algebra import apply_gate, direct_schmidt_values, random_state
from tests.samples import as_mps, finite_differences, ghz_state


def loss(vector, power):
    terms = (direct_schmidt_values(vector, 1) ** 2 + 0.1**2) ** (power / 2)
    return 0.6 * terms[1] + terms[2:].sum()


@pytest.mark.parametrize(("cx_count", "power"), [(1, 1), (2, 1), (2, 0.5)])
def test_the_best_gate_gains_what_it_says_at_a_stationary_point(is_complex, cx_count, power):
    vector = random_state(5, is_complex=is_complex)
    cut, rng = Cut.from_mps(as_mps(vector), 1), np.random.default_rng(0)
    gate = best_gate(cut, cx_count, rng, power=power, second_weight=0.6, smoothing=0.1)

    def loss_after(angles):
        return loss(apply_gate(vector, gate._replace(angles=angles).matrix(), 1), power)

    assert (gate.bond, gate.cx_count) == (1, cx_count)
    assert gate.gain > 0
    assert loss(vector, power) - loss_after(gate.angles) == pytest.approx(gate.gain)
    assert abs(finite_differences(loss_after, gate.angles)).max() < 0.03


def test_one_cz_frees_the_end_of_a_ghz_state():
    gate = best_gate(Cut.from_mps(as_mps(ghz_state(3)), 0), 1, np.random.default_rng(0))
    after = apply_gate(ghz_state(3), gate.matrix(), 0)
    assert direct_schmidt_values(after, 0)[0] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("bond", "cx_count", "options", "named"),
    [(-1, 1, {}, "bond"), (0, 3, {}, "cx_count"), (0, 1, {"smoothing": 0}, "smoothing")],
)
def test_a_bad_argument_is_named(bond, cx_count, options, named):
    state, rng = as_mps(ghz_state(3)), np.random.default_rng(0)
    with pytest.raises(ValueError, match=named):
        best_gate(Cut.from_mps(state, bond), cx_count, rng, **options)
