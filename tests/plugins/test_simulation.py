"""as_state_prep against the gates that it stands for."""

import jax
import numpy as np
import pennylane as qml
import pytest
import torch

from pl_vdsp import VDSPEmbedding, VDSPStatePrep, as_state_prep
from tests.plain_circuits import random_circuit

DEVICE = qml.device("default.qubit")


def torch_gradient(function, values):
    tensor = torch.tensor(values, requires_grad=True)
    function(tensor).sum().backward()
    return tensor.grad.numpy()


def autograd_gradient(function, values):
    return qml.grad(lambda x: qml.math.sum(function(x)))(qml.numpy.array(values))


def jax_gradient(function, values):
    return jax.jit(jax.grad(lambda x: function(x).sum()))(values)


gradients = pytest.mark.parametrize("gradient", [torch_gradient, autograd_gradient, jax_gradient])


def names(node, *arguments):
    return [op.name for op in qml.workflow.construct_tape(node)(*arguments).operations]


@gradients
@pytest.mark.parametrize("rows", [(), (2,)])
def test_the_state_and_the_gradient_are_those_of_the_gates(gradient, rows, is_complex):
    layout = random_circuit(is_complex=is_complex).layout
    angles = np.random.default_rng(0).normal(size=(*rows, layout.num_angles))

    @qml.qnode(DEVICE)
    def state(angles):
        qml.H("other")
        VDSPStatePrep(angles, [2, 0, 1], layout=layout)
        qml.CRX(0.7, [0, "other"])
        return qml.state()

    def cost(node):
        weights = np.exp(1j * np.arange(16))
        return lambda x: qml.math.real(node(x) * qml.math.convert_like(weights, x))

    state = state.update(device=qml.device("default.qubit", wires=[0, 1, 2, "other"]))
    swapped = as_state_prep(state)
    assert names(swapped, angles) == ["StatePrep", "Hadamard", "CRX"]
    np.testing.assert_allclose(swapped(angles), state(angles), atol=1e-12)
    expected = torch_gradient(cost(state), angles)
    np.testing.assert_allclose(gradient(cost(swapped), angles), expected, atol=2e-5)


@gradients
def test_the_gradient_reaches_the_features_of_two_registers(gradient):
    fixed, features = [1.0, 2, 0, 1], np.random.default_rng(0).random((2, 8))

    @qml.qnode(DEVICE)
    def circuit(features):
        VDSPEmbedding(features, range(3), normalize=True, max_cx=2)
        VDSPEmbedding(fixed, [3, 4], normalize=True)
        qml.CNOT([3, 0])
        return qml.expval(qml.Z(0) @ qml.X(2))

    assert names(as_state_prep(circuit), features) == ["StatePrep", "CNOT"]
    found = gradient(as_state_prep(circuit), features)
    np.testing.assert_allclose(found, torch_gradient(circuit, features), atol=1e-4)


def test_gates_that_do_not_start_from_zeros_stay():
    circuit = random_circuit()

    @qml.qnode(DEVICE)
    def state():
        qml.X(0)
        VDSPStatePrep(circuit.angles, range(3), layout=circuit.layout)
        qml.adjoint(VDSPStatePrep(circuit.angles, range(3, 6), layout=circuit.layout))
        return qml.state()

    assert names(as_state_prep(state)) == names(state)


@pytest.mark.parametrize("measure", [qml.state, qml.probs])
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_a_device_without_wires_keeps_their_order(device, measure):
    @qml.qnode(qml.device(device))
    def circuit():
        qml.X("anc")
        VDSPEmbedding([1, 2, 3, 4], ["a", "b"], normalize=True)
        qml.RY(0.3, "between")
        VDSPEmbedding([3, 4], ["c"], normalize=True)
        qml.H("last")
        return measure()

    assert names(as_state_prep(circuit)) == ["StatePrep", "PauliX", "RY", "Hadamard"]
    np.testing.assert_allclose(as_state_prep(circuit)(), circuit(), atol=1e-12)


def test_jax_refuses_a_second_derivative_in_the_angles_and_gives_one_in_the_weights():
    op = VDSPEmbedding([1, 2, 3, 4], [0, 1], normalize=True)
    layout, [angles] = op.resource_params["layout"], op.data

    @as_state_prep
    @qml.qnode(DEVICE)
    def circuit(angles, weight):
        VDSPStatePrep(angles, [0, 1], layout=layout)
        qml.RY(weight, 0)
        return qml.expval(qml.Z(0))

    with pytest.raises(NotImplementedError, match="only first derivatives"):
        jax.make_jaxpr(jax.hessian(circuit))(angles, 0.3)
    second = jax.jit(jax.hessian(circuit, argnums=1))(angles, 0.3)
    assert second == pytest.approx(-circuit(angles, 0.3), abs=1e-5)
