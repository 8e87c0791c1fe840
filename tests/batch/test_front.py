import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import compile_batch, hardware
from pl_vdsp.analysis import assess_data_set
from tests.hardware.iqm_server import StandInServer
from tests.plain_circuits import dense_state


def bumps(count, seed=0):
    centres, widths = np.random.default_rng(seed).uniform([0.2, 0.01], [0.8, 0.05], (count, 2)).T
    rows = np.exp(-((np.linspace(0, 1, 32) - centres[:, None]) ** 2) / widths[:, None])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def true_fidelities(batch, rows):
    return [
        abs(np.vdot(row, dense_state(p.circuit))) ** 2 for row, p in zip(rows, batch, strict=True)
    ]


ROWS = bumps(30)


@pytest.fixture(scope="module")
def batch():
    return compile_batch(ROWS, max_cx=9, labels=range(30), reorder=True, effort=0.3)


def test_the_front_rises_to_the_batch_s_own_layout_with_true_figures(batch):
    sizes = [point.cx_count for point in batch.front]
    assert (sizes[0], batch.front[-1].layout) == (0, batch.layout)
    # How many sizes gain anything depends on the layout that the search happened to find.
    assert len(sizes) > 3
    assert np.all(np.diff(sizes) > 0)
    for point in batch.front:
        assert len(point) < len(batch)
        assert list(point.labels) == list(point.indices)
        assert point.fidelities == pytest.approx(true_fidelities(point, ROWS[point.indices]))


def test_a_point_serves_as_like_and_is_saved(batch, tmp_path):
    batch.save(tmp_path / "batch.npz")
    loaded = pl_vdsp.load(tmp_path / "batch.npz")
    assert loaded == batch
    point = loaded.front[3]
    others = compile_batch(bumps(30, seed=1), like=point)
    assert others.layout == point.layout
    assert others.fidelities.mean() == pytest.approx(point.fidelities.mean(), abs=0.04)


def test_more_noise_chooses_a_smaller_layout(batch):
    assert hardware.best_under_noise(batch, 1e-9) is batch
    assert hardware.best_under_noise(batch, 0.05).cx_count < batch.cx_count / 2
    each = [hardware.expected_fidelity(prep, 0.01) for prep in batch]
    assert hardware.expected_fidelity(batch, 0.01) == pytest.approx(np.mean(each))


def test_a_device_s_layout_is_on_its_edges_and_beats_a_larger_one(batch):
    backend = StandInServer().backend()
    found = hardware.compile_batch_for_device(ROWS, backend, effort=0.3)
    edges = set(map(frozenset, backend.coupling_map.get_edges()))
    assert {frozenset(found.placement[w] for w in pair) for pair in found.layout.pairs} <= edges
    assert found.fidelities == pytest.approx(true_fidelities(found, ROWS))
    assert hardware.expected_fidelity(found, backend) > hardware.expected_fidelity(batch, backend)


def test_an_error_rate_and_a_fidelity_each_bound_the_size():
    low, high, enough = (
        hardware.compile_batch_for_device(ROWS[:8], rate, effort=0.2, **goal).cx_count
        for rate, goal in [(1e-4, {}), (0.04, {}), (1e-4, {"fidelity": 0.9})]
    )
    assert max(high, enough) < low


def test_like_is_refused_for_a_device(batch):
    with pytest.raises(ValueError, match="like fixes the layout"):
        hardware.compile_batch_for_device(ROWS, 0.01, like=batch)


def test_strategies_are_compared_on_held_out_rows():
    found = pl_vdsp.compare_data_set(ROWS[:12], ["auto", "mpd"], max_cx=3, effort=0.2)
    auto, mpd = found.runs
    assert (found.learnt_rows, found.held_out_rows, auto.label, auto.cx_count) == (6, 6, "auto", 3)
    assert 0 < auto.infidelity < 1.2 * mpd.infidelity
    assert "measured on 6 others" in str(found)
    with pytest.raises(ValueError, match="at least 4 samples"):
        pl_vdsp.compare_data_set(ROWS[:3])


def test_the_advised_budget_is_enough():
    [budget] = assess_data_set(ROWS, fidelities=[0.99])
    assert compile_batch(ROWS, max_cx=budget.max_cx).fidelities.mean() >= 0.99
    assert compile_batch(ROWS, max_cx=budget.estimate // 2).fidelities.mean() < 0.99
