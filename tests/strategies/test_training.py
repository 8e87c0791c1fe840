from statistics import geometric_mean

import numpy as np
import pytest

from benchmarks.published import paper_strategy, published_rows
from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp_strategies._bfgs import BFGS
from tests.problems import for_most_seeds
from tests.samples import infidelity


def never():
    return False


@pytest.mark.parametrize("most_for_a_matrix", [0, 8], ids=["updates", "matrix"])
def test_a_narrow_valley_is_learnt_and_remembered_between_calls(most_for_a_matrix, monkeypatch):
    monkeypatch.setattr("pl_vdsp_strategies._bfgs._MOST_FOR_A_MATRIX", most_for_a_matrix)
    optimiser, stiffness = BFGS(np.ones(8)), np.logspace(-4, 2, 8)
    for _ in range(30):
        optimiser.minimise(lambda x: (stiffness @ x**2, 2 * stiffness * x), 2, never)
    assert np.abs(optimiser.angles).max() < 1e-6


def test_where_no_step_gains_nothing_moves():
    optimiser = BFGS(np.zeros(2))
    assert not optimiser.minimise(lambda x: ((abs(x) + x / 2).sum(), np.sign(x) + 0.5), 5, never)
    assert not optimiser.angles.any()


def test_a_plateau_is_crossed():
    """Random angles on many qubits begin so: with an infidelity that is nearly flat at 1."""

    def infidelity_of_a_product(x):
        fidelity = np.prod(np.cos(x / 2) ** 2)
        return 1 - fidelity, fidelity * np.tan(x / 2)

    optimiser = BFGS(np.linspace(1.2, 2.0, 16))
    assert infidelity_of_a_product(optimiser.angles)[0] > 1 - 1e-5
    optimiser.minimise(infidelity_of_a_product, 100, never)
    assert optimiser.loss < 1e-8


@pytest.mark.parametrize(
    ("method", "chosen", "most"),
    [
        ("vdsp", [("ricker2d", 8, 2), ("normal2d", 8, 2), ("normal2d", 8, 3)], 0.49),
        ("pqc", [("ricker2d", 8, 3), ("normal2d", 8, 3), ("ricker2d", 12, 4)], 0.69),
        # Random angles on 16 qubits begin with hardly any overlap. Here we only equal the paper.
        ("pqc", [("normal2d", 16, 2)], 1.05),
    ],
)
def test_the_paper_s_rows_are_reached_without_the_polish(method, chosen, most):
    """Any one row may end in a worse local minimum, so the bound is on their geometric mean."""
    rows = {(row.state, row.qubits, row.layers): row for row in published_rows(method)}

    def ratio(row, seed):
        target, strategy = Target.named(row.state, row.qubits), paper_strategy(method, row.layers)
        prep = compile_state(target, strategy=strategy, max_cx=row.cx, seed=seed)
        return max(infidelity(target.state(), prep.circuit) / row.infidelity, 0.1)

    assert for_most_seeds(
        lambda seed: geometric_mean(ratio(rows[key], seed) for key in chosen) < most, seeds=3
    )


@pytest.mark.parametrize(
    ("name", "size"),
    [("global", "layers"), ("pqc", "layers"), ("mpd", "layers"), ("greedy", "gates")],
)
def test_a_given_size_is_as_accurate_whatever_the_goal(name, size):
    target, strategy = Target.named("normal2d", 6), get_strategy(name, **{size: 3}, polish=False)
    loose, tight = (
        compile_state(target, strategy=strategy, effort=0.1, **goal)
        for goal in ({"fidelity": 0.5}, {"max_cx": 100})
    )
    assert loose.infidelity == pytest.approx(tight.infidelity, rel=1e-6)
