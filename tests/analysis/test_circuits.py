import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import Preparation, analysis
from tests.dense_algebra import apply_gate, direct_tail_entropy, random_state
from tests.plain_circuits import dense_state, random_circuit

PAIRS = (1, 2), (0, 1), (2, 3), (3, 4), (1, 2), (2, 3), (0, 1), (2, 3)
ORDER = 3, 0, 4, 1, 2


def preparation(circuit, order=tuple(range(5))):
    facts = {"infidelity": 0.0, "converged": True, "strategy": "random", "shape": (32,)}
    return Preparation(circuit=circuit.relabelled(order), order=order, mpd_cx_count=3, **facts)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("order", [tuple(range(5)), ORDER])
def test_entropy_by_gate_follows_a_dense_vector_to_the_reduced_state(is_complex, order):
    circuit, target = random_circuit(PAIRS, is_complex=is_complex), random_state(5)
    prep = preparation(circuit, order)
    effects = analysis.entropy_by_gate(prep, target)
    assert [effect[:2] for effect in effects] == [(2, 1), (0, 1), (2, 2), (1, 3), (3, 3)]

    state = target.reshape([2] * 5).transpose(order).ravel()
    for effect, block in zip(effects, circuit.blocks()[::-1], strict=False):
        before, state = direct_tail_entropy(state), apply_gate(state, block.conj().T, effect.bond)
        assert effect.tail_entropy == pytest.approx(direct_tail_entropy(state))
        assert effect.change == pytest.approx(effect.tail_entropy - before, abs=1e-12)
    assert abs(np.vdot(state, analysis.reduced_state(prep, target).state())) == pytest.approx(1)


def test_a_preparation_stands_for_the_state_that_it_prepares_along_its_chain():
    circuit = random_circuit(PAIRS)
    expected = direct_tail_entropy(dense_state(circuit))
    assert analysis.tail_entropy(preparation(circuit, ORDER)) == pytest.approx(expected)


def test_operator_bonds_are_the_ranks_of_the_unitary():
    circuit, unitary = random_circuit(PAIRS, is_complex=True), np.eye(32).ravel()
    for bond, block in zip(circuit.layout.bonds, circuit.blocks(), strict=True):
        unitary = apply_gate(unitary, block, bond)
    by_wire = unitary.reshape([2] * 10).transpose(0, 5, 1, 6, 2, 7, 3, 8, 4, 9)
    ranks = [np.linalg.matrix_rank(by_wire.reshape(4**k, -1), tol=1e-9) for k in range(1, 5)]
    assert analysis.operator_bond_dimensions(preparation(circuit, ORDER)) == ranks


def test_accuracy_is_one_less_the_distance():
    target = random_state(4, is_complex=True)
    prep = pl_vdsp.compile_state(target, strategy="mpd", max_cx=5)
    distance = np.linalg.norm(target - dense_state(prep.circuit))
    assert analysis.accuracy(prep) == pytest.approx(1 - distance)


def test_mismatches_are_named():
    prep = preparation(random_circuit(PAIRS))
    with pytest.raises(ValueError, match="on 5 qubits and the target on 4"):
        analysis.entropy_by_gate(prep, random_state(4))
    with pytest.raises(TypeError, match="Preparation first"):
        analysis.reduced_state(random_state(5), prep)


def test_gates_between_distant_wires_are_followed_too():
    circuit, target = random_circuit([*PAIRS[:2], (0, 4), (3, 1), (0, 2)]), random_state(5)
    prep, state = preparation(circuit), target.reshape([2] * 5)
    effects = analysis.entropy_by_gate(prep, target)
    assert len(effects) == circuit.cx_count - prep.mpd_cx_count >= 2
    gates = zip(effects, circuit.layout.pairs[::-1], circuit.blocks()[::-1], strict=False)
    for effect, pair, block in gates:
        turned = np.tensordot(block.T.reshape([2] * 4), state, ((2, 3), pair))
        state = np.moveaxis(turned, (0, 1), pair)
        assert effect.bond == min(pair)
        assert effect.tail_entropy == pytest.approx(direct_tail_entropy(state.ravel()))
    assert abs(np.vdot(state, analysis.reduced_state(prep, target).state())) == pytest.approx(1)
    assert analysis.operator_bond_dimensions(random_circuit([(3, 1), (0, 1)])) == [2, 2, 2]
