import warnings
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pennylane as qml
import pytest
import scipy.sparse
import torch

import pl_vdsp
from pl_vdsp import ConvergenceWarning, compile_batch
from pl_vdsp._batch import rows as rows_module
from tests.embeddings import count_cz, overlaps, random_rows, run, unit
from tests.problems import for_most_seeds

pytestmark = pytest.mark.filterwarnings("error::pl_vdsp.ConvergenceWarning")
ROWS = random_rows((30, 16))


@pytest.fixture(scope="module")
def batch():
    return compile_batch(ROWS, max_cx=4, effort=0.2)


def assert_honest(batch, rows):
    found = overlaps(batch, rows)
    np.testing.assert_allclose(found, np.sqrt(batch.fidelities), atol=1e-9)


def test_the_budget_is_kept_and_the_fidelities_and_phases_are_true(batch):
    assert batch.cx_count == count_cz([batch.template()]) == 4
    assert batch.angles.shape == (30, batch.layout.num_angles)
    assert batch.layout.is_chain
    assert batch.fidelities.mean() > 0.85
    assert_honest(batch, ROWS)
    states = run(lambda: batch.template(list("abcd")), list("abcd"))
    np.testing.assert_allclose((states * unit(ROWS)).sum(axis=1) ** 2, batch.fidelities)


@pytest.mark.parametrize("strategy", ["auto", "mpd"])
@pytest.mark.parametrize("is_complex", [False, True])
def test_a_fidelity_is_met_on_average(strategy, is_complex):
    rows = random_rows((6, 16), is_complex=is_complex)
    # Layers come five CX at a time, and one of the complex rows alone takes three for 0.95.
    most = 5 if strategy == "auto" else 15 if is_complex else 10

    def is_small(seed):
        found = compile_batch(rows, fidelity=0.9, strategy=strategy, seed=seed, workers=1)
        assert found.converged
        assert found.fidelities.mean() >= 0.9
        assert_honest(found, rows)
        return found.cx_count <= most

    assert for_most_seeds(is_small)


def test_the_layout_grows_for_a_hard_row_that_no_probe_saw(monkeypatch):
    monkeypatch.setattr("pl_vdsp._batch.subset._VALIDATION_ROWS", 0)
    rows = np.tile(np.eye(8)[1], (200, 1))
    rows[77] = random_rows(8)
    totals = []
    found = compile_batch(rows, fidelity=1, effort=0.2, progress=lambda *done: totals.append(done))
    assert totals.count((200, 200)) > 1
    assert found.infidelities[77] < 1e-9


def test_the_layout_follows_the_data():
    pairs, singles = random_rows((6, 4)), random_rows((6, 2), seed=1)
    left, right = (
        np.einsum("ri,rj->rij", *parts) for parts in [(pairs, singles), (singles, pairs)]
    )
    assert compile_batch(left, fidelity=1).layout.pairs == ((0, 1),)
    assert compile_batch(right, max_cx=50).layout.pairs == ((1, 2),)
    assert compile_batch(singles).cx_count == 0


def test_a_miss_warns_and_keeps_to_the_budget():
    with pytest.warns(ConvergenceWarning, match=r"mean fidelity 0.99 was missed.*max_cx \(now 1\)"):
        found = compile_batch(ROWS[:4], fidelity=0.99, max_cx=1, effort=0.1)
    assert (found.converged, found.cx_count) == (False, 1)


def test_images_are_padded_axis_by_axis():
    images = np.random.default_rng(0).integers(100, 256, (3, 3, 3), dtype=np.uint8)
    found = compile_batch(images, max_cx=2, effort=0.1)
    assert found[0].shape == (4, 4)
    assert_honest(found, np.pad(images, [(0, 0), (0, 1), (0, 1)]))


def test_rows_that_are_real_up_to_a_phase_need_no_rz():
    rows = ROWS[:3, :4] * np.array([[1], [1j], [np.exp(2j)]])
    found = compile_batch(rows, fidelity=1)
    assert not found.layout.is_complex
    assert_honest(found, rows)


def test_wide_rows_are_fitted_as_matrix_product_states():
    grid = np.linspace(-1, 1, 2**15)
    rows = np.exp(-((grid - np.array([[0.1], [0.2], [0.3]])) ** 2) * 4)
    found = compile_batch(rows, strategy="mpd", fidelity=0.99, effort=0.05)
    assert found.converged
    assert_honest(found[:1], rows[:1])


def test_new_samples_go_onto_the_same_layout(batch):
    fresh = random_rows((60, 4, 4), seed=1)
    found = compile_batch(fresh, like=batch[:1])
    assert found.layout == batch.layout
    assert found.fidelities.mean() > batch.fidelities.mean() - 0.04
    assert_honest(found, fresh)
    assert np.array_equal(compile_batch(fresh[4:6], like=batch).angles, found.angles[4:6])


@pytest.mark.parametrize(
    "convert", [np.ndarray.tolist, list, torch.tensor, scipy.sparse.coo_array, np.asfortranarray]
)
def test_any_container_gives_the_same_batch(batch, convert):
    assert compile_batch(convert(ROWS[:3]), like=batch) == compile_batch(ROWS[:3], like=batch)


def test_the_result_is_the_same_for_any_workers(batch):
    assert compile_batch(ROWS, max_cx=4, effort=0.2, workers=1) == batch
    with ThreadPoolExecutor(3) as executor:
        assert compile_batch(ROWS, max_cx=4, effort=0.2, executor=executor) == batch


