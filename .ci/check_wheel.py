"""Check that the installed wheel's circuit for the photo, run by PennyLane, is as it reports."""

import sys
from importlib.resources import files
from unittest import TestCase

import numpy as np
import pennylane as qml

import pl_vdsp

assert pl_vdsp.__file__.startswith(sys.prefix), f"Imported {pl_vdsp.__file__}, not the wheel."
for package in "pl_vdsp", "pl_vdsp_strategies":
    assert files(package).joinpath("py.typed").is_file(), f"{package} lacks py.typed."

prep = pl_vdsp.load(sys.argv[1])
tape = qml.tape.QuantumScript([prep.template()], [qml.state()])
[state] = qml.execute([tape], qml.device("default.qubit", wires=prep.num_qubits))
fidelity = abs(np.vdot(pl_vdsp.Target.named("camera").state(), state)) ** 2
np.testing.assert_allclose(fidelity, prep.fidelity, atol=1e-8)

# This environment has no extras, and so no pytest either.
with TestCase().assertRaisesRegex(ImportError, r"pip install .*\[iqm\]"):  # noqa: PT027
    qml.device("vdsp.iqm", wires=2, backend="garnet")
print(f"PennyLane confirms fidelity {fidelity:.4f} with {prep.cx_count} CX.")
