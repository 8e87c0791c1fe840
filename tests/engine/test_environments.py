import numpy as np
import pytest

from pl_vdsp._circuit.segment import Segment
from pl_vdsp._engine.environments import Environments
from pl_vdsp._engine.overlap import Overlap
from tests.plain_circuits import dense_state
from tests.samples import any_circuit, as_mps, finite_differences


def nearby_case(is_complex, n=11):
    """A state, and a circuit that comes near it."""
    exact = Segment.from_circuit(any_circuit(n, 3 * n, is_complex, reach=1))
    vector = dense_state(exact.circuit())
    vector = vector if is_complex else vector.real
    return vector, exact.with_slots(np.random.default_rng(0).normal(exact.slots, 0.1))


def plain_loss(vector, whole):
    return -np.log(abs(np.vdot(vector, dense_state(whole.circuit()))) ** 2)


@pytest.mark.parametrize(("loss", "tolerance"), [(0.0, 1e-12), (1.0, 1e-5)])
def test_every_window_sees_the_whole_loss_while_others_change(is_complex, loss, tolerance):
    vector, whole = nearby_case(is_complex)
    environments = Environments(Overlap(as_mps(vector).tensors), whole)
    rng = np.random.default_rng(1)
    for first, stop in [(9, 11), (0, 2), (4, 7), (5, 6), (2, 9), (8, 10), (0, 11), (1, 3)]:
        overlap, window = environments.overlap(range(first, stop)), environments.circuit[first:stop]
        window = window.with_slots(rng.normal(window.slots, 0.05))
        environments.replace(first, window)
        padded = window.padded()
        found, _ = overlap.plan(padded.layout.pairs, loss).log_loss(padded.slots)
        assert found == pytest.approx(plain_loss(vector, environments.circuit), abs=tolerance)


def test_a_window_has_the_whole_circuit_s_gradient(is_complex):
    vector, whole = nearby_case(is_complex, n=6)
    overlap = Environments(Overlap(as_mps(vector).tensors), whole).overlap(range(2, 4))
    window, padded = whole[2:4], whole[2:4].padded()
    _, gradient = overlap.plan(padded.layout.pairs).log_loss(padded.slots)

    def plain(slots):
        return plain_loss(vector, whole[:2] + window.with_slots(slots) + whole[4:])

    expected = finite_differences(plain, window.slots)
    np.testing.assert_allclose(gradient[window.places_in_padded], expected, atol=1e-7)


def test_there_is_no_window_where_too_many_gates_cross_a_bond():
    whole = Segment.from_circuit(any_circuit(4, 120, False, reach=1))
    assert Environments(Overlap([np.ones((1, 2, 1))] * 4), whole).overlap(range(1, 3)) is None
