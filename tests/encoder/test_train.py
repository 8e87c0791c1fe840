import numpy as np
import pytest
import torch

from pl_vdsp import ConvergenceWarning, compile_batch, train_encoder
from tests.encoder.trained import samples, trained

ROWS = samples("real", 200, seed=0)


def test_it_reports_the_fidelity_of_rows_that_it_held_back(encoder):
    held_back = ROWS[list(encoder.held_back_rows)]
    assert len(held_back) == 20
    assert encoder.held_back_fidelity == pytest.approx(float(encoder.fidelity(held_back).mean()))


def test_a_seed_gives_one_encoder_that_owes_nothing_to_the_held_back_rows(encoder):
    changed, before = ROWS.copy(), torch.random.get_rng_state()
    changed[list(encoder.held_back_rows)] = ROWS[0]
    with torch.no_grad():
        again = train_encoder(changed, max_cx=3, effort=0.3, workers=1)
    assert torch.equal(again(ROWS), encoder(ROWS))
    assert torch.equal(torch.random.get_rng_state(), before)


def test_it_comes_near_a_fit_of_each_row_and_the_steps_beat_the_network_alone(encoder):
    rows, alone = samples("real", 30), train_encoder(ROWS, like=encoder, steps=0, effort=0.3)
    fitted = compile_batch(rows, like=compile_batch(rows[:1], like=encoder)).infidelities.mean()
    with_steps, without = (1 - float(each.fidelity(rows).mean()) for each in (encoder, alone))
    assert alone.layout == encoder.layout
    assert with_steps < min(without, 3 * fitted)
    assert without < 0.1


def test_it_keeps_to_the_graph_and_takes_over_a_batchs_placement():
    assert all(3 in pair for pair in trained("complex").layout.pairs)
    chip = [(0, 1), (1, 2), (2, 3), (3, 4), (2, 5)]
    batch = compile_batch(ROWS[:4], max_cx=2, coupling=chip, reorder=True, effort=0.1)
    found = train_encoder(ROWS[:20], like=batch, effort=0.05)
    assert (found.layout, found.placement) == (batch.layout, batch.placement)
    assert found.coupling == batch.coupling


def test_a_fidelity_is_met_on_the_held_back_rows_or_else_warned_of():
    assert train_encoder(ROWS[:40], fidelity=0.95, effort=0.2).held_back_fidelity >= 0.95
    with pytest.warns(ConvergenceWarning, match="0.9999 was missed.* at 0 CX"):
        assert not train_encoder(ROWS[:20], fidelity=0.9999, max_cx=0, effort=0.05).converged


@pytest.mark.parametrize(
    "rows",
    [
        np.random.default_rng(0).normal(size=(40, 4)),
        np.random.default_rng(0).random((40, 2)) + 0.1,
        np.ones((16, 4)),
        (1 + np.random.default_rng(0).random((40, 4))) * np.exp(1j * np.arange(40))[:, None],
    ],
    ids=["of either sign", "one qubit", "all equal", "real but for a phase"],
)
def test_unusual_rows_are_learnt(rows):
    encoder = train_encoder(rows, max_cx=1, effort=0.3)
    assert encoder.fidelity(rows).mean() > 0.9


def test_ctrl_c_keeps_the_best_so_far(encoder):
    def progress(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.warns(ConvergenceWarning, match="interrupted"):
        stopped = train_encoder(ROWS, like=encoder, effort=0.3, progress=progress)
    assert stopped.held_back_fidelity > 0.9


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS[:15], {}, "Too few rows.* got 15"),
        (np.vstack([ROWS, np.zeros(14)]), {}, "Row 200 is all zero"),
        (ROWS[0], {}, "one row or image for each sample"),
        (ROWS, {"steps": -1}, "steps must be 0 or more"),
    ],
)
def test_bad_input_is_refused_before_any_work(rows, options, message):
    with pytest.raises(ValueError, match=message):
        train_encoder(rows, layout_progress=pytest.fail, **options)


def test_more_rows_try_more_layouts_and_keep_one_with_its_own_placement(monkeypatch):
    monkeypatch.setattr("pl_vdsp._encoder.train._ROWS_A_LAYOUT", 1)
    chip, shares = [(0, 1), (1, 2), (2, 3), (3, 4), (2, 5)], []
    found = train_encoder(
        ROWS[:40], max_cx=3, coupling=chip, reorder=True, effort=0.1, layout_progress=shares.append
    )
    assert shares == sorted(shares)
    assert {1 / 3, 2 / 3, 1} <= set(shares)
    for pair in found.layout.pairs:
        assert tuple(sorted(found.placement[wire] for wire in pair)) in chip
    assert found.held_back_fidelity > 0.8
