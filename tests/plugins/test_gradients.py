from functools import partial

import autograd
import numpy as np
import pennylane as qml
import pytest
import torch
from torch.autograd import forward_ad

import pl_vdsp
from pl_vdsp import VDSPEmbedding
from tests.embeddings import random_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
Precise = partial(VDSPEmbedding, fidelity=1 - 1e-9)


def model(embed, qubits, device="default.qubit", diff_method="best", **options):
    weights = random_rows((3, 1, qubits), seed=5)

    @qml.qnode(qml.device(device, wires=qubits), diff_method=diff_method)
    def circuit(features):
        embed(features, range(qubits), normalize=True, **options)
        for layer, rotation in zip(weights, (qml.RY, qml.RX, qml.RY), strict=True):
            qml.BasicEntanglerLayers(layer, range(qubits), rotation)
        return qml.expval(qml.Z(0))

    return circuit


def by_torch(circuit, features):
    features = torch.tensor(features, requires_grad=True)
    circuit(features).sin().sum().backward()
    return features.grad.numpy()


def by_autograd(circuit, features):
    gradient = qml.grad(lambda x: qml.numpy.sin(circuit(x)).sum())(qml.numpy.array(features))
    return np.conj(gradient)


def assert_as_exact(gradient, features, embed=Precise, **options):
    qubits = (features.shape[-1] - 1).bit_length()
    # PennyLane's norm of complex features has a wrong gradient in autograd, so torch is the judge.
    exact = by_torch(model(qml.AmplitudeEmbedding, qubits, pad_with=0.25), features)
    ours = gradient(model(embed, qubits, pad_with=0.25, **options), features)
    assert np.abs(exact).max() > 0.01
    np.testing.assert_allclose(ours, exact, atol=1e-4)


@pytest.mark.parametrize("gradient", [by_torch, by_autograd])
@pytest.mark.parametrize(
    ("shape", "is_complex"),
    [(2, False), (8, False), ((2, 6), False), ((2, 16), False), (4, True), ((2, 8), True)],
)
def test_gradients_are_those_of_the_exact_embedding(gradient, shape, is_complex):
    assert_as_exact(gradient, random_rows(shape, is_complex=is_complex))


def test_five_qubits():
    assert_as_exact(by_torch, random_rows((1, 32)))


@pytest.mark.parametrize("gradient", [by_torch, by_autograd])
@pytest.mark.parametrize(
    ("device", "diff_method"),
    [
        ("default.qubit", "parameter-shift"),
        ("default.qubit", "finite-diff"),
        ("default.qubit", "adjoint"),
        ("lightning.qubit", "adjoint"),
        ("default.mixed", "backprop"),
    ],
)
def test_any_diff_method(gradient, device, diff_method):
    assert_as_exact(gradient, random_rows(4), device=device, diff_method=diff_method)


def test_parameter_shift_with_shots():
    features = random_rows(4)
    circuit = model(Precise, 2, diff_method="parameter-shift")
    circuit.device._rng = np.random.default_rng(0)
    exact = by_torch(model(qml.AmplitudeEmbedding, 2), features)
    np.testing.assert_allclose(by_torch(qml.set_shots(circuit, 10**5), features), exact, atol=0.05)


def test_the_parameter_shift_transform_reaches_the_features():
    features = qml.numpy.array(random_rows(4))
    exact = qml.grad(model(qml.AmplitudeEmbedding, 2))(features)
    ours = qml.gradients.param_shift(model(Precise, 2))(features)
    np.testing.assert_allclose(ours, exact, atol=1e-6)


@pytest.mark.parametrize(
    "features",
    [
        2 * np.eye(8)[0],
        -2 * np.eye(16)[[5]],
        np.ones(8),
        np.eye(8)[[0, 7]].sum(axis=0),
        np.array([np.ones(8), random_rows(8), 3 * np.eye(8)[3]]),
        np.array([1, 2, 2, 4], dtype=complex),
    ],
    ids=["zero", "basis", "uniform", "GHZ", "batch", "real as complex"],
)
def test_a_state_that_needs_few_gates_still_gets_its_whole_gradient(features):
    assert_as_exact(by_torch, features, embed=VDSPEmbedding if features.ndim == 1 else Precise)


def test_a_budget_too_small_for_the_whole_gradient_warns():
    with pytest.warns(UserWarning, match="Row 0 .* cannot follow it in every direction"):
        by_torch(model(VDSPEmbedding, 3, max_cx=1), 2 * np.eye(8)[0])


