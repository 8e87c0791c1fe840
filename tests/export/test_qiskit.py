import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from pl_vdsp import CircuitBuilder
from pl_vdsp._export.qiskit import to_qasm, to_qiskit
from tests.plain_circuits import dense_state, random_circuit


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def circuit(request):
    return random_circuit([(0, 1), (3, 1), (2, 3)], is_complex=request.param)


def test_qiskit_gives_the_state_index_for_index(circuit):
    exported = to_qiskit(circuit)
    np.testing.assert_allclose(Statevector(exported).data, dense_state(circuit), atol=1e-12)
    assert exported.num_nonlocal_gates() == 3


def test_qasm_gives_the_state_without_its_global_phase(circuit):
    state = Statevector(qasm2.loads(to_qasm(circuit), strict=True)).data
    np.testing.assert_allclose(state, dense_state(circuit.with_phase(0)), atol=1e-11)


def test_the_first_wire_is_qiskits_last_qubit():
    flip_first = CircuitBuilder(3).rotate(0, np.array([[0, 1], [1, 0]])).build()
    assert Statevector(to_qiskit(flip_first)).probabilities([2]) == pytest.approx([0, 1])
