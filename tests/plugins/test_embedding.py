import copy
import pickle
from functools import partial

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
import torch
from cachetools import LRUCache

import pl_vdsp
from pl_vdsp import ConvergenceWarning, VDSPEmbedding
from pl_vdsp._batch.sample import Sample
from pl_vdsp._compile.stages import prepare
from pl_vdsp._embedding import cache
from tests.conformance import assert_conforms
from tests.embeddings import count_cz, random_rows, run, unit

pytestmark = pytest.mark.filterwarnings("error::pl_vdsp.ConvergenceWarning")
Precise = partial(VDSPEmbedding, fidelity=1)
ROWS = unit(random_rows((3, 8)))
COMPLEX = unit(random_rows((3, 4), is_complex=True))
SPECIAL = {
    "product": (np.kron([0.6, 0.8], np.kron([1, -1], [0, 1])), 0),
    "uniform": (np.ones(8), 0),
    "GHZ": (np.eye(8)[[0, 7]].sum(axis=0), 2),
    "W": (np.eye(8)[[1, 2, 4]].sum(axis=0), 3),
}


def assert_as_exact(apply, wires, **options):
    ours, exact = (
        run(partial(apply, embed), wires, **options) for embed in (Precise, qml.AmplitudeEmbedding)
    )
    assert qml.math.shape(ours) == qml.math.shape(exact)
    np.testing.assert_allclose(ours, exact, atol=2e-6)
    return ours


@pytest.fixture
def fits(monkeypatch):
    """An empty cache, and a list that grows with each fit or compilation."""
    calls, fit = [], Sample.fit
    monkeypatch.setattr(cache, "_fits", LRUCache(cache.MAX_BYTES, cache._fits.getsizeof))
    monkeypatch.setattr(Sample, "fit", lambda *a, **k: calls.append(1) or fit(*a, **k))
    monkeypatch.setattr(
        "pl_vdsp._embedding.embed.prepare", lambda *a: calls.append(1) or prepare(*a)
    )
    return calls


@pytest.mark.parametrize(
    "convert", [np.array, np.ndarray.tolist, qml.numpy.array, torch.tensor, jax.numpy.array]
)
@pytest.mark.parametrize("rows", [ROWS[0], ROWS, ROWS[:1], COMPLEX[0], COMPLEX], ids=np.shape)
def test_each_interface_gives_the_exact_state(convert, rows):
    wires = range(rows.shape[-1].bit_length() - 1)
    ours = assert_as_exact(lambda embed: embed(convert(rows), wires), wires)
    assert isinstance(ours, torch.Tensor) == (convert is torch.tensor)


@pytest.mark.parametrize("pad_with", [0, 0.3, 1j])
def test_padding_normalises(pad_with):
    assert_as_exact(lambda embed: embed(ROWS[:, :3] + 0j, [0, 1], pad_with=pad_with), 2)


def test_uint8_pixels_do_not_overflow():
    pixels = np.array([200, 100, 50, 25], dtype=np.uint8)
    for features in pixels, pixels[None], torch.tensor(pixels):
        state = run(partial(Precise, features, [0, 1], normalize=True), 2)
        np.testing.assert_allclose(np.ravel(state), unit(pixels), atol=2e-6)


@pytest.mark.parametrize("convert", [np.array, torch.tensor, jax.numpy.array])
def test_float32_data_can_be_sampled(convert):
    @qml.set_shots(20_000)
    @qml.qnode(qml.device("default.qubit", seed=0))
    def circuit(features):
        Precise(features, range(3))
        return qml.probs()

    np.testing.assert_allclose(circuit(convert(ROWS.astype("f"))), ROWS**2, atol=0.02)


@pytest.mark.parametrize("features", [[-1, 0], [0, 1j], [[-1, 0], [0, -1j], [0.6, 0.8j]]])
def test_a_basis_state_keeps_its_phase(features):
    assert_as_exact(lambda embed: embed(features, 0), 1)


@pytest.mark.parametrize("features", [COMPLEX[0], -ROWS[0, :4]])
def test_the_phase_is_right_under_ctrl_and_adjoint(features):
    def apply(embed):
        qml.Hadamard(0)
        qml.ctrl(Precise, 0)(features, [1, 2], normalize=True)

    def undo():
        qml.AmplitudeEmbedding(features, [0, 1], normalize=True)
        qml.adjoint(Precise)(features, [0, 1], normalize=True)

    expected = unit([1, 0, 0, 0, *unit(features)])
    np.testing.assert_allclose(run(partial(apply, Precise), 3), expected, atol=2e-6)
    np.testing.assert_allclose(run(undo, 2), [1, 0, 0, 0], atol=2e-6)


