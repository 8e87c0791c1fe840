import pytest
import torch

from benchmarks.published import paper_strategy, published_rows
from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp_strategies._bfgs import BFGS
from tests.samples import infidelity


def never():
    return False


def test_a_narrow_valley_is_learnt_and_remembered_between_calls():
    angles, stiffness = torch.nn.Parameter(torch.ones(8).double()), torch.logspace(-4, 2, 8)
    optimiser = BFGS(angles)
    for _ in range(30):
        optimiser.minimise(lambda: (stiffness * angles**2).sum(), 2, never)
    assert angles.abs().max() < 1e-6


def test_where_no_step_gains_nothing_moves():
    angles = torch.nn.Parameter(torch.zeros(2).double())
    kink = lambda: (angles.abs() + angles / 2).sum()  # noqa: E731
    assert not BFGS(angles).minimise(kink, 5, never)
    assert not angles.any()


@pytest.mark.parametrize(
    ("state", "method", "layers", "effort"),
    [
        ("normal2d", "vdsp", 2, 0.25),
        ("normal2d", "pqc", 4, 0.25),
        ("ricker2d", "vdsp", 5, 1),
        ("ricker2d", "pqc", 5, 1),
    ],
)
def test_a_row_of_the_paper_is_matched_without_the_polish(state, method, layers, effort):
    [row] = [row for row in published_rows(method) if row[:4] == (state, 6, method, layers)]
    target = Target.named(row.state, row.qubits)
    prep = compile_state(target, strategy=paper_strategy(method, layers), effort=effort)
    assert prep.cx_count <= row.cx
    assert infidelity(target.state(), prep.circuit) < row.infidelity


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
