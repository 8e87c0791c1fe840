"""IDX, CIFAR, gzip, folders of classes, and labels."""

import gzip
import json
import pickle
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from pl_vdsp._files import ReadOptions, guards, read_rows, read_samples
from tests.files.writers import book, idx, png, saved

RNG = np.random.default_rng(0)
STACK = RNG.integers(256, size=(3, 4, 6), dtype=np.uint8)
PLANES = RNG.integers(256, size=(3, 3, 32, 32), dtype=np.uint8)
LABELS = np.array([7, 2, 9])
NAMES = ["Ankle boot", "cat", "T-shirt/top"]
FEATURES = [[0, 200], [90, 0], [10, 15]]
TABLE = "label,a,b\n7,0,200\n2,90,0\n9,10,15\n"


def rows(path, labels=None, **options):
    return read_rows(path, ReadOptions(**options), labels)


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("train-{}-idx3-ubyte", bytes),
        ("train-{}-idx3-ubyte.gz", gzip.compress),
        ("t10k-{}.idx3-ubyte", bytes),
        ("unpacked-{}-idx3-ubyte.gz", bytes),
        ("{}.idx", bytes),
        ("{}.gz", gzip.compress),
        ("{}", bytes),
    ],
)
def test_mnist(write, name, pack):
    images = write(name.format("images"), pack(idx(STACK)))
    labels = write(name.format("labels").replace("idx3", "idx1"), pack(idx(LABELS.astype("u1"))))
    reading = rows(images, str(labels))
    assert_array_equal(reading.values, STACK, strict=True)
    assert_array_equal(reading.labels, LABELS, strict=True)
    assert reading.full_scale == rows(images, resize=2).full_scale == 255


@pytest.mark.parametrize(
    ("code", "dtype"), [(9, "i1"), (11, "i2"), (12, "i4"), (13, "f4"), (14, "f8")]
)
def test_idx_of_other_types(write, code, dtype):
    values = (STACK / 2 - 99).astype(dtype)
    assert_array_equal(rows(write("a.idx", idx(values, code))).values, values)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("content", [idx(STACK)[:-1], idx(STACK)[:9], idx(STACK) + b"\0", b"1,2,3"])
def test_damaged_idx(write, pack, content):
    with pytest.raises(ValueError, match="cut off, damaged or no IDX file"):
        rows(write("a.idx", pack(content)))


