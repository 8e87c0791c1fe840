"""Batches for a chip, in another order, within a depth, and with free phases."""

import pickle

import numpy as np
import pytest

import pl_vdsp
from pl_vdsp import ConvergenceWarning, VDSPEmbedding, compile_batch
from tests.embeddings import overlaps, random_rows, run, unit
from tests.plain_circuits import dense_state

pytestmark = pytest.mark.filterwarnings("error::pl_vdsp.ConvergenceWarning")
ROWS = random_rows((6, 16))
# In each row only wires 0 and 3 are entangled, and wires 1 and 2.
CROSSED = np.einsum("rad,rbc->rabcd", *random_rows((2, 8, 2, 2))).reshape(8, 16)


def assert_honest(batch, rows):
    np.testing.assert_allclose(overlaps(batch, rows), np.sqrt(batch.fidelities), atol=1e-9)


def nodes_joined(batch):
    return {tuple(sorted(batch.placement[wire] for wire in pair)) for pair in batch.layout.pairs}


@pytest.mark.parametrize(
    ("options", "edges"),
    [
        ({"reorder": True}, {(0, 1), (1, 2), (2, 3)}),
        ({"coupling": "all"}, {(0, 3), (1, 2)}),
        ({"coupling": [(9, 4), (4, 7), (7, 2), (2, 5)], "reorder": True}, None),
    ],
)
def test_the_wires_that_belong_together_are_joined_and_like_keeps_that(options, edges, tmp_path):
    options = options | {"fidelity": 1, "effort": 0.3, "checkpoint": tmp_path / "work"}
    train = compile_batch(CROSSED[:5], **options)
    assert train.cx_count == 2
    assert nodes_joined(train) <= (edges or set(train.coupling))
    assert_honest(train, CROSSED[:5])
    assert compile_batch(CROSSED[:5], **options) == train

    train.save(tmp_path / "train.npz")
    test = compile_batch(CROSSED[5:], like=pl_vdsp.load(tmp_path / "train.npz"), fidelity=1)
    assert (test.coupling, test.order) == (train.coupling, train.order)
    assert test.placement == train.placement
    assert_honest(test, CROSSED[5:])

    op = pickle.loads(pickle.dumps(VDSPEmbedding(unit(CROSSED[5:]), range(4), like=train)))
    assert op.hyperparameters["placement"] == train.template().hyperparameters["placement"]
    np.testing.assert_allclose(run(op.queue, 4), unit(CROSSED[5:]), atol=2e-6)


@pytest.mark.parametrize("max_depth", [None, 4])
def test_a_star_has_no_path_and_still_serves(max_depth):
    star = {(0, 2), (1, 2), (2, 3)}
    found = compile_batch(ROWS, coupling=star, fidelity=0.85, max_depth=max_depth, effort=0.2)
    assert nodes_joined(found) <= star
    assert found.depth <= (max_depth or 6)
    assert_honest(found, ROWS)


def test_the_depth_wins_over_the_goal():
    with pytest.warns(ConvergenceWarning, match=r"Raise max_depth \(now 2\)"):
        assert compile_batch(ROWS, max_depth=2, effort=0.2).depth == 2


def test_free_phases_match_the_probabilities_better_and_embed_nothing():
    def classical(batch, rows):
        states = np.array([dense_state(sample.circuit) for sample in batch])
        return np.abs(states * unit(rows)).sum(axis=1) ** 2

    rows = np.abs(ROWS)
    fixed, free = (compile_batch(rows, max_cx=3, phases=p, effort=0.3) for p in ("fixed", "free"))
    np.testing.assert_allclose(classical(free, rows), free.fidelities, atol=1e-10)
    assert free.infidelities.mean() < 0.7 * (1 - classical(fixed, rows).mean())
    more = compile_batch(rows := random_rows((3, 16), is_complex=True), like=free)
    assert more.phases == more[0].phases == "free"
    np.testing.assert_allclose(classical(more, rows), more.fidelities, atol=1e-10)
    with pytest.raises(ValueError, match="match only probabilities"):
        VDSPEmbedding(unit(rows), range(4), like=free)


def test_choosing_the_layout_shows_its_progress():
    shares = []
    compile_batch(ROWS, max_cx=2, effort=0.1, layout_progress=shares.append)
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert len(set(shares)) > 5
