"""A support vector machine on the kernel |⟨x|y⟩|², with every digit compiled once.

The training set chooses the layout, and the test set is fitted onto it.
"""

import numpy as np
import pennylane as qml
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

import pl_vdsp

digits = load_digits()
x_train, x_test, y_train, y_test = train_test_split(
    digits.images, digits.target, train_size=80, test_size=40, random_state=0
)
train = pl_vdsp.compile_batch(x_train, max_cx=16, effort=0.3)
test = pl_vdsp.compile_batch(x_test, like=train, effort=0.3)


@qml.qnode(qml.device("default.qubit"))
def overlap(first, second):
    first.template()
    qml.adjoint(second.template())
    return qml.probs(range(first.num_qubits))


def kernel(rows, columns):
    """Every pair of samples, in one broadcast circuit."""
    i, j = np.indices((len(rows), len(columns))).reshape(2, -1)
    return overlap(rows[i], columns[j])[:, 0].reshape(len(rows), len(columns))


def exact_kernel(rows, columns):
    x, y = (v.reshape(-1, 64) / np.linalg.norm(v, axis=(1, 2))[:, None] for v in (rows, columns))
    return (x @ y.T) ** 2


print(f"{train.cx_count} CX a digit, mean fidelity {test.fidelities.mean():.3f} on the test set")
for name, function, a, b in ("exact", exact_kernel, x_train, x_test), ("ours", kernel, train, test):
    machine = SVC(kernel="precomputed", C=10).fit(function(a, a), y_train)
    print(f"{name:<6} accuracy {machine.score(function(b, a), y_test):.1%}")
