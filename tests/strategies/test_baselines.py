import numpy as np
import pytest

from benchmarks.swept_layers import swept_infidelity
from pl_vdsp import Target, compile_state, get_strategy
from tests.samples import infidelity, smooth_state


def test_polished_layers_keep_up_with_plain_sweeps():
    vector = Target.named("camera", 8).state()
    prep = compile_state(vector, strategy=get_strategy("mpd", layers=2, polish=True), max_cx=28)
    assert prep.infidelity < 1.2 * swept_infidelity(vector, layers=2)


@pytest.mark.parametrize("loss", ["infidelity", "distance"])
def test_pqc_trains_on_either_loss(loss):
    prep = compile_state(
        smooth_state(4), strategy=get_strategy("pqc", layers=3, loss=loss), effort=0.1
    )
    assert infidelity(smooth_state(4), prep.circuit) < 1e-6


def test_exact_copes_with_nearly_separable_data():
    target = Target.named("normal2d", 8)
    prep = compile_state(target, strategy="exact")
    assert prep.cx_count == 2**8 - 9
    assert infidelity(target.state(), prep.circuit) < 1e-11


def test_exact_refuses_past_its_limit_with_an_estimate():
    with pytest.raises(ValueError, match=r"13 qubits.*16,369 CX"):
        compile_state(np.ones(2**14), strategy="exact")
