from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
import torch

import pl_vdsp
from pl_vdsp import ConvergenceWarning, VDSPEmbedding, approximate_state_prep
from pl_vdsp._plugins import jax_constants
from tests.conformance import needs_jax_argnums
from tests.embeddings import random_rows, unit

ROWS = random_rows((2, 4))
enable_x64 = jax.enable_x64 if hasattr(jax, "enable_x64") else jax.experimental.enable_x64
# One CX prepares any state of two qubits.
Exact = partial(VDSPEmbedding, max_cx=1)


@pytest.fixture(autouse=True, scope="module")
def _quick_compiling():
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(params=[False, True], ids=["32 bits", "64 bits"])
def tolerance(request):
    """Its parameter says whether to use 64 bits."""
    with enable_x64(request.param):
        yield 1e-6 if request.param else 1e-4


def model(embed, qubits=2, diff_method="best", **options):
    @qml.qnode(qml.device("default.qubit"), diff_method=diff_method)
    def circuit(features, weight=0.4):
        embed(features, range(qubits), **{"normalize": True} | options)
        qml.RX(weight, 0)
        return qml.expval(qml.Z(0) @ qml.X(1))

    return circuit


def total(function):
    return lambda features: jnp.sin(function(features)).sum()


def by_torch(circuit, features):
    """The gradient of :func:`total`, in JAX's convention for complex numbers."""
    features = torch.tensor(features, requires_grad=True)
    circuit(features).sin().sum().backward()
    return features.grad.numpy().conj()


EXACT = model(qml.AmplitudeEmbedding)


@pytest.mark.parametrize(
    "trace",
    [jax.jit, lambda f: jax.jit(jax.vmap(f)), lambda f: jax.jit(lambda x: jax.vmap(f)(x[None])[0])],
    ids=["jit", "jit of vmap", "vmap of batches"],
)
def test_traced_features_give_the_exact_result(trace, tolerance):
    np.testing.assert_allclose(trace(model(Exact))(jnp.array(ROWS)), EXACT(ROWS), atol=tolerance)


@pytest.mark.parametrize(
    ("gradient", "tolerance"),
    [
        (lambda f: jax.jit(jax.grad(total(f))), True),
        (lambda f: jax.jit(jax.vmap(jax.grad(total(f)))), False),
        (lambda f: jax.grad(total(jax.jit(jax.vmap(f)))), True),
        (lambda f: jax.jit(jax.jacfwd(total(f))), False),
    ],
    ids=["batch", "vmap of grad", "grad of jit of vmap", "forward"],
    indirect=["tolerance"],
)
def test_gradients_are_those_of_the_exact_embedding(gradient, tolerance):
    found = gradient(model(Exact))(jnp.array(ROWS))
    np.testing.assert_allclose(found, by_torch(EXACT, ROWS), atol=10 * tolerance)


@pytest.mark.parametrize(
    ("features", "options"),
    [
        (random_rows(4, is_complex=True), {}),
        (ROWS[0, :3], {"pad_with": 0.5j}),
        (2 * np.eye(4)[1], {"max_cx": 2}),
        (ROWS[0], {"diff_method": "parameter-shift"}),
    ],
    ids=["complex", "padded", "basis state", "parameter shift"],
)
def test_any_kind_of_features_has_its_gradient(features, options):
    found = jax.jit(jax.grad(total(model(Exact, **options))))(jnp.array(features))
    exact = model(qml.AmplitudeEmbedding)
    if "pad_with" in options:
        expected = by_torch(exact, np.append(features, 0.5j))[:3].real
    else:
        expected = by_torch(exact, features)
    assert np.abs(expected).max() > 0.01
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("fixing", ["max_cx", "like"])
def test_an_approximate_transform_is_the_same_traced_or_not(fixing):
    rows, exact = random_rows((3, 8)), model(qml.AmplitudeEmbedding, 3)
    value = 2 if fixing == "max_cx" else pl_vdsp.compile_batch(rows[1:], max_cx=1, effort=0.2)
    circuit = approximate_state_prep(exact, **{fixing: value})
    traced, slopes = jax.jit(jax.value_and_grad(total(circuit)))(jnp.array(rows[0]))
    assert traced == pytest.approx(float(total(circuit)(jnp.array(rows[0]))), abs=1e-3)
    assert traced != pytest.approx(np.sin(exact(rows[0])), abs=3e-3)
    np.testing.assert_allclose(slopes, by_torch(circuit, rows[:1])[0], atol=1e-3)