def test_threads_leave_the_warning_filters_as_they_were():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: compile_batch(ROWS[k:], max_cx=2, effort=0.1, workers=1), range(4)))
    assert [each for each in warnings.filters if each[2] is ConvergenceWarning] == [
        each for each in before if each[2] is ConvergenceWarning
    ]


def test_an_array_on_disk_is_read_in_pieces(batch, tmp_path, monkeypatch):
    class Watched(np.memmap):
        def __getitem__(self, key):
            sizes.append(np.size(piece := super().__getitem__(key)))
            return np.asarray(piece)

    monkeypatch.setattr(rows_module, "PIECE_VALUES", 64)
    np.save(tmp_path / "rows.npy", ROWS)
    sizes, mapped = [], np.load(tmp_path / "rows.npy", mmap_mode="r").view(Watched)
    assert np.array_equal(compile_batch(mapped, like=batch, effort=0.2).angles, batch.angles)
    assert max(sizes) == 64


def test_bad_rows_are_named_before_any_work_or_else_skipped(batch):
    rows = ROWS[:6].copy()
    rows[1], rows[4, 7] = 0, np.nan
    with pytest.raises(ValueError, match=r"Row 1 is all zero.* 2 bad rows: 1, 4\. Pass skip_bad"):
        compile_batch(rows, progress=pytest.fail)
    with pytest.raises(ValueError, match="Row 2 has nan at index 7"):
        compile_batch(rows[2:])
    found = compile_batch(rows, like=batch, skip_bad=True)
    assert (found.skipped, found.indices.tolist()) == ((1, 4), [0, 2, 3, 5])
    assert_honest(found, rows[found.indices])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([[1, 2], [3, 4], [5]], {}, r"ragged.*item 2 has shape \(1,\)"),
        ([1, 2], {}, "use compile_state"),
        (np.empty((0, 4)), {}, r"got shape \(0, 4\)"),
        ([[0, 0]], {"skip_bad": True}, "No row is left"),
        ("rows.npy", {}, "mmap_mode"),
        ([["a", "b"]], {}, "must be numbers"),
        (np.broadcast_to(1.0, (2, 2**27)), {}, "past the limit"),
        (ROWS, {"max_cx": -1}, "max_cx must be 0 or more"),
        (ROWS, {"workers": 0}, "workers must be 1 or more"),
        (ROWS, {"executor": "dask"}, "Executor or a Dask Client"),
        (ROWS, {"like": "train.npz"}, "like must be a Batch"),
        (ROWS, {"phases": "none"}, "phases must be"),
        (ROWS, {"coupling": [(0, 1), (2, 3)]}, "disconnected"),
        (np.ones((1, 2**21)), {"phases": "free"}, "up to 20 qubits"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compile_batch(rows, **options)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (np.ones((2, 17)), {}, "on 4 qubits, and these samples take 5"),
        (np.ones((2, 3, 3)), {}, "would land on other amplitudes"),
        (ROWS + 1j * ROWS[::-1], {}, "from real data"),
        (ROWS, {"max_cx": 3}, "like has 4 CX"),
        (ROWS, {"max_cx": 20}, "max_cx=20 cannot be spent"),
        (ROWS, {"max_depth": 1}, "past max_depth=1"),
        (ROWS, {"phases": "free"}, "like has phases='fixed'"),
        (ROWS, {"coupling": "all"}, "another coupling"),
        (ROWS, {"strategy": "mpd"}, "like fixes the layout"),
    ],
)
def test_what_does_not_suit_like_is_refused(batch, rows, options, message):
    with pytest.raises(ValueError, match=message):
        compile_batch(rows, like=batch, **options)


@pytest.mark.parametrize(
    "key", [slice(2, 9, 3), [8, 2], np.arange(30) % 9 == 1, torch.tensor([3, 1]), range(2), []]
)
def test_a_batch_slices(batch, key):
    part, indices = batch[key], np.arange(30)[key]
    assert np.array_equal(part.indices, indices)
    assert np.array_equal(part.angles, batch.angles[indices])
    assert np.array_equal(part.fidelities, batch.fidelities[indices])
    assert f"Batch of {len(indices)}" in repr(part)


def test_one_index_gives_a_preparation(batch):
    assert isinstance(batch[-1], pl_vdsp.Preparation)
    assert batch[-1] == batch[np.int64(29)] == batch[torch.tensor(29)]
    for key in 30, (0, 1):
        with pytest.raises(IndexError):
            batch[key]


def test_a_batch_feeds_a_data_loader(batch):
    data = torch.utils.data.StackDataset(batch, torch.arange(30))
    angles, labels = next(iter(torch.utils.data.DataLoader(data, batch_size=7, shuffle=True)))
    states = run(lambda: batch.template(angles=angles), 4)
    np.testing.assert_allclose(states, run(batch[labels].template, 4), atol=1e-12)


def test_the_angles_work_under_jit_and_vmap(batch):
    @qml.qnode(qml.device("default.qubit"))
    def circuit(angles):
        batch.template(angles=angles)
        return qml.probs(0)

    compiled = jax.jit(jax.vmap(circuit))
    np.testing.assert_allclose(compiled(batch.angles), circuit(batch.angles), atol=1e-5)
