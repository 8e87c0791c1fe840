import numpy as np
import pytest

from pl_vdsp._circuit import CircuitBuilder
from pl_vdsp._circuit.builder import HADAMARD
from pl_vdsp._engine.permutations import undo_permutations
from pl_vdsp._support.terms import Terms
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state, random_circuit

PATH = (3, 0), (0, 5), (2, 5), (0, 3), (2, 4)
CNOTS = (0, 1), (5, 2), (1, 4), (4, 0), (0, 1), (3, 5)


def with_cnots(circuit, error=0.0):
    gates = CircuitBuilder.from_circuit(circuit)
    for control, target in CNOTS:
        gates.rotate(target, HADAMARD).cz(control, target).rotate(target, HADAMARD)
        gates.rotate(control, np.array([[0, 1j if circuit.layout.is_complex else 1], [1, 0]]))
    gates.rotate(3, np.array([[np.cos(error), -np.sin(error)], [np.sin(error), np.cos(error)]]))
    return gates.build().with_phase(0.4)


def undone(circuit):
    vector = random_state(6, is_complex=True)
    rest, terms = undo_permutations(circuit, Terms.from_vector(vector, 64))
    expected = np.vdot(vector, dense_state(circuit))
    assert np.vdot(terms.vector(), dense_state(rest)) == pytest.approx(expected, abs=1e-12)
    return rest


def test_the_last_cnots_leave_a_chain_with_the_same_overlap(is_complex):
    rest = undone(with_cnots(random_circuit(PATH, is_complex=is_complex)))
    assert rest.cx_count == len(PATH)
    assert rest.layout.is_chain


def test_a_gate_that_is_nearly_a_cnot_stays_with_those_that_lead_to_it(is_complex):
    rest = undone(with_cnots(random_circuit(PATH, is_complex=is_complex), error=1e-9))
    assert rest.cx_count == len(PATH) + 2
