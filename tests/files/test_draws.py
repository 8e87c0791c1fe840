"""Missing values among draws and pixels, and the memory that a long table takes."""

import json
import tracemalloc

import numpy as np
import pytest
import tifffile

from pl_vdsp._files import ReadOptions, read_samples
from tests.files.writers import saved


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "x,y\n4,2\n3,\n1,5\n"),
        ("a.csv", "x,y\n4,2\nNA,7\n1,5\n"),
        ("a.json", json.dumps([[4, 2], [3, None], [1, 5]])),
        ("a.npy", saved(np.save, [[4, 2], [3, np.nan], [1, 5]])),
    ],
    ids=lambda value: str(value)[:14],
)
def test_a_draw_that_misses_a_value(write, name, content):
    path = write(name, content)
    with pytest.raises(ValueError, match="--skip-missing") as error:
        read_samples(path, ReadOptions())
    assert "--fill" not in str(error.value)
    reading = read_samples(path, ReadOptions(), skip_missing=True)
    assert reading.values.tolist() == [[4, 2], [1, 5]]
    assert reading.notes[-1] == "1 of 3 draws left out for a missing value"


@pytest.mark.parametrize(
    ("dtype", "nodata"),
    [
        ("i2", "-9999"),
        ("f4", "-9999"),
        ("f4", "-3.4028234663852886e+38"),
        ("f8", "nan"),
        ("u1", "255"),
    ],
)
def test_a_tiffs_value_for_no_data_is_missing(read, dtype, nodata):
    def save(path):
        pixels = np.array([[1, 2], [float(nodata), 4]]).astype(dtype)
        tifffile.imwrite(path, pixels, extratags=[(42113, "s", 0, nodata, True)])

    with pytest.raises(ValueError, match=r"GDAL_NODATA.*row 1, column 0.*--fill"):
        read("a.tif", save)
    assert read("a.tif", save, fill=0).values.tolist() == [[1, 2], [0, 4]]


def test_a_table_takes_a_few_times_its_size(write):
    draws = np.random.default_rng(0).normal(size=30_000)
    path = write("a.csv", saved(np.savetxt, draws))
    tracemalloc.start()
    try:
        values = read_samples(path, ReadOptions()).values
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert values.ravel().tolist() == draws.tolist()
    assert peak < 8 * path.stat().st_size