@pytest.mark.parametrize(
    ("wires", "device"), [([2, 1, 0], 3), (["c", "a", "b"], ["a", "b", "c"]), ([3, 0, 2], 4)]
)
def test_any_wires_in_any_order(wires, device):
    assert_as_exact(lambda embed: embed(ROWS, wires), device)


def test_a_swap_test_between_two_batched_registers():
    def apply():
        Precise(COMPLEX, [1, 2])
        Precise(COMPLEX[::-1], [3, 4])
        qml.Hadamard(0), qml.CSWAP([0, 1, 3]), qml.CSWAP([0, 2, 4]), qml.Hadamard(0)

    expected = np.abs((COMPLEX.conj() * COMPLEX[::-1]).sum(axis=1)) ** 2
    found = run(apply, 5, measure=lambda: qml.expval(qml.Z(0)))
    np.testing.assert_allclose(found, expected, atol=2e-6)


def test_a_batch_after_other_gates_is_applied():
    state = run(lambda: (qml.X(0), Precise(ROWS, [1, 2, 3])), 4)
    np.testing.assert_allclose(state, np.hstack([0 * ROWS, ROWS]), atol=2e-6)


def test_a_torch_batch_that_needs_padding_runs_on_lightning():
    features = torch.tensor(ROWS[:, :5], dtype=torch.float32)
    apply = lambda embed: embed(features.double(), range(3), pad_with=0.0)  # noqa: E731
    ours = run(partial(Precise, features, range(3), pad_with=0), 3, "lightning.qubit")
    np.testing.assert_allclose(ours, run(partial(apply, qml.AmplitudeEmbedding), 3), atol=2e-6)


def test_a_mostly_zero_image_on_default_mixed():
    image = np.zeros(16)
    image[[5, 10]] = 3, 4
    apply = lambda embed: embed(image, range(4), normalize=True)  # noqa: E731
    assert_as_exact(apply, 4, device="default.mixed", measure=qml.probs)


@pytest.mark.parametrize("name", SPECIAL)
def test_special_states_are_exact_with_no_needless_gate(name):
    state, cx_count = unit(SPECIAL[name][0]), SPECIAL[name][1]
    for features in state, np.stack([state, -state]):
        assert_as_exact(lambda embed: embed(features, range(3)), 3)  # noqa: B023
        assert Precise(features, range(3)).cx_count == cx_count
        assert VDSPEmbedding(features, range(3), max_cx=20).cx_count == cx_count


@pytest.mark.parametrize("scale", [1e-200, 1e200, 5e-324])
def test_extreme_scales(scale):
    features = np.array([1.0, 2, 3, -4])
    state = run(partial(Precise, [features * scale, features], [0, 1], normalize=True), 2)
    np.testing.assert_allclose(state, unit([features] * 2), atol=2e-6)


def test_a_sparse_row_is_one_state():
    state = run(partial(Precise, scipy.sparse.csr_matrix(ROWS[:1]), range(3)), 3)
    np.testing.assert_allclose(state, ROWS[0], atol=2e-6)


@pytest.mark.parametrize(
    ("features", "options", "message"),
    [
        ([0, 0, 0, 0], {"normalize": True}, "feature vector is all zero"),
        ([[1, 0, 0, 0], [0, 0, 0, 0]], {}, "Row 1 of the features is all zero"),
        ([[1, 0, 0, 0], [0, np.nan, 0, 0]], {}, "Row 1 of the features has nan at index 1"),
        ([[1, 0, 0, 0], [1, 0]], {}, "ragged"),
        ([1] * 5, {"pad_with": 0}, "length 4 or less on 2 wires, got length 5. Use 3 wires"),
        ([1, 0, 0], {}, "got length 3. Pass pad_with"),
        ([1, 1, 1, 1], {}, "norm 1.0, got norm 2. Pass normalize=True"),
        (np.ones((2, 2, 2)), {}, r"got shape \(2, 2, 2\)"),
        ([], {"pad_with": 1}, r"got shape \(0,\)"),
        ([1], {"pad_with": [1, 2]}, "pad_with must be one number"),
        ([1, 0, 0, 0], {"fidelity": 99}, "got 99"),
        ([1, 0, 0, 0], {"strategy": "best"}, "No strategy is named 'best'"),
    ],
)
def test_bad_input(features, options, message):
    with pytest.raises(ValueError, match=message):
        VDSPEmbedding(features, [0, 1], **options)


def test_without_validation_the_state_is_normalised():
    state = run(partial(Precise, [3, 4], 0, validate_norm=False), 1)
    np.testing.assert_allclose(state, [0.6, 0.8])


