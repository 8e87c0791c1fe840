import numpy as np
import pytest

from pl_vdsp._circuit.segment import LEFT, RIGHT, Segment
from tests.plain_circuits import dense_state, random_circuit
from tests.samples import any_circuit, infidelity


def test_it_lists_each_wire_s_gates_in_the_order_of_time():
    segment = Segment.from_circuit(random_circuit([(1, 2), (1, 0), (1, 2)]))
    assert segment.sides == ((RIGHT,), (RIGHT, LEFT, RIGHT), (LEFT, LEFT))
    assert [segment[:cut].cx_count for cut in (1, 2, 3)] == [1, 3, 3]
    assert segment[1:2].padded_layout.pairs == ((1, 2), (0, 1), (1, 2))


@pytest.mark.parametrize("seed", range(4))
def test_a_circuit_that_is_cut_padded_and_joined_keeps_its_state(is_complex, seed):
    circuit = any_circuit(6, 17, is_complex, reach=1, seed=seed).with_phase(0.0)
    whole = Segment.from_circuit(circuit)
    joined = whole[:2] + Segment.from_circuit(whole[2:5].padded())[1:-1] + whole[5:]
    np.testing.assert_allclose(dense_state(joined.circuit()), dense_state(circuit), atol=1e-13)


def test_the_mirror_image_prepares_the_state_with_its_wires_reversed(is_complex):
    circuit = any_circuit(5, 11, is_complex, reach=1).with_phase(0.0)
    mirrored = Segment.from_circuit(circuit).mirrored().circuit()
    expected = dense_state(circuit).reshape([2] * 5).T.ravel()
    np.testing.assert_allclose(dense_state(mirrored), expected, atol=1e-13)


def test_the_gates_within_are_those_that_act_while_the_outer_wires_are_zero(is_complex):
    segment = Segment.from_circuit(any_circuit(6, 17, is_complex, reach=1))[1:4]
    expected = dense_state(segment.padded()).reshape(2, 8, 2)[0, :, 0]
    within = segment.gates_within().build()
    assert infidelity(expected, within) == pytest.approx(0, abs=1e-13)
    assert within.cx_count == segment[:2].cx_count
