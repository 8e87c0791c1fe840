"""A user's program, as it ran on the release 51a9594. It is never changed to suit a later one."""

from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import pl_vdsp
from pl_vdsp import Target, analysis, hardware


def simulate(operations, num_wires):
    tape = qml.tape.QuantumScript(operations, [qml.state()])
    return qml.execute([tape], qml.device("default.qubit", wires=num_wires))[0]


def overlap(a, b):
    return abs(np.vdot(a, b)) ** 2 / (np.vdot(a, a) * np.vdot(b, b)).real


def one_state():
    signal = np.cos(np.arange(16) / 3)
    prep = pl_vdsp.compile_state(signal, fidelity=0.999, effort=0.2, seed=1)
    state = simulate([prep.template(wires=range(4))], 4)
    assert prep.converged
    assert np.isclose(overlap(signal, state), prep.fidelity)
    assert np.isclose(prep.norm, np.linalg.norm(signal))
    assert np.allclose(Statevector(prep.to_qiskit()).data, state)
    controlled = simulate([qml.X(0), prep.controlled(0, range(1, 5))], 5)
    assert np.allclose(controlled[16:], state)
    assert analysis.bond_dimensions(signal) == [2, 2, 2]
    assert 0 < hardware.expected_fidelity(prep, 0.01) < prep.fidelity

    comparison = pl_vdsp.compare(signal, ["greedy", "mpd"], max_cx=6, workers=1)
    assert comparison.best.cx_count <= 6


def sparse_states():
    expected = np.array([0, 0.6, 0, 0, 0, 0, 0.8j, 0])
    assert np.allclose(Target.from_sparse({"001": 3, 6: 4j}, num_qubits=3).state(), expected)
    for text in "bits,re,im\n001,3,0\n110,0,4\n", "001 3\n110 4j\n", "001,3,0\n110,0,4\n":
        Path("terms.csv").write_text(text)
        assert np.allclose(Target.from_file("terms.csv").state(), expected)
    assert Target.from_file("terms.csv", sparse=False, index_column=False).shape == (2, 4)

    Path("terms.csv").write_text("state,counts\n10,36\n11,64\n")
    target = Target.from_file("terms.csv", sparse=True, probabilities=True)
    assert np.allclose(target.state(), [0, 0, 0.6, 0.8])
    command = entry_points(group="console_scripts")["pl-vdsp"].load()
    assert command(["compile", "terms.csv", "--sparse", "--probabilities", "-o", "out.json"]) == 0
    assert overlap(pl_vdsp.load("out.json").state(), target.state()) > 0.98


def circuits():
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.ry(0.3, 2)
    target = Target.from_circuit(circuit)
    assert np.allclose(target.state(), Statevector(circuit).data)
    assert pl_vdsp.compile_state(target, fidelity=0.9999).cx_count == 1


def data_sets():
    rows = np.random.default_rng(0).random((2, 8))
    batch = pl_vdsp.compile_batch(rows, fidelity=0.999, labels=["a", "b"], effort=0.2)
    states = batch.states()
    assert np.allclose(simulate([batch.template(range(3))], 3), states)
    assert np.allclose(batch.norms, np.linalg.norm(rows, axis=1))
    selected = simulate([qml.H(0), batch.select([0], range(1, 4))], 4)
    assert np.allclose(selected * 2**0.5, states.ravel())
    embedding = pl_vdsp.VDSPEmbedding(rows[0], wires=range(3), normalize=True, like=batch)
    assert overlap(simulate([embedding], 3), rows[0]) > 0.99


if __name__ == "__main__":
    one_state()
    sparse_states()
    circuits()
    data_sets()
    print("All checks passed.")
