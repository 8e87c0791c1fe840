"""A sample gets one state, however it reaches the embedding."""

import jax
import numpy as np
import pennylane as qml
import pytest
import torch

import pl_vdsp
from pl_vdsp import Circuit, ConvergenceWarning, VDSPEmbedding, approximate_state_prep
from tests.plain_circuits import dense_state

ROWS = np.random.default_rng(5).random((4, 32)) ** 3
DEVICE = qml.device("default.qubit")


def embedded(**options):
    @qml.qnode(DEVICE)
    def state(features):
        VDSPEmbedding(features, range(5), normalize=True, **options)
        return qml.state()

    return state


def transformed(template=qml.AmplitudeEmbedding, **options):
    @qml.qnode(DEVICE)
    def state(features):
        template(features, range(5), normalize=True)
        return qml.state()

    return approximate_state_prep(state, **options)


def chaotic_rows(count):
    """Rows with many optima, on enough qubits that a fit stops short of any."""
    return np.random.default_rng(0).random((count, 256)) ** 2


def states_of(features, **options):
    op = VDSPEmbedding(features, range(8), normalize=True, **options)
    [angles] = qml.math.unwrap(op.data)
    return np.array([dense_state(Circuit(op.resource_params["layout"], row)) for row in angles])


@pytest.fixture(params=["budget", "like", "strategy"])
def options(request):
    if request.param == "like":
        return {"like": pl_vdsp.compile_batch(chaotic_rows(2) + 0.1, max_cx=20, strategy="mpd")}
    return {"max_cx": 20} | (
        {"strategy": "mpd", "effort": 0.1} if request.param == "strategy" else {}
    )


def test_precision_and_a_wish_for_a_gradient_change_no_state(options):
    rows = chaotic_rows(2 if "strategy" in options else 6)
    expected = states_of(rows, **options)
    single = states_of(rows.astype(np.float32), **options)
    assert abs(np.sum(single * expected, axis=1)).min() > 0.9999
    trainable = states_of(torch.tensor(rows, requires_grad=True), **options)
    np.testing.assert_allclose(trainable, expected, atol=1e-12)


@pytest.mark.parametrize("options", ["budget", "like"], indirect=True)
def test_noise_in_the_last_digits_leaves_nine_states_in_ten(options):
    rows = chaotic_rows(10)
    noisy = rows * (1 + 1e-7 * np.random.default_rng(1).normal(size=rows.shape))
    overlaps = abs(np.sum(states_of(rows, **options) * states_of(noisy, **options), axis=1))
    assert np.count_nonzero(overlaps > 0.9999) >= 9


@pytest.mark.parametrize("model", [embedded, transformed])
@pytest.mark.parametrize("options", [{"max_cx": 5}, {"fidelity": 0.95}], ids=["budget", "goal"])
def test_alone_in_a_batch_and_in_any_interface(model, options):
    state = model(**options)
    expected = state(ROWS)[2]
    found = [
        state(ROWS[2]),
        state(ROWS[[2, 0]])[0],
        state(torch.tensor(ROWS[2])),
        state(torch.tensor(ROWS[2], requires_grad=True)).detach(),
        state(qml.numpy.array(ROWS[2])),
        state(jax.numpy.array(ROWS[2])),
    ]
    if "max_cx" in options:
        found += [jax.jit(state)(ROWS[2]), jax.vmap(state)(ROWS)[2]]
    for each in found:
        np.testing.assert_allclose(each, expected, atol=1e-4)


def test_a_fixed_state_prep_keeps_the_full_search():
    searched = pl_vdsp.compile_state(ROWS[0], max_cx=5).state()
    np.testing.assert_allclose(transformed(qml.StatePrep, max_cx=5)(ROWS[0]), searched, atol=1e-9)


def test_the_operation_has_each_row_s_fidelity():
    overlaps = np.sum(embedded(max_cx=3)(ROWS) * ROWS, axis=1) / np.linalg.norm(ROWS, axis=1)
    batch, one = (VDSPEmbedding(x, range(5), normalize=True, max_cx=3) for x in (ROWS, ROWS[1]))
    assert batch.fidelity == pytest.approx(abs(overlaps) ** 2)
    assert float(one.fidelity) == pytest.approx(abs(overlaps[1]) ** 2)


def test_a_budget_that_leaves_under_a_half_warns_once(monkeypatch):
    monkeypatch.setattr("pl_vdsp._embedding.embed._small_budgets", set())
    rough = np.random.default_rng(0).normal(size=(3, 128))
    with pytest.warns(ConvergenceWarning, match=r"mean fidelity of only 0\.[0-4].*like="):
        VDSPEmbedding(rough, range(7), normalize=True, max_cx=1)
    assert VDSPEmbedding(rough[:2], range(7), normalize=True, max_cx=1).fidelity.mean() < 0.5
