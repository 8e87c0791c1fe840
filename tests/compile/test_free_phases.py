import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import Target, compile_state
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state


def classical_infidelity(vector, prep):
    return 1 - (abs(vector) @ abs(dense_state(prep.circuit))) ** 2


@pytest.mark.parametrize("strategy", ["auto", "mpd"])
def test_it_beats_the_amplitude_fit_and_reports_the_classical_fidelity(strategy, tmp_path):
    vector, options = abs(random_state(5)), {"max_cx": 7, "effort": 0.3, "strategy": strategy}
    fixed, free = (compile_state(vector, phases=how, **options) for how in ("fixed", "free"))
    assert free.infidelity < 0.8 * classical_infidelity(vector, fixed)
    for point in free.front:
        assert point.infidelity == pytest.approx(classical_infidelity(vector, point), abs=1e-12)
    free.save(tmp_path / "free.json")
    assert (fixed.phases, pl_vdsp.load(tmp_path / "free.json").phases) == ("fixed", "free")
    assert "classical" in repr(free)


def test_phases_that_nobody_reads_cost_no_gate():
    vector = np.exp(1j * np.random.default_rng(0).uniform(0, 7, 16))
    prep = compile_state(vector, phases="free", fidelity=0.9999, effort=0.1)
    assert prep.cx_count == 0
    np.testing.assert_allclose(abs(prep.state()), 0.25, atol=1e-3)


def test_it_goes_with_reordering_depth_and_a_start():
    vector = np.kron(abs(random_state(3)), abs(random_state(2))).reshape([2] * 5)
    vector = vector.transpose(0, 3, 1, 4, 2).ravel()
    options = {"phases": "free", "reorder": True, "effort": 0.2}
    first = compile_state(vector, minimize="depth", fidelity=0.999, **options)
    again = compile_state(vector, start=first, max_cx=first.cx_count, **options)
    assert classical_infidelity(vector, again) <= classical_infidelity(vector, first) + 1e-12 < 1e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phases": "free"}, "up to 20 qubits, and this target has 40"),
        ({"phases": True}, "phases must be 'fixed' or 'free', got True"),
        ({"minimize": "gates"}, "minimize must be 'cx' or 'depth', got 'gates'"),
    ],
)
def test_bad_options_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        compile_state(Target.from_mps([np.ones((1, 2, 1))] * 40), **options)
