"""Filling the front, and lowering the depth. Losses are checked by the plain simulator."""

import math
from functools import partial

import numpy as np
import pytest

from pl_vdsp._search.depth import DepthAnnealer
from pl_vdsp._search.front import fill_front, fill_gaps
from pl_vdsp._search.start import Builder, Start
from pl_vdsp._starts.layers import mpd_layers
from tests.dense_algebra import random_state
from tests.problems import builder_of, first_finished, for_most_seeds, problem_of
from tests.samples import infidelity, smooth_state


def test_every_smaller_size_gets_an_entry_with_its_true_loss():
    vector = smooth_state(6)
    builder = builder_of(problem := problem_of(vector, max_cx=12))
    top = builder.tuned(first_finished(mpd_layers, problem)).num_gates
    fill_front(builder.space, builder.archive, 1e-12, builder.rng, work=1e8, trials_a_gate=2)
    for size in range(top):
        entry = builder.archive.at(size)
        true = infidelity(vector, entry.circuits()[0])
        assert true == pytest.approx(-math.expm1(-entry.loss), abs=1e-5)


def test_a_wide_gap_in_the_front_is_filled_by_building_the_start_again():
    builder = builder_of(problem := problem_of(random_state(6), fidelity=1 - 1e-6))
    builder.product()
    top = builder.tuned(first_finished(mpd_layers, problem)).num_gates
    for_a_loss = partial(Builder, "layers", problem, builder.space, allowance=1e9)
    fill_gaps(builder.archive, Start("layers", mpd_layers), for_a_loss, builder.goal_loss)
    assert any(0 < entry.num_gates < top for entry in builder.archive.front())


def test_the_depth_falls_while_the_goal_stays_met():
    vector = smooth_state(8)
    staircases = first_finished(mpd_layers, problem_of(vector, fidelity=0.9999))
    start = builder_of(problem_of(vector, minimize="depth")).tuned(staircases)

    def is_lowered(seed):
        annealer = DepthAnnealer(start, 0.01, np.random.default_rng(seed))
        for _ in range(3):
            annealer.run(1e8)
        [circuit] = annealer.archive.leader(0.01).circuits()
        assert infidelity(vector, circuit) <= 0.01
        return circuit.layout.depth <= start.depth - 3

    assert for_most_seeds(is_lowered)
