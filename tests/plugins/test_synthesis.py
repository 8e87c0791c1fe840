import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler.passes import HLSConfig

import pl_vdsp
from pl_vdsp import ConvergenceWarning, Strategy
from tests.embeddings import random_rows, unit
from tests.plain_circuits import random_circuit

STATE = unit(random_rows(8))
BASIS = ["u", "cz"]


def synthesised(circuit, names=("state_preparation",), **options):
    config = HLSConfig(**{name: [("vdsp", dict(options))] for name in names})
    return transpile(circuit, basis_gates=BASIS, optimization_level=0, hls_config=config)


def holding(*operations, qubits=None):
    qubits = qubits or range(operations[0].num_qubits)
    circuit = QuantumCircuit(max(qubits) + 1)
    for operation in operations:
        circuit.append(operation, qubits)
    return circuit


@pytest.fixture(scope="module")
def cheap():
    """Our circuit at 1 CX, which no exact synthesis of the state could be mistaken for."""
    return pl_vdsp.compile_state(STATE, max_cx=1).to_qiskit()


def test_the_state_is_right_on_any_qubits_with_its_phase(is_complex):
    state = -3 * random_rows(4, is_complex=is_complex)
    circuit = holding(StatePreparation(state, normalize=True), qubits=[2, 0])
    found = synthesised(circuit, fidelity=1)
    np.testing.assert_allclose(Statevector(found).data, Statevector(circuit).data, atol=2e-6)


def test_the_options_reach_the_compiler_even_with_no_basis(cheap):
    config = HLSConfig(state_preparation=[("vdsp", {"max_cx": 1})])
    for _ in range(2):  # Qiskit writes its own arguments into the options.
        found = transpile(holding(StatePreparation(STATE)), hls_config=config)
        np.testing.assert_allclose(Statevector(found).data, Statevector(cheap).data, atol=1e-10)


@pytest.mark.parametrize("names", [["state_preparation"], ["state_preparation_dg"]])
def test_an_inverted_preparation_is_the_inverse_of_our_circuit(cheap, names):
    found = synthesised(holding(StatePreparation(STATE).inverse()), names, max_cx=1)
    assert Operator(found) == Operator(cheap.inverse())


def test_those_inside_other_operations_are_found(cheap):
    nested = holding(holding(StatePreparation(STATE)).to_gate()).to_gate()
    assert Operator(synthesised(holding(nested.inverse()), max_cx=1)) == Operator(cheap.inverse())
    controlled = holding(StatePreparation(STATE).control(annotated=True))
    assert Operator(synthesised(controlled, max_cx=1)) == Operator(cheap.control())


@pytest.mark.parametrize("basis", [BASIS, None])
def test_initialize_resets_and_then_gets_our_circuit(cheap, basis):
    circuit = QuantumCircuit(3)
    circuit.x(1)
    circuit.initialize(STATE)
    config = HLSConfig(state_preparation=[("vdsp", {"max_cx": 1})])
    assert Statevector(transpile(circuit, basis_gates=basis, hls_config=config)) == Statevector(
        cheap
    )
    assert Statevector(transpile(circuit, basis_gates=basis)) == Statevector(STATE)


def test_every_use_of_a_state_gets_the_same_unitary_whatever_the_qubits_hold():
    class Fickle(Strategy):
        seeds = iter(range(9))

        def search(self, problem):
            yield random_circuit(seed=next(self.seeds))

    prepare = StatePreparation(STATE)
    circuit = holding(prepare.inverse(), prepare, prepare, prepare.inverse())
    found = synthesised(circuit, strategy=Fickle(), max_cx=3)
    assert found.count_ops()["cz"] == 12
    assert Operator(found) == Operator(np.eye(8))


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("arguments", [("r-1",), ("0",), (6, 4), (1,)])
def test_labels_and_integers_stay_exact_with_no_cx(arguments, inverse):
    circuit = holding(StatePreparation(*arguments, inverse=inverse))
    found = synthesised(circuit)
    assert Operator(found) == Operator(circuit)
    assert "cz" not in found.count_ops()


@pytest.mark.parametrize("inverse", [False, True])
def test_it_is_never_the_default(inverse):
    circuit = holding(StatePreparation(STATE, inverse=inverse))
    assert Operator(transpile(circuit, basis_gates=BASIS, optimization_level=0)) == Operator(
        circuit
    )


def test_a_missed_goal_warns():
    with pytest.warns(ConvergenceWarning):
        synthesised(holding(StatePreparation(STATE)), fidelity=0.999, max_cx=0)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fidelty": 0.9}, TypeError, "no option 'fidelty'. It takes .* fidelity"),
        ({"fidelity": 99}, ValueError, "got 99"),
        ({"strategy": "best"}, ValueError, "No strategy is named 'best'"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        synthesised(holding(StatePreparation(STATE)), **options)