def test_constants_need_no_budget_under_jit():
    circuit, fixed = approximate_state_prep(EXACT, fidelity=1), jnp.array(ROWS[0])

    def energy(weight):
        positive = jax.nn.relu(fixed) + 1
        nested = jax.jit(lambda w: circuit(jnp.sort(positive), w))
        return circuit(fixed, weight) + circuit(jnp.array([1, 2, 3, 4]), weight) + nested(weight)

    rows = np.array([ROWS[0], [1, 2, 3, 4], np.sort(ROWS[0].clip(0) + 1)])
    expected = qml.grad(lambda w: EXACT(rows, w).sum())(qml.numpy.array(0.3))
    assert jax.jit(jax.grad(energy))(0.3) == pytest.approx(expected, abs=1e-5)


def test_features_that_mix_constants_with_arguments_are_traced():
    found = jax.jit(lambda x: model(Exact)(x * jnp.ones(4)))(jnp.array(ROWS[0]))
    assert found == pytest.approx(EXACT(ROWS[0]), abs=1e-4)


def test_constants_count_as_traced_where_jax_keeps_its_record_otherwise(monkeypatch):
    monkeypatch.setattr(jax_constants, "_output", lambda tracer, inputs: tracer.renamed_field)
    found = jax.jit(lambda: model(Exact)(jnp.ones(4) + ROWS[0]))()
    assert found == pytest.approx(EXACT(1 + ROWS[0]), abs=1e-4)


@pytest.mark.parametrize("trace", [jax.jit, jax.vmap, jax.jacobian])
def test_without_a_fixed_layout_the_error_asks_for_one(trace):
    with pytest.raises(TypeError, match=r"Pass max_cx or like\. Or compile first"):
        trace(lambda x: VDSPEmbedding(2 * x, [0, 1], normalize=True).data)(jnp.array(ROWS))


def angles(features, **options):
    return Exact(features, [0, 1], **options).data[0]


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (partial(angles, strategy="mpd"), TypeError, "leave strategy at 'auto'"),
        (lambda x: angles(x[:3]), ValueError, "got length 3. Pass pad_with"),
        (lambda x: angles(x[:3], pad_with=x[3]), TypeError, "pad_with"),
        (lambda x: angles(0 * x), jax.errors.JaxRuntimeError, "feature vector is all zero"),
        (lambda x: angles(2 * x), jax.errors.JaxRuntimeError, "Pass normalize=True"),
        (jax.hessian(angles), NotImplementedError, "only first derivatives"),
    ],
)
def test_bad_traced_features_are_refused(function, error, message):
    with pytest.raises(error, match=message):
        jax.jit(function)(jnp.array(unit(ROWS[0]))).block_until_ready()


def test_64_bits_survive_a_call_from_another_thread():
    def after_heavy_work(features, matrix):
        return angles(features + (matrix @ matrix).sum(), normalize=True)

    with enable_x64():
        found = jax.jit(after_heavy_work)(ROWS[0], np.zeros((300, 300)))
        np.testing.assert_allclose(found, angles(jnp.array(ROWS[0]), normalize=True), rtol=1e-12)


def test_a_miss_warns_from_inside_jit():
    with pytest.warns(ConvergenceWarning, match="0.9999 was missed"):
        jax.jit(partial(angles, max_cx=0, fidelity=0.9999))(unit(ROWS)).block_until_ready()


def test_integers_and_lists_can_be_traced():
    pixels = np.array([200, 100, 50, 25], dtype=np.uint8)
    found = jax.jit(lambda x: angles([*x], normalize=True))(pixels)
    np.testing.assert_allclose(found, angles(jnp.array(pixels), normalize=True), atol=1e-5)


@needs_jax_argnums
def test_a_metric_transform_reaches_the_features_or_says_that_it_cannot():
    def metric(embed, features):
        circuit = model(embed, 1) if len(features) == 2 else model(embed, max_cx=4)
        return qml.metric_tensor(circuit, approx="diag")(jnp.array(features))

    # Fubini and Study's metric for a real vector of norm 1.
    expected = np.eye(2) - np.outer([0.6, 0.8], [0.6, 0.8])
    np.testing.assert_allclose(metric(Exact, [0.6, 0.8]), expected, atol=1e-5)
    with pytest.raises(jax.errors.JaxRuntimeError, match=r"fit changes for a gradient\. Use jax"):
        metric(Exact, [1.0, 0, 0, 0]).block_until_ready()
