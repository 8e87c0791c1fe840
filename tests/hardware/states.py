"""Preparations made by hand, whose outcomes are known."""

import numpy as np
import pennylane as qml

from pl_vdsp import Circuit, Layout, Preparation
from tests.plain_circuits import dense_state


def as_preparation(circuit, *, order=None, infidelity=0.0, cheaper=()):
    return Preparation(
        circuit=circuit,
        infidelity=infidelity,
        converged=True,
        strategy="by hand",
        order=tuple(order or range(circuit.num_qubits)),
        shape=(2**circuit.num_qubits,),
        cheaper=tuple(cheaper),
    )


#: Every reordering of its wires moves its distribution by a total variation of more than 0.25.
LOPSIDED = as_preparation(
    Circuit(Layout(3, ((0, 1), (1, 2))), [2.8, 0.5, 1.2, 0.2, 0.3, -0.1, 0.4, 0.0])
)
LOPSIDED_STATE = dense_state(LOPSIDED.circuit)
LOPSIDED_ODDS = abs(LOPSIDED_STATE) ** 2


def total_variation(p, q):
    return np.abs(np.subtract(p, q)).sum() / 2


def frequencies(samples):
    width = samples.shape[1]
    return np.bincount(samples @ 2 ** np.arange(width)[::-1], minlength=2**width) / len(samples)


def execute(device, operations, *measurements, shots=2000):
    return qml.execute([qml.tape.QuantumScript(operations, measurements, shots=shots)], device)[0]


def iqm(backend, wires=3, **options):
    return qml.device("vdsp.iqm", wires=wires, backend=backend, **{"seed": 0} | options)
