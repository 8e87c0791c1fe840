import numpy as np
import pytest
import torch

from benchmarks.chains import xxz_quench
from benchmarks.checking import simulated_infidelity
from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp._compile.summary import entropies
from pl_vdsp_strategies._brick_wall import objective
from tests.dense_algebra import random_state
from tests.problems import for_most_seeds
from tests.samples import as_mps, chain_circuit, infidelity

RICKER = Target.named("ricker2d", 8)
ONE_MPD_LAYER = 0.377


def run(**options):
    strategy = get_strategy("global", **{"restarts": 1, "polish": False, **options})
    prep = compile_state(RICKER, strategy=strategy, max_cx=500, effort=0.1)
    assert prep.infidelity == pytest.approx(infidelity(RICKER.state(), prep.circuit), abs=1e-12)
    return prep


def test_the_gradient_of_a_loss_agrees_with_central_differences(is_complex):
    wall, state = chain_circuit(4, 4, is_complex), as_mps(random_state(4, is_complex=is_complex))
    evaluate = objective(wall, lambda values: values[:, 1:].sin().sum(), state, 3)
    angles = wall.slots[4:]
    steps = 1e-6 * np.eye(angles.size).reshape(-1, *angles.shape)
    slopes = [(evaluate(angles + step)[0] - evaluate(angles - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(evaluate(angles)[1].ravel(), slopes, atol=1e-7)


@pytest.mark.parametrize(
    "options",
    [{}, {"loss": "tail_entropy"}, {"loss": lambda v: v[:, 2:].square().sum()}, {"grow": True}],
)
def test_training_disentangles(options):
    prep = run(layers=3, **options)
    before, reduced, _ = entropies(prep, RICKER)
    assert (prep.cx_count, prep.mpd_cx_count) == (3 * 7 + 13, 13)
    assert reduced < before / 10
    assert prep.infidelity < ONE_MPD_LAYER / 10


def test_more_restarts_and_layers_and_a_larger_bond_each_help():
    plain = run(layers=1)
    # Another restart may take the lead, and end in the same minimum.
    assert run(layers=1, restarts=3).infidelity < 1.01 * plain.infidelity
    assert run(layers=1, mpd_layers=2).infidelity < plain.infidelity
    wide = run(layers=1, bond_dimension=4)
    assert wide.circuit.layout.is_chain
    assert wide.infidelity < plain.infidelity / 10


def test_it_trains_where_the_caller_has_turned_gradients_off():
    with torch.no_grad():
        quiet = run(layers=1)
    with torch.inference_mode():
        assert run(layers=1) == quiet
    assert run(layers=1) == quiet


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda values: values.log().sum(), "not finite"),
        (lambda values: values[:, 2:], "torch scalar"),
        (lambda values: np.sum(values.detach().numpy()), "torch scalar"),
    ],
)
def test_a_loss_that_cannot_be_trained_on_is_explained(loss, message):
    with pytest.raises(ValueError, match=message):
        run(layers=1, loss=loss)


def test_the_polished_wall_is_regular_and_beats_the_paper_s_method():
    def beats_it(seed):
        polished, plain = (
            compile_state(RICKER, strategy=strategy, max_cx=500, effort=0.2, seed=seed)
            for strategy in (
                get_strategy("global", layers=2, restarts=2),
                get_strategy("global", layers=2, restarts=1, polish=False),
            )
        )
        bonds = polished.circuit.layout.bonds[polished.mpd_cx_count :][::-1]
        assert bonds in ([0, 2, 4, 6, 1, 3, 5] * 2, [1, 3, 5, 0, 2, 4, 6] * 2)
        return infidelity(RICKER.state(), polished.circuit) < plain.infidelity

    assert for_most_seeds(beats_it)


@pytest.fixture(scope="module")
def quench():
    return Target.from_mps(xxz_quench(26, anisotropy=1.0, time=0.5, steps=3))


@pytest.mark.parametrize("depth", [7, 8])
def test_a_long_chain_s_wall_fills_its_depth(quench, depth):
    prep = compile_state(quench, strategy="global", max_depth=depth, max_cx=999, effort=0.3)
    assert (prep.depth, prep.cx_count) in {(depth, 25 * depth // 2 + extra) for extra in (-1, 0, 1)}
    assert prep.infidelity == pytest.approx(simulated_infidelity(prep, quench), abs=1e-9)
    assert prep.infidelity < 3e-3


def test_a_wall_is_no_deeper_than_the_goal_needs(quench):
    prep = compile_state(quench, strategy="global", fidelity=0.9, max_depth=13, effort=0.3)
    assert prep.converged
    assert prep.depth <= 4
