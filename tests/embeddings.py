"""What the tests of batches and embeddings share."""

import numpy as np
import pennylane as qml

from tests.plain_circuits import dense_state


def unit(rows):
    rows = np.asarray(rows) * 1.0
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def random_rows(shape, *, is_complex=False, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *np.atleast_1d(shape)))
    return real + 1j * imaginary if is_complex else real


def overlaps(batch, rows):
    """⟨row|prepared⟩ for each sample, by the plain simulator."""
    states = np.array([dense_state(sample.circuit) for sample in batch])
    return (unit(np.reshape(rows, (len(rows), -1))).conj() * states).sum(axis=1)


def run(apply, wires, device="default.qubit", measure=qml.state):
    """What ``measure`` gives after the operations that ``apply`` queues."""

    @qml.qnode(qml.device(device, wires=wires))
    def circuit():
        apply()
        return measure()

    return circuit()


def count_cz(operations):
    return sum(gate.name == "CZ" for op in operations for gate in op.decomposition())
