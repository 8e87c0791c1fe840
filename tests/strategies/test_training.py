import statistics

import pytest
import torch

from benchmarks.published import paper_strategy, published_rows
from pl_vdsp import Target, compile_state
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


@pytest.mark.parametrize("method", ["vdsp", "pqc"])
def test_small_rows_of_the_paper_are_matched_without_the_polish(method):
    ratios = []
    for row in published_rows(method):
        if row.qubits == 6 and row.layers in (2, 3, 4):
            target = Target.named(row.state, row.qubits)
            prep = compile_state(target, strategy=paper_strategy(method, row.layers), effort=0.25)
            assert prep.cx_count <= row.cx
            ratios.append(infidelity(target.state(), prep.circuit) / row.infidelity)
    print(ratios)
    assert statistics.geometric_mean(ratios) < 1
