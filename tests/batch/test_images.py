"""Data sets of images, with their labels."""

import numpy as np
import pytest
from PIL import Image

import pl_vdsp
from pl_vdsp import Target, compile_batch
from pl_vdsp._batch.rows import Rows
from tests.embeddings import overlaps

IMAGES = np.random.default_rng(0).integers(256, size=(4, 2, 3), dtype=np.uint8)
IMAGES[0] = 0
CHEAP = {"max_cx": 3, "effort": 0.1, "workers": 1}
FRQI = {"representation": "frqi", "pixel_order": "z"}


class Pairs:
    """As a torch ``Dataset`` is: single items by number, with the channel first."""

    def __len__(self):
        return len(IMAGES)

    def __getitem__(self, index):
        assert isinstance(index, int)
        return IMAGES[index][None] / 255, "abcd"[index]


@pytest.fixture(scope="module")
def batch():
    return compile_batch(Pairs(), **FRQI, **CHEAP)


def test_the_circuits_prepare_the_represented_images(batch):
    targets = np.array([Target.from_image(image, **FRQI).state() for image in IMAGES])
    np.testing.assert_allclose(overlaps(batch, targets) ** 2, batch.fidelities, atol=1e-10)
    np.testing.assert_allclose(overlaps(batch, batch.states()), 1, atol=1e-10)
    assert batch.labels.tolist() == list("abcd")
    assert batch.images().shape == IMAGES.shape
    np.testing.assert_allclose(batch.images()[0], 0, atol=1e-3)
    np.testing.assert_allclose(batch.images()[2], batch[2].image(), atol=1e-12)


def test_like_remembers_the_representation_also_from_a_file(batch, tmp_path):
    batch.save(tmp_path / "saved.npz")
    like = pl_vdsp.load(tmp_path / "saved.npz")
    assert like == batch
    again = compile_batch(IMAGES, like=like, workers=1)
    assert (again.representation, again.pixel_order, again.labels) == ("frqi", "z", None)
    assert again.infidelities.mean() <= 1.05 * batch.infidelities.mean()
    with pytest.raises(ValueError, match="like has pixel_order='z'"):
        compile_batch(IMAGES, like=like, pixel_order="rows")


def test_a_checkpoint_knows_the_representation(batch, tmp_path):
    compile_batch(IMAGES[1:2] / 255, checkpoint=tmp_path, **CHEAP)
    with pytest.raises(ValueError, match="with pixel_order='rows'"):
        compile_batch(IMAGES[1:2] / 255, checkpoint=tmp_path, pixel_order="z", **CHEAP)


def test_labels_follow_skipped_rows():
    assert Rows.scan(IMAGES, True, labels=[5, 6, 7, 8]).labels.tolist() == [6, 7, 8]
    with pytest.raises(ValueError, match="each of the 4 samples"):
        Rows.scan(IMAGES, True, labels=[6, 7, 8])


def test_each_image_of_a_list_has_its_own_white():
    rows = Rows.scan([IMAGES[1], IMAGES[1] / 255], False, **FRQI)
    first, second = rows.read(rows.usable)
    np.testing.assert_array_equal(first, second)


def test_a_pixel_out_of_range_names_its_row():
    with pytest.raises(ValueError, match=r"Row 1 has the pixel .* out of the range"):
        compile_batch(IMAGES.astype(float), skip_bad=True, **FRQI)


@pytest.mark.parametrize("options", [{"pixel_order": "z"}, {"enlarge": True}])
@pytest.mark.parametrize("dtype", [float, np.float32, int])
def test_amplitudes_may_run_from_0_to_255_in_any_type(options, dtype):
    pictures = np.random.default_rng(0).integers(256, size=(2, 3, 5), dtype=np.uint8)
    expected, found = (Rows.scan(x, False, **options) for x in (pictures, pictures.astype(dtype)))
    np.testing.assert_allclose(found.read(found.usable), 255 * expected.read(expected.usable))
    np.testing.assert_allclose(found.norms, expected.norms)


def test_each_picture_of_a_stack_is_enlarged_as_pillow_would_alone():
    levels = np.random.default_rng(0).integers(256, size=(2, 3, 5), dtype=np.uint8)
    pictures = [levels[0], (levels[0] / 300).astype(np.float32), levels[1]]
    resized = [Image.fromarray(p).resize((8, 4), Image.Resampling.BILINEAR) for p in pictures]
    whites = np.array([255, 1, 255])[:, None, None]
    found = Rows.scan(np.array(pictures) / whites, False, enlarge=True).read(np.arange(3))
    np.testing.assert_allclose(found.reshape(3, 4, 8), np.array(resized) / whites, atol=1e-15)
