"""The embedding with a trained encoder as ``like``."""

import copy

import jax
import numpy as np
import pennylane as qml
import pytest
import torch

from pl_vdsp import ConvergenceWarning, VDSPEmbedding, approximate_state_prep, as_state_prep
from tests.embeddings import unit
from tests.encoder.trained import OPTIONS, plain_states, samples, trained


def model(encoder, device="default.qubit", **options):
    @qml.qnode(qml.device(device, wires=4), **options)
    def circuit(features):
        VDSPEmbedding(features, range(4), like=encoder)
        qml.RX(0.4, 0)
        return qml.expval(qml.Y(0) @ qml.X(2))

    return circuit


def torch_gradient(circuit, rows):
    tensor = torch.tensor(rows, requires_grad=True)
    circuit(tensor).sum().backward()
    return tensor.grad.numpy()


@pytest.mark.parametrize("kind", OPTIONS)
def test_every_interface_gets_the_encoders_state(kind):
    encoder, rows = trained(kind), samples(kind, 3)

    @qml.qnode(qml.device("default.qubit"))
    def state(features):
        VDSPEmbedding(features, range(4), like=encoder)
        return qml.state()

    expected, quick = plain_states(encoder, encoder(rows)), as_state_prep(state)
    for found in state(rows), state(torch.tensor(rows)).numpy(), jax.jit(jax.vmap(quick))(rows):
        np.testing.assert_allclose(found, expected, atol=1e-5)
    np.testing.assert_allclose(quick(rows[0]), expected[0], atol=1e-9)
    op = VDSPEmbedding(rows, range(4), like=encoder)
    np.testing.assert_allclose(op.fidelity, encoder.fidelity(rows).numpy(), atol=1e-12)
    assert op.hyperparameters["placement"] == (encoder.coupling and encoder.placement)


@pytest.mark.parametrize("kind", OPTIONS)
def test_every_interface_gets_the_derivative_of_what_was_computed(kind):
    circuit, rows = as_state_prep(model(trained(kind))), samples(kind, 2) / 255
    direction = np.random.default_rng(0).normal(size=rows.shape) * rows
    slope = (circuit(rows + 1e-5 * direction) - circuit(rows - 1e-5 * direction)).sum() / 2e-5
    gradient = torch_gradient(circuit, rows)
    assert np.vdot(gradient, direction).real == pytest.approx(slope, rel=1e-3)
    by_autograd = qml.grad(lambda x: qml.math.sum(circuit(x)))(qml.numpy.array(rows))
    for found in by_autograd, jax.jit(jax.vmap(jax.grad(circuit)))(rows):
        np.testing.assert_allclose(np.conj(found), gradient, atol=1e-4 * abs(gradient).max())


def test_a_second_derivative_in_jax_is_an_error_and_not_zero():
    def first_angle(features):
        return VDSPEmbedding(features, range(4), like=trained("real")).data[0][0]

    with pytest.raises(NotImplementedError, match="only first derivatives"):
        jax.hessian(first_angle)(samples("real")[0])


def test_parameter_shift_on_another_device_reaches_the_features():
    encoder, row = trained("real"), samples("real")[0]
    found = torch_gradient(model(encoder, "lightning.qubit", diff_method="parameter-shift"), row)
    np.testing.assert_allclose(found, torch_gradient(model(encoder), row), atol=1e-6)


@pytest.mark.parametrize("convert", [np.array, torch.tensor])
def test_unfrozen_weights_get_a_gradient_through_the_circuit(convert):
    encoder = copy.deepcopy(trained("real")).double().requires_grad_(True)
    circuit, rows = model(encoder), convert(samples("real", 2))
    circuit(rows).sum().backward()
    with torch.no_grad():
        before = float(circuit(rows).sum())
        encoder.bias_3 += 1e-6
        slope = (float(circuit(rows).sum()) - before) / 1e-6
    assert float(encoder.bias_3.grad.sum()) == pytest.approx(slope, rel=0.01, abs=1e-5)


def test_the_transform_takes_an_encoder():
    encoder, rows = trained("real"), samples("real")

    @approximate_state_prep(like=encoder)
    @qml.qnode(qml.device("default.qubit"))
    def state(features):
        qml.AmplitudeEmbedding(features, range(4), pad_with=0)
        return qml.state()

    np.testing.assert_allclose(state(rows), plain_states(encoder, encoder(rows)), atol=1e-9)


def test_unlike_rows_warn_and_keep_their_true_fidelity():
    encoder, rows = trained("real"), np.random.default_rng(0).normal(size=(5, 16))
    with pytest.warns(ConvergenceWarning, match="unlike its training data") as caught:
        op = VDSPEmbedding(rows, range(4), like=encoder)
    assert caught[0].filename == __file__
    overlaps = np.sum(unit(rows) * plain_states(encoder, encoder(rows)), axis=1)
    np.testing.assert_allclose(op.fidelity, abs(overlaps) ** 2, atol=1e-12)


def test_a_missed_fidelity_and_the_wrong_wires_are_named():
    encoder, rows = trained("real"), samples("real")
    with pytest.warns(ConvergenceWarning, match="missed by 6 of 6 rows"):
        VDSPEmbedding(rows, range(4), like=encoder, fidelity=1)
    with pytest.raises(ValueError, match="like is on 4 qubits"):
        VDSPEmbedding(rows, range(5), like=encoder)
