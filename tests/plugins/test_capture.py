"""Program capture, and qml.qjit where Catalyst is installed."""

import jax
import numpy as np
import pennylane as qml
import pytest

import pl_vdsp
from pl_vdsp import VDSPEmbedding, approximate_state_prep
from tests.embeddings import random_rows, unit

ROW = unit(random_rows(4))
ONE_CX = {"max_cx": 1}


@pytest.fixture
def _capture():
    if jax.__version__ != qml.capture.switches.REQUIRED_JAX_VERSION:
        pytest.skip("PennyLane captures programs with one version of JAX")
    qml.capture.enable()
    yield
    qml.capture.disable()


@pytest.fixture
def qjit():
    # Catalyst turns on 64 bits for the whole process as it is imported.
    was_on = jax.config.jax_enable_x64
    try:
        pytest.importorskip("catalyst")
        jax.config.update("jax_enable_x64", True)
        yield qml.qjit
    finally:
        jax.config.update("jax_enable_x64", was_on)


def state_after(apply):
    @qml.qnode(qml.device("lightning.qubit", wires=2))
    def circuit(*arguments):
        apply(*arguments)
        return qml.state()

    return circuit


def embed(features=ROW):
    VDSPEmbedding(features, [0, 1], **ONE_CX)


@pytest.mark.usefixtures("_capture")
def test_a_captured_embedding_is_one_operation_with_its_state():
    program = jax.make_jaxpr(embed)(ROW)
    tape = qml.tape.plxpr_to_tape(program.jaxpr, program.consts, ROW)
    assert [type(op) for op in tape] == [VDSPEmbedding]
    with qml.capture.pause():
        np.testing.assert_allclose(qml.matrix(tape, [0, 1])[:, 0], ROW, atol=1e-5)


def test_traced_features_run_under_qjit(qjit):
    np.testing.assert_allclose(qjit(state_after(embed))(ROW), ROW, atol=1e-6)


@pytest.mark.usefixtures("_capture")
def test_constants_and_traced_angles_run_under_qjit_with_capture(qjit):
    np.testing.assert_allclose(qjit(state_after(embed))(), ROW, atol=1e-6)
    batch = pl_vdsp.compile_batch([ROW], **ONE_CX)
    circuit = state_after(lambda angles: batch.template([0, 1], angles=angles))
    np.testing.assert_allclose(qjit(circuit)(batch.angles[0]), ROW, atol=1e-6)


@pytest.mark.usefixtures("_capture")
def test_what_qjit_cannot_do_with_capture_is_a_clear_error(qjit):
    with pytest.raises(TypeError, match=r"no callbacks.*qml.capture.disable"):
        qjit(state_after(embed))(ROW)
    circuit = approximate_state_prep(state_after(lambda: qml.StatePrep(ROW, [0, 1])))
    with pytest.raises(NotImplementedError, match=r"own transforms.*qml.capture.disable"):
        qjit(circuit)()
