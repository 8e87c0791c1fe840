"""With ``like=``, the embedding takes pictures as the batch does."""

from functools import cache, partial

import jax
import numpy as np
import pennylane as qml
import pytest
import torch

from pl_vdsp import VDSPEmbedding, approximate_state_prep, as_state_prep, compile_batch
from tests.embeddings import run
from tests.problems import for_most_seeds

GREY = np.random.default_rng(0).integers(20, 236, size=(2, 3, 3), dtype=np.uint8)
COLOUR = np.random.default_rng(0).integers(20, 236, size=(2, 1, 2, 3), dtype=np.uint8)
KINDS = {
    "plain": {},
    "z": {"pixel_order": "z"},
    "frqi": {"representation": "frqi", "pixel_order": "z", "enlarge": True},
    "mcrqi": {"representation": "mcrqi"},
}


@cache
def batch_of(kind):
    pictures = COLOUR if kind == "mcrqi" else GREY
    return pictures, compile_batch(pictures, max_cx=3, effort=0.2, **KINDS[kind])


def model(batch):
    @as_state_prep
    @qml.qnode(qml.device("default.qubit"))
    def state(features):
        VDSPEmbedding(features, range(batch.num_qubits), like=batch, effort=0.2)
        return qml.state()

    return state


@pytest.mark.parametrize("kind", KINDS)
def test_pictures_in_any_form_get_the_states_of_the_batch(kind):
    pictures, batch = batch_of(kind)
    state, expected = model(batch), batch.states()
    forms = [pictures, pictures / 255, torch.tensor(pictures), list(pictures)]
    if kind == "mcrqi":
        forms.append(np.moveaxis(pictures, -1, 1))
    else:
        forms += [pictures.reshape(2, 9), pictures[:, None], pictures[..., None]]
    for features in forms:
        np.testing.assert_allclose(state(features), expected, atol=1e-4)
        np.testing.assert_allclose(np.ravel(state(features[1])), expected[1], atol=1e-4)
    np.testing.assert_allclose(jax.jit(jax.vmap(state))(pictures), expected, atol=1e-4)


def test_gradients_reach_the_pixels():
    pictures, weights = GREY / 255, np.arange(16.0)
    direction = np.random.default_rng(1).normal(size=pictures.shape)

    def is_the_slope(seed):
        # The gradient is that of a converged fit, and on some layouts a fit converges slowly.
        state_of = model(compile_batch(GREY, max_cx=3, effort=0.2, seed=seed, **KINDS["z"]))

        def cost(features):
            state = qml.math.real(state_of(features))
            return qml.math.sum(state * qml.math.convert_like(weights, state))

        slope = (cost(pictures + 1e-4 * direction) - cost(pictures - 1e-4 * direction)) / 2e-4
        tensor = torch.tensor(pictures, requires_grad=True)
        cost(tensor).backward()
        gradient = tensor.grad.numpy()
        np.testing.assert_allclose(jax.grad(cost)(pictures), gradient, rtol=0.01, atol=0.01)
        return np.vdot(gradient, direction) == pytest.approx(slope, rel=0.02)

    assert for_most_seeds(is_the_slope)


def test_rows_of_amplitudes_keep_their_meaning():
    _, batch = batch_of("frqi")
    found = run(partial(VDSPEmbedding, batch.states(), range(5), like=batch), 5)
    assert abs(np.sum(found * batch.states(), axis=1)).min() > 0.99


def test_amplitudes_that_could_be_pixels_warn():
    square = np.random.default_rng(0).random((2, 4, 4))
    batch = compile_batch(square, max_cx=1, pixel_order="z", effort=0.1)
    with pytest.warns(UserWarning, match=r"could be pixels.*shape \(4, 4\)"):
        VDSPEmbedding(square.reshape(2, 16), range(4), like=batch, normalize=True)

    @approximate_state_prep(like=batch_of("plain")[1])
    @qml.qnode(qml.device("default.qubit"))
    def padded_by_pennylane(features):
        qml.AmplitudeEmbedding(features, range(4), pad_with=0)
        return qml.state()

    with pytest.warns(UserWarning, match="could be pixels"):
        padded_by_pennylane(GREY.reshape(2, 9) / 255)


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        (np.ones((2, 8)), {"pad_with": 0}, r"pictures of shape \(3, 3\).*got shape \(2, 8\)"),
        (GREY, {"pad_with": 0.5}, "padded with zeros"),
        (GREY * 1.0, {}, "Row 0 has the pixel .* out of the range"),
    ],
)
def test_what_is_no_such_picture_is_refused(features, options, message):
    with pytest.raises(ValueError, match=message):
        VDSPEmbedding(features, range(5), like=batch_of("frqi")[1], **options)
