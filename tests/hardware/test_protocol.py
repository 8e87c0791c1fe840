import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2

import pl_vdsp
from pl_vdsp.hardware import LostShotsWarning, run
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, LOPSIDED_STATE, total_variation


def test_the_defaults_are_the_papers_protocol(server):
    server.readout = dict.fromkeys(server.architecture.qubits, (0.02, 0.1))
    with pytest.warns(LostShotsWarning):
        result = run(LOPSIDED_STATE, server.backend(), preparation=LOPSIDED, seed=0)
    [request] = server.requests
    assert (len(request.circuits), request.shots) == (20, 1000)
    assert (request.dd_mode, request.heralding_mode) == ("enabled", "zeros")
    assert (result.shots, result.lost_shots) == (18_000, 2_000)
    assert [job.id for job in result.jobs] == [str(server.ids[0])]
    assert {(f"QB{qubit + 1}",) for qubit in result.qubits} == set(server.gates("measure"))
    assert total_variation(result.distribution, LOPSIDED_ODDS) < 0.015
    assert result.hellinger < result.raw_hellinger / 2


def test_ricker_on_fake_garnet_is_close_and_closer_when_mitigated():
    result = run(pl_vdsp.Target.named("ricker2d", 6), "garnet", twirls=2, seed=0)
    assert result.distribution.argmax() == 36
    assert result.hellinger < result.raw_hellinger < 0.30


def test_one_qubit_is_enough(server):
    result = run([0.6, -0.8], server.backend(), heralding=False, twirls=2, shots=4000, seed=0)
    np.testing.assert_allclose(result.distribution, [0.36, 0.64], atol=0.03)


def test_mitigation_can_be_off_on_a_backend_that_is_not_iqms():
    backend = GenericBackendV2(3, seed=0)
    result = run(LOPSIDED_STATE, backend, preparation=LOPSIDED, twirls=0, m3=False, shots=2000)
    assert result.hellinger == pytest.approx(result.raw_hellinger)
    assert total_variation(result.distribution, LOPSIDED_ODDS) < 0.05

    measured, wanted = (patch.get_data().values for patch in result.plot().patches)
    np.testing.assert_allclose([measured, wanted], [result.distribution, LOPSIDED_ODDS])


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (np.ones(4), {}, "3 qubits but the target has 2"),
        (LOPSIDED_STATE, {"shots": 1e3}, "got 1000.0"),
        (LOPSIDED_STATE, {"phases": "free"}, "compiled with fixed phases"),
        (LOPSIDED_STATE, {"phases": "loose"}, "got 'loose'"),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(server, target, options, message):
    with pytest.raises(ValueError, match=message):
        run(target, server.backend(), preparation=LOPSIDED, **options)
    assert not server.requests
