import numpy as np
import pytest

from pl_vdsp import Target
from tests.plain_circuits import dense_state


@pytest.fixture
def assert_reads_as(monkeypatch):
    """Check the dense state, the MPS and the start of both against a vector, phase included."""

    def check(circuit, state, *, has_start=True, tolerance=1e-9):
        for limit in 26, 0:
            monkeypatch.setattr("pl_vdsp._targets.target.MAX_DENSE_QUBITS", limit)
            target = Target.from_circuit(circuit)
            assert (target.tensors is None) == bool(limit)
            assert target.truncation_error < 1e-11
            np.testing.assert_allclose(target.state(), state, atol=tolerance)
            assert (target.circuit is not None) == has_start
            if has_start:
                np.testing.assert_allclose(dense_state(target.circuit), state, atol=100 * tolerance)

    return check
