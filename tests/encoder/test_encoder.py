"""An encoder as a function of its samples."""

import copy

import numpy as np
import pytest
import torch

from pl_vdsp import ConvergenceWarning, Encoder, Target, compile_batch
from tests.embeddings import unit
from tests.encoder.trained import OPTIONS, plain_states, samples, trained

kinds = pytest.mark.parametrize("kind", OPTIONS)


def amplitudes(kind, rows):
    if kind == "frqi":
        return np.array([Target.from_image(row, "frqi", "z", enlarge=True).state() for row in rows])
    return unit(np.pad(rows, ((0, 0), (0, 2))))


def as_floats(kind):
    return samples(kind) / 255 if kind == "frqi" else samples(kind)


@kinds
def test_the_angles_prepare_new_samples_with_their_phase_and_the_reported_fidelity(kind):
    encoder, rows = trained(kind), samples(kind)
    overlaps = np.sum(amplitudes(kind, rows).conj() * plain_states(encoder, encoder(rows)), axis=1)
    np.testing.assert_allclose(encoder.fidelity(rows).numpy(), abs(overlaps) ** 2, atol=1e-12)
    np.testing.assert_allclose(overlaps, abs(overlaps), atol=1e-12)
    assert np.mean(abs(overlaps) ** 2) > (0.7 if kind == "complex" else 0.9)


@kinds
def test_a_sample_has_one_set_of_angles(kind):
    encoder, rows = trained(kind), as_floats(kind)
    expected = encoder(rows)
    single = torch.tensor(rows).to(torch.complex64 if kind == "complex" else torch.float32)
    torch.testing.assert_close(encoder(single), expected, atol=1e-5, rtol=0)
    for found in encoder(rows[2]), encoder(rows[2].ravel()), encoder(list(rows))[2]:
        torch.testing.assert_close(found, expected[2], atol=1e-10, rtol=0)
    batch = compile_batch(samples(kind), like=encoder, labels=range(6))
    np.testing.assert_allclose(batch.angles, expected.numpy(), atol=1e-10)
    np.testing.assert_allclose(batch.fidelities, encoder.fidelity(rows).numpy(), atol=1e-10)
    assert (batch.layout, batch.placement) == (encoder.layout, encoder.placement)


@pytest.mark.parametrize("scale", [1e-200, -1.0, 1e200])
def test_only_the_sign_of_a_scale_matters(encoder, scale):
    rows = samples("real")
    found, expected = (plain_states(encoder, encoder(x)) for x in (scale * rows, rows))
    np.testing.assert_allclose(found, np.sign(scale) * expected, atol=1e-9)


@kinds
@pytest.mark.parametrize("method", ["forward", "fidelity"])
def test_the_gradient_is_the_derivative_of_what_was_computed(kind, method):
    function, generator = getattr(trained(kind), method), torch.Generator().manual_seed(0)
    # Off the 8-bit levels, where the target of an enlarged picture is rounded.
    rows = torch.tensor(as_floats(kind) + 1e-3, requires_grad=True)
    direction = torch.randn(rows.shape, dtype=rows.dtype, generator=generator)
    weights = torch.randn(function(rows).shape, dtype=torch.float64, generator=generator)
    (function(rows) * weights).sum().backward()
    with torch.no_grad():
        change = (function(rows + 1e-4 * direction) - function(rows - 1e-4 * direction)) * weights
    slope = (rows.grad.conj() * direction).real.sum()
    assert float(slope) == pytest.approx(float(change.sum()) / 2e-4, rel=2e-3)


@kinds
@pytest.mark.parametrize("step", [1e-4, 0.03])
def test_no_state_moves_five_times_as_far_as_its_input(kind, step):
    encoder, states = trained(kind), amplitudes(kind, samples(kind, 100))
    moved = unit(states + step * unit(np.roll(states, 1, axis=0) - states))
    before, after = (plain_states(encoder, encoder(x)) for x in (states, moved))
    distances = np.linalg.norm(after - before, axis=1), np.linalg.norm(moved - states, axis=1)
    assert (distances[0] < 5 * distances[1]).all()


def test_the_weights_are_frozen_until_unfrozen_and_can_then_follow_other_data(encoder):
    rows = samples("real") * np.linspace(0.2, 2, 14)
    assert not encoder(rows).requires_grad
    learning = copy.deepcopy(encoder).requires_grad_(True)
    optimiser = torch.optim.Adam(learning.parameters(), lr=1e-4)
    for _ in range(3):
        optimiser.zero_grad()
        (1 - learning.fidelity(rows).mean()).backward()
        optimiser.step()
    assert learning.fidelity(rows).mean() > encoder.fidelity(rows).mean()


def test_a_second_derivative_is_an_error_and_not_a_wrong_number(encoder):
    with pytest.raises(NotImplementedError, match="only first derivatives"):
        torch.autograd.functional.hessian(encoder.fidelity, torch.tensor(samples("real")[0]))


def test_forward_mode_and_vmap_are_errors_and_lose_no_tangent(encoder):
    rows, forward_ad = torch.tensor(samples("real")), torch.autograd.forward_ad
    with pytest.raises(TypeError, match="whole batch in place of vmap"):
        torch.vmap(encoder)(rows)
    with forward_ad.dual_level(), pytest.raises(TypeError, match="forward-mode"):
        encoder(forward_ad.make_dual(rows, rows))


def test_a_batch_of_unlike_rows_warns_and_keeps_its_true_fidelities(encoder):
    rows = np.random.default_rng(0).normal(size=(8, 14))
    with pytest.warns(ConvergenceWarning, match="unlike its training data"):
        batch = compile_batch(rows, like=encoder)
    overlaps = np.sum(amplitudes("real", rows) * batch.states(), axis=1)
    np.testing.assert_allclose(batch.fidelities, overlaps**2, atol=1e-12)


def test_a_checkpoint_is_for_one_set_of_weights(encoder, tmp_path):
    rows, other = samples("real"), copy.deepcopy(encoder)
    first, again = (compile_batch(rows, like=encoder, checkpoint=tmp_path) for _ in range(2))
    assert first == again
    other.bias_3 += 0.01
    with pytest.raises(ValueError, match="another like"):
        compile_batch(rows, like=other, checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.ones((3, 13)), r"shape \(14,\).* Got shape \(3, 13\)"),
        (np.ones((0, 14)), r"Got shape \(0, 14\)"),
        ([np.ones(14), np.zeros(14)], "Row 1 of the samples is all zero"),
        (np.full(14, np.nan), "The sample has nan"),
        (np.arange(14) + 1j, "trained on real data"),
    ],
)
def test_bad_samples_are_refused(encoder, rows, message):
    with pytest.raises(ValueError, match=message):
        encoder(rows)


def test_an_empty_encoder_says_how_to_fill_it():
    with pytest.raises(ValueError, match="Fill it with load_state_dict"):
        Encoder()(np.ones(4))
