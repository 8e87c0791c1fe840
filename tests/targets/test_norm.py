import math
from pathlib import Path

import numpy as np
import pytest
import quimb.tensor as qtn
from numpy.testing import assert_allclose
from PIL import Image
from scipy import stats

import pl_vdsp
from pl_vdsp import Target
from pl_vdsp._batch.rows import Rows
from pl_vdsp._targets.images import Scaled

PICTURES = np.random.default_rng(0).integers(256, size=(3, 4, 4), dtype=np.uint8)
PICTURE_NORMS = np.linalg.norm(PICTURES.astype(float), axis=(1, 2))
PROMISES = Path(__file__).parents[1] / "promises"


@pytest.mark.parametrize("unit", [1, -1j, 1e-200, 1e200])
def test_the_norm_times_the_state_is_the_data(unit):
    target = Target.from_array(np.array([3, -4, 12]) * unit)
    assert target.norm == pytest.approx(13 * abs(unit), rel=1e-15, abs=0)
    assert target.log_norm == pytest.approx(math.log(13 * abs(unit)))
    assert_allclose(target.norm * target.state(), np.array([3, -4, 12, 0]) * unit)


def test_an_mps_with_an_exponent():
    mps = 3 * qtn.MPS_rand_state(6, 3, seed=0, dtype=complex)
    mps.exponent = 2.0
    assert Target.from_mps(mps).norm == pytest.approx(300)


@pytest.mark.parametrize(("entry", "norm"), [(30.0, math.inf), (1e-2, 0.0)])
def test_a_norm_that_no_float_holds(entry, norm):
    target = Target.from_mps([np.full((1, 2, 1), entry)] * 300)
    assert target.norm == norm
    assert target.log_norm == pytest.approx(300 * math.log(entry * 2**0.5))


@pytest.mark.parametrize("qubits", [8, 30, 60])
def test_a_function_has_the_norm_of_its_values(qubits):
    target = Target.from_function(lambda x: 7 * np.sin(2 * np.pi * x), (0, 1), qubits)
    assert target.norm == pytest.approx(7 * 2 ** ((qubits - 1) / 2), rel=1e-6)


def test_distributions_have_the_root_of_their_mass():
    assert Target.from_distribution(stats.norm(), (-3, 3), 4).norm ** 2 == pytest.approx(0.9973002)
    assert Target.from_samples([1, 2, 2, 3], qubits=2).norm == pytest.approx(2)
    assert Target.from_probabilities([4, 5]).norm == pytest.approx(3)


@pytest.mark.parametrize("pixel_order", ["rows", "z"])
def test_pixels_keep_their_own_units(pixel_order, tmp_path):
    Image.fromarray(PICTURES[0]).save(path := tmp_path / "picture.png")
    for target in (
        Target.from_image(PICTURES[0], pixel_order=pixel_order),
        Target.from_image(PICTURES[0].tolist(), pixel_order=pixel_order),
        Target.from_file(path, pixel_order=pixel_order),
    ):
        assert target.norm == pytest.approx(PICTURE_NORMS[0])
    for rows in PICTURES, list(PICTURES):
        assert_allclose(Rows.scan(rows, False, pixel_order=pixel_order).norms, PICTURE_NORMS)
    assert_allclose(Rows.scan(Scaled(PICTURES, 255), False, pixel_order="z").norms, PICTURE_NORMS)


def test_angles_have_a_norm_that_counts_the_pixels():
    assert Target.from_image(PICTURES[0], "frqi").norm == pytest.approx(4)
    assert_allclose(Rows.scan(PICTURES, False, representation="frqi").norms, 4)


@pytest.mark.parametrize(("data", "norm"), [([3, 0, 0, 4], 5), ([1.5e308, 0, 0, 1.5e308], np.inf)])
def test_a_preparation_and_its_front_save_the_norm(data, norm, tmp_path):
    pl_vdsp.compile_state(data).save(tmp_path / "prep.json")
    assert [point.norm for point in pl_vdsp.load(tmp_path / "prep.json").front] == [norm, norm]


def test_a_batch_saves_and_slices_its_norms(tmp_path):
    rows = [[3, 4], [0, 0], [np.nan, 1], [5e-200, 12e-200], [1.5e308, 1.5e308]]
    pl_vdsp.compile_batch(rows, skip_bad=True, workers=1).save(tmp_path / "batch.npz")
    batch = pl_vdsp.load(tmp_path / "batch.npz")
    assert_allclose(batch.norms, [5, 13e-200, np.inf])
    assert (batch[0].norm, batch[[2, 0]].norms.tolist()) == (5, [np.inf, 5])


@pytest.mark.parametrize("release", ["dcf7f35", "8c24254"])
def test_older_files_have_no_norm(release):
    batch = pl_vdsp.load(PROMISES / release / "batch.npz")
    assert (batch.norms, batch[:1].norms, batch[0].norm) == (None, None, None)
    assert pl_vdsp.load(PROMISES / release / "preparation.json").norm is None
