import numpy as np
import pytest
from scipy.stats import ortho_group, unitary_group

from pl_vdsp import Circuit, CircuitBuilder, Layout
from tests.plain_circuits import dense_state, random_circuit


@pytest.mark.parametrize("group", [ortho_group, unitary_group])
def test_any_one_qubit_gates_keep_their_state_and_its_phase(group):
    rng = np.random.default_rng(0)
    builder, state = CircuitBuilder(3), np.eye(1, 8, dtype=complex).reshape(2, 2, 2)
    for _ in range(12):
        a, b = rng.permutation(3)[:2]
        for wire in a, b, a:
            gate = group.rvs(2, random_state=rng)
            builder.rotate(wire, gate)
            state = np.moveaxis(np.tensordot(gate, state, (1, wire)), 0, wire)
        builder.cz(a, b)
        np.moveaxis(state, (a, b), (0, 1))[1, 1] *= -1
    circuit = builder.build()
    assert circuit.layout.is_complex == (group is unitary_group)
    np.testing.assert_allclose(dense_state(circuit), state.ravel(), atol=1e-12)


def test_a_circuit_and_its_inverse_cancel():
    gates = CircuitBuilder.from_circuit(random_circuit(is_complex=True))
    both = CircuitBuilder(3).extend(gates).extend(gates, inverse=True).build()
    np.testing.assert_allclose(dense_state(both), np.eye(1, 8)[0], atol=1e-12)


def test_relabelling_moves_the_wires():
    circuit = random_circuit()
    moved = dense_state(circuit.relabelled([2, 0, 1])).reshape(2, 2, 2)
    np.testing.assert_allclose(moved.transpose(2, 0, 1).ravel(), dense_state(circuit))


def test_depth_counts_gates_that_must_wait():
    assert Layout.from_bonds(5, [0, 2, 3, 1, 0], is_complex=False).levels == [1, 1, 2, 2, 3]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Layout(2, ((0, 2),)), "two different wires"),
        (lambda: Circuit(Layout(1), np.zeros(3)), "takes 2 angles"),
        (lambda: Circuit(Layout(1), [np.nan, 0]), "finite"),
        (lambda: CircuitBuilder(1).rotate(0, np.ones((2, 2))).build(), "unitary"),
    ],
)
def test_malformed_circuits_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
