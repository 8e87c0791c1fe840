import numpy as np
import pytest

from pl_vdsp import Circuit
from pl_vdsp._batch.like import read_request
from pl_vdsp._embedding.embed import embed, fixed_layout
from tests.embeddings import random_rows
from tests.plain_circuits import dense_state

ROWS = np.array([np.eye(8)[3], np.ones(8), random_rows(8)])


def request_for(**options):
    defaults = {"fidelity": None, "max_cx": None, "strategy": "auto", "like": None}
    return read_request(3, seed=0, effort=1.0, **defaults | options)


def states(found):
    return [dense_state(Circuit(found.layout, angles)) for angles in found.angles]


@pytest.mark.parametrize("is_trainable", [False, True])
@pytest.mark.parametrize("max_cx", [0, 1, 50])
def test_padding_onto_the_fixed_layout_changes_no_state(max_cx, is_trainable, is_complex):
    request = request_for(max_cx=max_cx)
    layout = fixed_layout(3, request, None, is_complex)
    free, fixed = (
        embed(ROWS, request, None, is_searched=False, is_trainable=is_trainable, onto=onto)
        for onto in (None, layout)
    )
    assert fixed.layout == layout
    assert layout.cx_count <= max_cx
    np.testing.assert_allclose(states(fixed), states(free), atol=1e-12)


@pytest.mark.parametrize("options", [{"fidelity": 0.9}, {"max_cx": 3, "strategy": "mpd"}])
def test_no_layout_is_fixed_where_the_values_decide(options):
    assert fixed_layout(3, request_for(**options), None, False) is None


def test_several_costs_are_pulled_back_as_each_alone():
    found = embed(
        random_rows((2, 8)), request_for(max_cx=1), None, is_searched=False, is_trainable=True
    )
    slopes = random_rows((2, 3, found.layout.num_angles))
    alone = [found.pull_back(slopes[:, cost]) for cost in range(3)]
    np.testing.assert_allclose(found.pull_back(slopes), np.stack(alone, axis=1), atol=1e-8)