@pytest.mark.parametrize("is_complex", [False, True])
def test_an_approximate_embedding_has_the_gradient_of_what_it_computes(is_complex):
    features, direction = random_rows((2, 2, 16), is_complex=is_complex)
    circuit = model(VDSPEmbedding, 4, max_cx=3)
    ahead, behind = (np.sin(circuit(features + h * direction)).sum() for h in (1e-4, -1e-4))
    slope = np.vdot(by_torch(circuit, features), direction).real
    assert slope == pytest.approx((ahead - behind) / 2e-4, abs=2e-4)
    exact = np.vdot(by_torch(model(qml.AmplitudeEmbedding, 4), features), direction).real
    assert abs(slope - exact) > 1e-2


def test_the_phase_has_its_gradient_under_control():
    def interfere(embed):
        @qml.qnode(qml.device("default.qubit"))
        def circuit(features):
            qml.Hadamard(0)
            qml.ctrl(embed, 0)(features, [1, 2], normalize=True)
            return qml.expval(qml.Y(0))

        return circuit

    features = random_rows(4, is_complex=True)
    exact = by_torch(lambda x: (x[0] / x.norm()).imag, features)
    np.testing.assert_allclose(by_torch(interfere(Precise), features), exact, atol=1e-6)


def test_like_and_other_strategies_give_gradients():
    batch = pl_vdsp.compile_batch(random_rows((4, 8), seed=1), max_cx=4, fidelity=1)
    assert_as_exact(by_torch, random_rows((2, 8)), like=batch)
    assert_as_exact(by_torch, random_rows((2, 8)), strategy="mpd")


def test_gates_between_distant_wires_give_a_gradient():
    star = [(0, 2), (1, 2)]
    batch = pl_vdsp.compile_batch(random_rows((4, 8), seed=1), max_cx=4, fidelity=1, coupling=star)
    assert (0, 2) in map(tuple, map(sorted, batch.layout.pairs))
    assert_as_exact(by_torch, random_rows((2, 8)), like=batch)
    assert_as_exact(by_torch, random_rows(8), strategy="exact")


@pytest.mark.parametrize("gradient", [by_torch, by_autograd])
def test_a_list_of_trainable_numbers_keeps_its_gradient(gradient):
    assert_as_exact(gradient, random_rows(4), lambda x, *a, **k: Precise([*x[:3], x[3]], *a, **k))


def test_autograd_differentiates_a_plain_list():
    features = random_rows(4)
    exact = qml.grad(model(qml.AmplitudeEmbedding, 2))(qml.numpy.array(features))
    ours = autograd.grad(model(Precise, 2))(features.tolist())
    np.testing.assert_allclose(ours, exact, atol=1e-6)


def test_a_layer_in_front_of_a_torch_layer_is_trained():
    def gradients(embed):
        @qml.qnode(qml.device("default.qubit"))
        def circuit(inputs, weights):
            embed(inputs, range(3), normalize=True)
            qml.BasicEntanglerLayers(weights, range(3))
            return qml.probs(0)

        torch.manual_seed(0)
        quantum = qml.qnn.TorchLayer(circuit, {"weights": (1, 3)})
        network = torch.nn.Sequential(torch.nn.Linear(5, 8), quantum)
        network(torch.randn(4, 5))[:, 0].square().sum().backward()
        return torch.cat([weights.grad.ravel() for weights in network.parameters()])

    exact = gradients(qml.AmplitudeEmbedding)
    torch.testing.assert_close(gradients(Precise), exact, atol=1e-4, rtol=0)


def test_what_cannot_be_differentiated_is_an_error_and_not_a_zero():
    circuit, features = model(Precise, 2), random_rows(4)
    with pytest.raises(NotImplementedError, match="only first derivatives"):
        torch.autograd.functional.hessian(circuit, torch.tensor(features))
    with pytest.raises(NotImplementedError, match="only first derivatives"):
        qml.jacobian(qml.grad(circuit))(qml.numpy.array(features))
    with pytest.raises(TypeError, match=r"Use backward\(\)"):
        torch.func.grad(circuit)(torch.tensor(features))
    with forward_ad.dual_level(), pytest.raises(TypeError, match=r"Use backward\(\)"):
        circuit(forward_ad.make_dual(torch.tensor(features), torch.tensor(features)))
    with pytest.raises(TypeError, match="pad_with"):
        Precise([1.0], 0, pad_with=torch.ones((), requires_grad=True))
