import numpy as np
import pytest

from pl_vdsp import Circuit
from pl_vdsp.toolkit import near_identity_wall
from tests.plain_circuits import dense_state
from tests.samples import as_mps, infidelity, smooth_state


@pytest.mark.parametrize(("parity", "first_layer"), [(0, [0, 2, 4]), (1, [1, 3])])
def test_a_deeper_wall_goes_on_from_a_tuned_one(is_complex, parity, first_layer):
    state, rng = as_mps(smooth_state(6, is_complex)), np.random.default_rng(0)
    shallow = near_identity_wall(state, 4, rng, parity=parity).circuit
    tuned = Circuit(shallow.layout, rng.normal(size=shallow.layout.num_angles))
    deeper = near_identity_wall(state, 8, rng, parity=parity, start=tuned)
    assert deeper.circuit.layout.depth == 8
    assert deeper.circuit.layout.bonds[: deeper.mpd_cx_count] == first_layer
    assert infidelity(dense_state(tuned), deeper.circuit) < 0.05
    with pytest.raises(ValueError, match="does not begin with"):
        near_identity_wall(state, 8, rng, parity=1 - parity, start=tuned)
