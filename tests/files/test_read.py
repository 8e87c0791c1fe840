import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from pl_vdsp import Target
from pl_vdsp._files import ReadOptions, convert, read_rows

STACK = np.random.default_rng(0).integers(256, size=(5, 6, 4), dtype=np.uint8)


def test_from_file_pads_normalises_and_tells_the_shape(tmp_path):
    (tmp_path / "a.csv").write_text("value\n1\n2\n2\n")
    target = Target.from_file(tmp_path / "a.csv")
    assert_allclose(target.state() * 3, [1, 2, 2, 0])
    assert "a.csv: 3 values (header on line 1)" in repr(target)


def test_bad_values_are_blamed_on_the_file(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros(4))
    with pytest.raises(ValueError, match=r"a\.npy is all zero"):
        Target.from_file(tmp_path / "a.npy")
    with pytest.raises(FileNotFoundError):
        Target.from_file(tmp_path / "b.npy")
    with pytest.raises(IsADirectoryError):
        Target.from_file(tmp_path)


@pytest.mark.parametrize("shape", [(3, 2), (4, 3), (7, 9)])
def test_resizing_averages_over_areas(read, shape):
    fine = np.kron(STACK[0], np.ones(shape))
    expected = fine.reshape(shape[0], 6, shape[1], 4).mean(axis=(1, 3))
    reading = read("a.png", Image.fromarray(STACK[0]).save, resize=shape)
    assert_allclose(reading.values, expected)


def test_probabilities_are_averaged_before_their_roots_are_taken(read):
    assert_allclose(read("a.txt", "0 8 9 9", probabilities=True).values ** 2, [0, 8, 9, 9])
    assert_allclose(read("a.txt", "0 8 9 9", probabilities=True, resize=2).values, [2, 3])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.txt", {"probabilities": True}, "-2.0, which is no probability"),
        ("a.txt", {"qubits": 3}, "3 values take 2 qubits, not 3.*--resize"),
        ("a.txt", {"resize": (2, 2)}, "one length for each axis of 3"),
        ("a.txt", {"resize": 2**40}, "past the limit"),
        ("a.txt", {"resize": 0}, "1 or more, got 0"),
        ("a.txt", {"resize": 2, "qubits": 1}, "not both"),
        ("a.txt", {"skip_rows": -1}, "0 or more"),
        ("a.txt", {"fill": np.nan}, "finite"),
        ("a.txt", {"key": "x"}, "--key .* has no meaning for text"),
        ("a.mat", {}, r"\.mat files are not read.*\.npy"),
    ],
)
def test_options_that_cannot_be_met(read, name, options, message):
    with pytest.raises(ValueError, match=message):
        read(name, "1 -2 3", **options)


def test_rows_of_npy_stay_on_disk(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", STACK)
    rows = read_rows(tmp_path / "a.npy", ReadOptions()).values
    assert isinstance(rows, np.memmap)
    assert_array_equal(rows, STACK)

    monkeypatch.setattr(convert, "_CHUNK_VALUES", 50)
    rows = read_rows(tmp_path / "a.npy", ReadOptions(resize=(3, 2), probabilities=True)).values
    assert isinstance(rows, np.memmap)
    assert_allclose(rows**2, STACK.reshape(5, 3, 2, 2, 2).mean(axis=(2, 4)))


def test_rows_of_a_table(tmp_path):
    (tmp_path / "a.csv").write_text("label,a,b\n7,1,2\n")
    rows = read_rows(tmp_path / "a.csv", ReadOptions(index_column=True)).values
    assert_array_equal(rows, [[1.0, 2.0]], strict=True)


def test_rows_of_a_folder_come_in_natural_order(tmp_path):
    for number, pixels in zip([1, 2, 9, 10, 100], STACK, strict=True):
        Image.fromarray(pixels).save(tmp_path / f"photo{number}.png")
    (tmp_path / "._photo1.png").write_text("metadata")
    assert_array_equal(read_rows(tmp_path, ReadOptions()).values, STACK)

    Image.fromarray(STACK[0].T).save(tmp_path / "photo3.png")
    with pytest.raises(ValueError, match=r"photo3\.png: Its shape.*--resize"):
        read_rows(tmp_path, ReadOptions())
    assert read_rows(tmp_path, ReadOptions(resize=2)).values.shape == (6, 2, 2)
