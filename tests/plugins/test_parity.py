"""Whatever PennyLane does with a QNode, it does with one that holds our operations."""

from functools import cache, partial

import jax
import numpy as np
import pennylane as qml
import pytest
import torch
from pennylane import gradients

import pl_vdsp
from pl_vdsp import VDSPEmbedding, approximate_state_prep
from tests.conformance import needs_jax_argnums
from tests.embeddings import random_rows

# Not normalised, or PennyLane would skip that step and its gradient.
ROWS = random_rows((3, 4))
WEIGHTS = random_rows((2, 3), seed=1)
EXACT = {"fidelity": 1, "max_cx": 1}
DERIVATIVES = {
    "param_shift": gradients.param_shift,
    "hadamard_grad": partial(gradients.hadamard_grad, aux_wire=2),
    "finite_diff": partial(gradients.finite_diff, h=1e-5, approx_order=2),
    "spsa_grad": partial(gradients.spsa_grad, sampler_rng=1),
    "param_shift_hessian": gradients.param_shift_hessian,
    "metric_tensor": partial(qml.metric_tensor, aux_wire=2),
    "block-diag": partial(qml.metric_tensor, approx="block-diag"),
    "adjoint_metric_tensor": qml.adjoint_metric_tensor,
    "quantum_fisher": gradients.quantum_fisher,
    "classical_fisher": gradients.classical_fisher,
}
# Each with its features and its weights.
CASES = {name: (each, ROWS[0], WEIGHTS[:, 0]) for name, each in DERIVATIVES.items()} | {
    "batch_input": (partial(qml.batch_input, argnum=0), ROWS, WEIGHTS[:, 0]),
    "batch_params": (qml.batch_params, ROWS[0], WEIGHTS),
    "batch_params of all": (partial(qml.batch_params, all_operations=True), ROWS, WEIGHTS),
    "broadcast_expand": (qml.transforms.broadcast_expand, ROWS, WEIGHTS),
    "compile": (qml.compile, ROWS[0], WEIGHTS[:, 0]),
    "fold_global": (partial(qml.noise.fold_global, scale_factor=3), ROWS[0], WEIGHTS[:, 0]),
}


def qnode(embed=qml.AmplitudeEmbedding, device="default.qubit"):
    @qml.qnode(qml.device(device, wires=3))
    def circuit(features, weights):
        embed(features, [0, 1], normalize=True)
        qml.RY(weights[0], 0)
        qml.CNOT([0, 1])
        qml.RX(weights[1], 1)
        return qml.expval(qml.Z(1))

    return circuit


@cache
def compiled(is_batch):
    return (
        pl_vdsp.compile_batch(ROWS, **EXACT)
        if is_batch
        else pl_vdsp.compile_state(ROWS[0], **EXACT)
    )


OURS = {
    "embedding": qnode(partial(VDSPEmbedding, **EXACT)),
    "transform": approximate_state_prep(qnode(), **EXACT),
    "template": qnode(lambda features, wires, **_: compiled(features.ndim > 1).template(wires)),
}


def assert_alike(transform, ours, *arguments):
    found, expected = (
        np.hstack([np.ravel(qml.math.detach(part)) for part in jax.tree.leaves(result)])
        for result in (ours(*arguments), transform(qnode())(*arguments))
    )
    assert np.abs(expected).max() > 0.01
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize("kind", OURS)
@pytest.mark.parametrize("name", CASES)
def test_a_transform_around_ours(name, kind):
    transform, features, weights = CASES[name]
    assert_alike(transform, transform(OURS[kind]), features, qml.numpy.array(weights))


# PennyLane takes no further transform around its Fisher information.
@pytest.mark.parametrize("name", [name for name in CASES if "fisher" not in name])
def test_ours_around_a_transform(name):
    transform, features, weights = CASES[name]
    ours = approximate_state_prep(transform(qnode()), **EXACT)
    assert_alike(transform, ours, features, qml.numpy.array(weights))


@pytest.mark.parametrize("convert", [qml.numpy.array, partial(torch.tensor, requires_grad=True)])
@pytest.mark.parametrize(
    "name", ["param_shift", "hadamard_grad", "metric_tensor", "classical_fisher"]
)
def test_with_trainable_features(name, convert):
    transform, *arguments = CASES[name]
    assert_alike(transform, transform(OURS["transform"]), *map(convert, arguments))


@pytest.mark.parametrize("name", ["param_shift", "quantum_fisher"])
@needs_jax_argnums
def test_with_jax(name):
    transform, features, weights = CASES[name]
    transform = partial(transform, argnums=[1])
    arguments = jax.numpy.array(features), jax.numpy.array(weights)
    assert_alike(transform, transform(OURS["transform"]), *arguments)


def test_noise_at_the_start_comes_before_our_gates_unless_it_is_placed_after_them():
    damp = partial(qml.noise.insert, op=qml.AmplitudeDamping, op_args=0.3)
    exact, arguments = qnode(device="default.mixed"), (ROWS[0], WEIGHTS[:, 0])
    ours = approximate_state_prep(exact, **EXACT)
    noisy = damp(exact, position="start")(*arguments)
    assert noisy != pytest.approx(exact(*arguments), abs=0.01)
    assert damp(ours, position="start")(*arguments) == pytest.approx(exact(*arguments), abs=1e-5)
    for placed in (
        damp(ours, position=pl_vdsp.VDSPStatePrep),
        approximate_state_prep(damp(exact, position="start"), **EXACT),
    ):
        assert placed(*arguments) == pytest.approx(noisy, abs=1e-5)
