import re

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2, qasm3, transpile
from qiskit.quantum_info import Statevector
from qiskit_machine_learning import kernels

from pl_vdsp import Circuit, CircuitBuilder, Layout, __version__, compile_batch
from pl_vdsp._export.qiskit import to_qasm, to_qiskit
from tests.embeddings import random_rows
from tests.plain_circuits import dense_state, random_circuit


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def circuit(request):
    return random_circuit([(0, 1), (3, 1), (2, 3)], is_complex=request.param)


def test_qiskit_gives_the_state_index_for_index(circuit):
    exported = to_qiskit(circuit)
    np.testing.assert_allclose(Statevector(exported).data, dense_state(circuit), atol=1e-12)
    assert exported.num_nonlocal_gates() == 3
    assert exported.metadata == {"pl_vdsp_version": __version__}


def test_qasm_gives_the_state_without_its_global_phase(circuit):
    state = Statevector(qasm2.loads(to_qasm(circuit), strict=True)).data
    np.testing.assert_allclose(state, dense_state(circuit.with_phase(0)), atol=1e-11)


def test_the_first_wire_is_qiskits_last_qubit():
    flip_first = CircuitBuilder(3).rotate(0, np.array([[0, 1], [1, 0]])).build()
    assert Statevector(to_qiskit(flip_first)).probabilities([2]) == pytest.approx([0, 1])


@pytest.mark.parametrize("phase", [0, -2.5, 1e-7, np.pi])
def test_qasm_3_keeps_the_global_phase(circuit, phase):
    circuit = circuit.with_phase(phase)
    state = Statevector(qasm3.loads(to_qasm(circuit, 3))).data
    np.testing.assert_allclose(state, dense_state(circuit), atol=1e-12)


@pytest.mark.parametrize("version", [2, 3])
def test_pennylane_reads_its_own_wire_order(circuit, version):
    text = to_qasm(circuit, version, wire_order="pennylane")
    # PennyLane's reader of version 3 takes no include.
    loaded = qml.from_qasm(text) if version == 2 else qml.from_qiskit(qasm3.loads(text))
    state = qml.matrix(loaded, wire_order=range(4))()[:, 0]
    assert abs(np.vdot(state, dense_state(circuit))) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(("wire_order", "first"), [("qiskit", "least"), ("pennylane", "most")])
def test_the_file_states_its_maker_and_its_wire_order(version, wire_order, first):
    header, maker, order, *_ = to_qasm(random_circuit(), version, wire_order=wire_order).split("\n")
    assert (header, maker) == (f"OPENQASM {version}.0;", f"// Made by pl-vdsp {__version__}.")
    assert order.startswith(f"// Wire order: q[0] is the {first} significant bit")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"version": "3"}, "2 or 3, got '3'"), ({"wire_order": [1, 0]}, r"'pennylane', got \[1, 0")],
)
def test_an_unknown_dialect_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        to_qasm(random_circuit(), **options)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("angle", [1e-10, -2e-7, 1.5e-9, 3e-5])
def test_an_exponent_follows_a_whole_decimal_number(angle, version):
    text = to_qasm(Circuit(Layout(1), [angle, 0.0]), version)
    (written,) = re.findall(r"ry\((.*)\)", text)
    assert re.fullmatch(r"-?\d+\.\d+e[-+]\d+", written)
    assert float(written) == angle


def test_each_row_of_a_batch_binds_to_one_transpiled_circuit(is_complex):
    rows = random_rows((3, 16), is_complex=is_complex) * [[1], [-1], [1j if is_complex else 1]]
    batch = compile_batch(rows, max_cx=5, effort=0.1)
    exported = batch.to_qiskit()
    assert exported.num_parameters == batch.angles.shape[1] > 10
    native = transpile(exported, basis_gates=["rz", "sx", "cx"], seed_transpiler=0)
    assert native.num_nonlocal_gates() == batch.cx_count
    for circuit in exported, native:
        states = [Statevector(circuit.assign_parameters(row)).data for row in batch.angles]
        np.testing.assert_allclose(states, [dense_state(each.circuit) for each in batch], atol=1e-9)
    assert {parameter.vector.name for parameter in batch.to_qiskit("y").parameters} == {"y"}


def test_a_batch_is_a_feature_map_for_qiskit_machine_learning():

    batch = compile_batch(random_rows((3, 8)), max_cx=2, effort=0.1)
    states = np.array([dense_state(sample.circuit) for sample in batch])
    found = kernels.FidelityStatevectorKernel(feature_map=batch.to_qiskit()).evaluate(batch.angles)
    np.testing.assert_allclose(found, np.abs(states.conj() @ states.T) ** 2, atol=1e-9)
    found = kernels.FidelityQuantumKernel(feature_map=batch.to_qiskit()).evaluate(batch.angles)
    np.testing.assert_allclose(found, np.abs(states.conj() @ states.T) ** 2, atol=0.1)
