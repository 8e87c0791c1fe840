import pennylane as qml
import pytest
from iqm.qiskit_iqm.iqm_provider import facade_names
from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

from pl_vdsp.hardware import best_layout
from tests.hardware.states import LOPSIDED, LOPSIDED_ODDS, as_preparation, execute, total_variation
from tests.plain_circuits import random_circuit


def test_a_noise_model_on_aer_reaches_the_templates_gates():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1, 2), ["cz", "cx"])
    device = qml.device("qiskit.aer", wires=3, noise_model=model)
    probabilities = execute(device, [LOPSIDED.template()], qml.probs(), shots=5000)
    assert total_variation(probabilities, 1 / 8) < 0.05


def test_the_template_runs_on_one_of_qiskits_fakes():
    backend = FakeManilaV2()
    layout = best_layout(LOPSIDED, backend)
    device = qml.device("qiskit.remote", wires=3, backend=backend, initial_layout=layout)
    probabilities = execute(device, [LOPSIDED.template()], qml.probs())
    assert total_variation(probabilities, LOPSIDED_ODDS) < 0.15


@pytest.mark.parametrize(
    "order", [[0, 1, 2, 3, 4, 5], [2, 1, 0, 3, 4, 5], [4, 0, 5, 2, 1, 3]], ids=str
)
@pytest.mark.parametrize(
    "backend",
    [
        facade_names["facade_garnet"],
        GenericBackendV2(19, coupling_map=CouplingMap.from_heavy_hex(3), seed=0),
    ],
    ids=["garnet", "heavy hex"],
)
def test_transpiling_adds_no_two_qubit_gate(backend, order):
    circuit = random_circuit([(k, k + 1) for k in (0, 2, 4, 1, 3) * 3]).relabelled(order)
    prep = as_preparation(circuit, order=order)
    for layout in None, best_layout(prep, backend)[::-1]:
        physical = transpile(prep.to_qiskit(), backend, initial_layout=layout, seed_transpiler=0)
        assert physical.num_nonlocal_gates() == prep.cx_count