def test_limits_hold_for_what_is_unpacked(write):
    header = struct.pack(">4I", 0x803, 10**6, 28, 28)
    with pytest.raises(ValueError, match="784,000,000 values, past the limit"):
        rows(write("a.idx.gz", gzip.compress(header)))
    members = gzip.compress(b"1,2\n" * 2**18) * (guards.MAX_TEXT_BYTES // 2**20 + 1)
    with pytest.raises(ValueError, match="bytes or more, past the limit"):
        rows(write("a.csv.gz", members))


def cifar(*labels):
    return np.column_stack([*labels, PLANES.reshape(3, -1)]).astype(np.uint8).tobytes()


def test_cifar(write):
    path = write("data_batch_1.bin", cifar(LABELS))
    reading = rows(path, colour=True)
    assert_array_equal(reading.values, PLANES.transpose(0, 2, 3, 1), strict=True)
    assert_array_equal(reading.labels, LABELS, strict=True)
    assert reading.full_scale == 255
    assert_allclose(rows(path).values, reading.values @ [0.299, 0.587, 0.114])
    assert rows(path, colour=True, qubits=4).values.shape == (3, 4, 4, 3)

    path = write("train.bin.gz", gzip.compress(cifar(LABELS + 10, LABELS + 90)))
    assert_array_equal(rows(path, column="G").values, PLANES[:, 1])
    assert_array_equal(rows(path).labels, LABELS + 90)
    assert_array_equal(rows(path, "coarse").labels, LABELS + 10)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.bin", cifar(LABELS)[:-1], "no CIFAR file"),
        ("a.bin", cifar(LABELS + 1), "no CIFAR file"),
        ("data_batch_1", pickle.dumps({"data": 1}, 2), "pickle.*binary version"),
        ("mnist.pkl.gz", gzip.compress(pickle.dumps([1])), "pickle"),
        ("cifar-10-binary.tar.gz", gzip.compress(b"cifar"), "Unpack it first"),
        ("a.csv.gz", gzip.compress(TABLE.encode())[:-9], "cut off"),
        ("a.csv", TABLE.replace("2,90", ",90"), "Line 3, column label: '' is no label"),
        ("a.csv", TABLE.replace("2,90", "NA,90"), "Line 3, column label: 'NA' is no label"),
        ("a.csv", TABLE.replace("2,90", "#REF!,90"), "Line 3, column label: '#REF!' is no label"),
        ("a.csv", "label\n1\n2\n", "No column of numbers is left"),
        ("a.npz", saved(np.savez, x=STACK, labels=LABELS[:2]), "2 labels, but 3 samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_data_set(write, name, content, message):
    with pytest.raises(ValueError, match=message):
        rows(write(name, content))


RECORDS = [{"Class": label, "x": row} for label, row in zip([7, 2, 9], FEATURES, strict=True)]


@pytest.mark.parametrize(
    ("name", "content", "labels"),
    [
        ("a.csv", TABLE, None),
        ("a.csv", TABLE.replace("label,a,b", "label,0,1"), None),
        ("a.csv", TABLE.replace("label,a,b", "Label,1x1,1x2"), None),
        ("a.csv", TABLE.replace("label", "digit"), "digit"),
        ("a.csv", TABLE.partition("\n")[2], "0"),
        ("a.tsv", "a\tb\tTARGET\n0\t200\t7.0\n90\t0\t2.0\n10\t15\t9.0\n", None),
        ("a.csv", "y,a,class,b\n7,0,1,200\n2,90,1,0\n9,10,0,15\n", "y"),
        ("a.json", json.dumps(RECORDS), None),
        ("a.json", json.dumps({"data": FEATURES, "target": [7, 2, 9]}), None),
        ("a.npy", saved(np.save, np.column_stack([FEATURES, LABELS])), "2"),
    ],
    ids=lambda value: str(value)[:20],
)
@pytest.mark.parametrize("suffix", ["", ".gz"])
def test_a_column_of_labels_is_no_feature(write, name, content, labels, suffix):
    content = content.encode() if isinstance(content, str) else content
    reading = rows(write(name + suffix, gzip.compress(content) if suffix else content), labels)
    assert_array_equal(reading.values, FEATURES)
    assert_array_equal(reading.labels, LABELS, strict=True)


def test_words_as_labels(write):
    table = [
        ["a", "b", "class"],
        *([*row, name] for row, name in zip(FEATURES, NAMES, strict=True)),
    ]
    for reading in (
        rows(write("a.xlsx.gz", gzip.compress(book(a=table)))),
        rows(
            write("a.csv", "\n".join(f"{a},{b},{c}" for a, b, c in [[0, 1, "label"], *table[1:]]))
        ),
        rows(write("a.npz", saved(np.savez, images=FEATURES, labels=NAMES))),
        rows(write("a.npz", saved(np.savez, x=FEATURES, y=NAMES)), "y"),
    ):
        assert (reading.values.tolist(), reading.labels.tolist()) == (FEATURES, NAMES)


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("y.txt", "7\n2\n9\n", LABELS),
        ("y.txt", "7 2 9", LABELS),
        ("y.txt", saved(np.savetxt, LABELS), LABELS),
        ("y.csv", "digit\n7\n2\n9\n", LABELS),
        ("y.csv", "id,Label\n0,7\n1,2\n2,9\n", LABELS),
        ("y.csv", "My digits\n\nid;class\n0;7E+00\n1;2,0\n2;9\n", LABELS),
        ("y.txt", "target\nnone\ntarget\n", ["target", "none", "target"]),
        ("y.txt", "\n".join(NAMES), NAMES),
        ("y.txt", "\r\n".join(["class", *NAMES]).encode("utf-16"), NAMES),
        ("y.json", json.dumps(NAMES), NAMES),
        ("y.json", json.dumps(RECORDS), LABELS),
        ("y.npy", saved(np.save, LABELS[:, None] / 1), LABELS),
        ("y.npz", saved(np.savez, x=STACK, labels=NAMES), NAMES),
        ("y.xlsx", [[name] for name in NAMES], NAMES),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_file_of_labels(write, name, content, expected):
    content = book(a=content) if isinstance(content, list) else content
    reading = rows(write("a.csv", TABLE), write(name, content))
    assert_array_equal(reading.values, FEATURES)
    assert reading.labels.tolist() == list(expected)


def test_labels_that_do_not_fit(write):
    table, stack = write("a.csv", TABLE), write("a.idx", idx(STACK))
    for path, labels, message in [
        (table, write("y.txt", "1\n2\n"), r"y\.txt: It holds 2 labels, but there are 3 samples"),
        (
            table,
            write("y.npy", saved(np.save, np.eye(3))),
            r"one value a sample, got shape \(3, 3\)",
        ),
        (table, write("y.csv", "1,2\n3,4\n5,6\n"), "2 columns. Name the one"),
        (table, "z.txt", "'z.txt' are no file. It has no column"),
        (stack, "z.txt", "'z.txt' are no file"),
    ]:
        with pytest.raises(ValueError, match=message):
            rows(path, labels)


def test_a_folder_for_each_class(write, tmp_path):
    for name, pixels in zip(["2/b.png", "10/9.png", "10/10.png"], STACK, strict=True):
        write(f"set/{name}", png(pixels, 8, 0))
    for name in "README.txt", "2/Thumbs.db", ".cache/a.png", "__MACOSX/a.png":
        write(f"set/{name}", "no sample")
    reading = rows(tmp_path / "set")
    assert_array_equal(reading.values, STACK, strict=True)
    assert (reading.labels.tolist(), reading.full_scale) == ([2, 10, 10], 255)

    write("set/cat/a.png", png(np.dstack([STACK[0].astype(int) * 257] * 3), 16, 2))
    reading = rows(tmp_path / "set", colour=True)
    assert reading.labels.tolist() == ["2", "10", "10", "cat"]
    assert_allclose(reading.values[..., 1] / reading.full_scale, STACK[[0, 1, 2, 0]] / 255)

    with pytest.raises(ValueError, match="further folders, such as 2"):
        rows(tmp_path)
    write("set/stray.png", png(STACK[0], 8, 0))
    with pytest.raises(ValueError, match=r"stray\.png lies beside the folders"):
        rows(tmp_path / "set")


def test_labels_that_name_their_files_follow_them(write, tmp_path):
    for name, pixels in zip("abc", STACK, strict=True):
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")
    for text in "file,digit\nc.png,9\na.png,7\nb.png,2\n", "id,label\nc,9\nz,0\na,7\nb,2\n":
        assert_array_equal(rows(tmp_path, write("y.csv", text)).labels, LABELS)
    with pytest.raises(ValueError, match=r"no label for b\.png"):
        rows(tmp_path, write("y.csv", "c.png,9\na.png,7\nd.png,2\n"))


def test_the_folder_that_cifar_unpacks_to(write, tmp_path):
    write("batches.meta.txt", "airplane\n")
    write("data_batch_1.bin", cifar(LABELS))
    with pytest.raises(ValueError, match=r"data_batch_1\.bin holds a whole data set"):
        rows(tmp_path)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x\n1\n5\n2\n", {}, [[1], [5], [2]]),
        ("1 5 2\n", {}, [[1], [5], [2]]),
        ("day,x,y\nMon,1,2\nTue,5,3\n", {}, [[1, 2], [5, 3]]),
        ("target,x,y\n0,1,2\n", {"column": ["target", "y"]}, [[0, 2]]),
    ],
)
def test_samples_keep_their_columns(write, text, options, expected):
    assert read_samples(write("a.csv", text), ReadOptions(**options)).values.tolist() == expected