def test_rows_whose_gates_differ_are_said_to_depend_on_their_batch():
    with pytest.warns(UserWarning, match="'greedy' gave these rows different gates.*like="):
        test_every_row_of_a_mixed_batch_meets_the_goal("greedy")


@pytest.mark.parametrize("strategy", ["auto", "mpd"])
def test_every_row_of_a_mixed_batch_meets_the_goal(strategy):
    rows = unit([*random_rows((2, 16)), np.eye(16)[[0, 12]].sum(axis=0), 1j ** np.arange(16)])
    apply = partial(VDSPEmbedding, rows, range(4), fidelity=0.95, strategy=strategy, effort=0.3)
    assert ((rows.conj() * run(apply, 4)).sum(axis=1).real ** 2 >= 0.95).all()


def test_a_batch_of_wide_smooth_rows_meets_its_goal():
    x, y = np.meshgrid(*[np.linspace(-1, 1, 64)] * 2)
    rows = unit([np.exp(-4 * (x - c) ** 2 - 4 * y**2 - c * x * y).ravel() for c in (0.1, 0.4, 0)])
    op = VDSPEmbedding(rows, range(12), fidelity=0.999, effort=0.3)
    assert op.cx_count <= 42
    states = run(partial(qml.apply, op), 12)
    assert ((rows * states).sum(axis=1).real ** 2 >= 0.999).all()
    cache._fits.clear()
    alone = partial(VDSPEmbedding, rows[2:], range(12), fidelity=0.999, effort=0.3)
    np.testing.assert_allclose(run(alone, 12), states[2:], atol=1e-12)


def test_the_budget_wins_and_a_miss_warns_each_time():
    for _ in range(2):
        with pytest.warns(
            ConvergenceWarning, match="missed by 3 of 3 rows.*max_cx .now 1"
        ) as caught:
            op = Precise(ROWS, range(3), max_cx=1)
        assert caught[0].filename == __file__
        assert op.cx_count == count_cz([op]) == 1


def test_a_row_is_embedded_alike_in_any_company(fits):
    rows = unit([np.ones(16), *random_rows((3, 16))])
    together = run(partial(VDSPEmbedding, rows, range(4), fidelity=0.9), 4)
    cache._fits.clear()
    for row, state in zip(rows, together, strict=True):
        alone = run(partial(VDSPEmbedding, row[None], range(4), fidelity=0.9), 4)
        np.testing.assert_allclose(alone[0], state, atol=1e-12)


@pytest.mark.parametrize("strategy", ["auto", "mpd"])
def test_a_second_epoch_compiles_nothing_however_it_is_shuffled(fits, strategy):
    rows, embed = (
        unit(random_rows((6, 8))),
        partial(VDSPEmbedding, wires=range(3), strategy=strategy),
    )
    embed(rows[:3]), embed(rows[3:]), embed(rows[0])
    first_epoch = len(fits)
    embed(rows[[5, 0, 3]]), embed(torch.tensor(rows[[1, 4, 2]])), embed(list(rows[0]))
    assert len(fits) == first_epoch > 0
    rows[0] = rows[0, ::-1].copy()
    embed(rows)
    assert len(fits) > first_epoch


def test_the_cache_is_bounded_and_a_larger_batch_still_works(monkeypatch):
    monkeypatch.setattr(cache, "_fits", LRUCache(2500, cache._fits.getsizeof))
    assert_as_exact(lambda embed: embed(unit(random_rows((5, 4))), [0, 1]), 2)
    assert len(cache._fits) == 2


def test_like_gives_the_circuits_of_that_batch():
    batch = pl_vdsp.compile_batch(random_rows((5, 16)), max_cx=4)
    rows = unit(random_rows((2, 16), seed=1))
    op = VDSPEmbedding(rows, range(4), like=batch)
    np.testing.assert_allclose(op.data[0], pl_vdsp.compile_batch(rows, like=batch).angles)
    with pytest.raises(ValueError, match="real data"):
        VDSPEmbedding(rows + 1j * rows[::-1], range(4), like=batch, normalize=True)


@pytest.mark.parametrize("features", [ROWS[0], ROWS[:1]], ids=np.shape)
def test_pennylane_rebuilds_it_without_compiling(fits, features):
    op = VDSPEmbedding(features, range(3))
    cache._fits.clear(), fits.clear()
    assert_conforms(op, skip_differentiation=features.ndim > 1)
    rebound = qml.ops.functions.bind_new_parameters(op, op.data)
    assert op == rebound == copy.deepcopy(op) == pickle.loads(pickle.dumps(op))
    assert op.map_wires({0: "a"}).wires.tolist() == ["a", 1, 2]
    assert not fits
