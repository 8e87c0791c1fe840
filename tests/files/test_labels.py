"""Each sample gets its own label, and none is left out in silence."""

import json
import unicodedata

import numpy as np
import pytest
from PIL import Image

from pl_vdsp._files import ReadOptions, read_rows
from tests.files.writers import book, png, saved

NAMES, CLASSES = ["10", "1", "2"], ["ten", "one", "two"]
PAIRS = list(zip(NAMES, CLASSES, strict=True))
FILES = [f"{name}.png" for name in NAMES]
COMPOSED, DECOMPOSED = (unicodedata.normalize(form, "café") for form in ("NFC", "NFD"))


def rows(path, labels=None, **options):
    return read_rows(path, ReadOptions(**options), labels)


def lines(form, header=""):
    return header + "".join(form.format(*pair) + "\n" for pair in PAIRS)


@pytest.fixture
def folder(write, tmp_path):
    def folder(*names):
        for name in names:
            is_picture = name.endswith(".png")
            write(f"set/{name}", png(np.full((2, 2), 9), 8, 0) if is_picture else "Some words.")
        return tmp_path / "set"

    return folder


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("y.csv", lines("d\\{}.png,{}", "file,label\n")),
        ("y.csv", lines("{}.jpg,{}", "file,label\n")),
        ("y.csv", lines("{};{}")),
        ("y.csv", lines("00{}.0,{}", "id,kind\n")),
        ("y.csv", lines("{1},/data/{0}.PNG,train", "class,path,split\n")),
        ("y.csv", ",file,label\n1,10.png,ten\n2,1.png,one\n3,2.png,two\n"),
        ("y.txt", lines("{}.png {}")),
        ("y.txt", lines("{}.png: {}")),
        ("y.txt", lines("C:\\my pictures\\{}.png {}")),
        ("y.json", json.dumps([{"file": f"{n}.png", "label": c} for n, c in PAIRS])),
        ("y.json", json.dumps([{"id": int(n), "kind": c} for n, c in PAIRS])),
        ("y.json", json.dumps(dict(PAIRS))),
        ("y.json", json.dumps(PAIRS)),
        ("y.json", json.dumps({n: {"label": c} for n, c in PAIRS})),
        ("y.json", json.dumps({"files": FILES, "labels": CLASSES})),
        ("y.json", json.dumps({"images": [{"file": f} for f in FILES], "labels": CLASSES})),
        ("y.npz", saved(np.savez, files=FILES, labels=CLASSES)),
        ("y.npy", saved(np.save, np.array(PAIRS))),
        ("y.xlsx", [["id", "label"], *([int(n), c] for n, c in PAIRS)]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_labels_follow_the_names(folder, write, name, content):
    labels = write(name, book(a=content) if isinstance(content, list) else content)
    reading = rows(folder(*FILES), labels)
    assert reading.labels.tolist() == ["one", "two", "ten"]
    assert reading.notes[-1] == f"labels in {name}, by name"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,label\n10,ten\nl,one\n2,two\n", r"no label for 1\.png"),
        ("id,label\n1,one\n2,two\n3,ten\n", r"no label for 10\.png"),
        ("id,label\nimg_10,ten\nimg_1,one\nimg_2,two\n", r"column of names.*no label for 1\.png"),
        ("1O.png ten\n1.png one\n2.png two\n", r"no label for 10\.png"),
        ("x.png ten\ny.png one\nz.png two\n", "column of names"),
        ("10.png\n1.png\n2.png\n", "lists files"),
        ("file\n10.png\n1.png\n", "column of names"),
        (lines("{},{}") + "1,ten\n", "Line 4: the name '1' stands twice"),
        ("1,2\n2,10\n10,1\n", "Name the one with the labels"),
        ("a,b,label\n1,2,x\n2,10,y\n10,1,z\n", "both name the samples"),
    ],
)
def test_names_that_do_not_fit(folder, write, text, message):
    with pytest.raises(ValueError, match=message):
        rows(folder(*FILES), write("y.txt", text))


def test_rows_that_name_no_sample_are_counted(folder, write):
    reading = rows(folder("1.png", "10.png"), write("y.csv", lines("{}.png,{}")))
    assert reading.labels.tolist() == ["one", "ten"]
    assert reading.notes[-1].endswith("by name, with no sample for 1 of its rows")


def test_the_sheet_of_labels(folder, write):
    path, table = folder(*FILES), list(zip(FILES, CLASSES, strict=True))
    labels = write("y.xlsx", book(about=[["Version", 2]], Labels=table))
    assert rows(path, labels).labels.tolist() == ["one", "two", "ten"]
    with pytest.raises(ValueError, match=r"Name one of them 'labels'\.$"):
        rows(path, write("y.xlsx", book(about=[["Words"]], more=table)))


def test_records_with_names_and_stray_blanks(write):
    records = [{"id": f"s{n}", "label": c, "x": [n, 1]} for n, c in [(3, "a"), (2, " a ")]]
    path = write("x.json", json.dumps(records))
    reading = rows(path)
    assert (reading.values.tolist(), reading.labels.tolist()) == ([[3, 1], [2, 1]], ["a", "a"])
    assert "text field 'id' left out" in reading.notes
    assert rows(path, write("y.csv", "s2,two\ns3,three\n")).labels.tolist() == ["three", "two"]


def test_names_at_one_end_and_classes_at_the_other(write):
    reading = rows(write("yeast.data", "ADT_Y 0.5 7 MIT\nAAR_Y 4 1 NUC\nAAT_Y 2 9 MIT\n"), "-1")
    assert reading.values.tolist() == [[0.5, 7], [4, 1], [2, 9]]
    assert reading.labels.tolist() == ["MIT", "NUC", "MIT"]
    assert reading.notes[-1] == "text column 0 left out"


def test_one_name_in_two_folders(folder, write):
    path = folder("a/1.png", "b/1.png")
    assert rows(path, write("y.csv", "b/1.png,y\na/1.png,x\n")).labels.tolist() == ["x", "y"]
    with pytest.raises(ValueError, match=r"may be a/1\.png or b/1\.png"):
        rows(path, write("y.csv", "1.png,x\n2.png,y\n"))
    with pytest.raises(ValueError, match=r"no label for b/1\.png"):
        rows(path, write("y.csv", "file,label\na/1.png,x\nb/2.png,y\n"))


def test_a_tables_rows_have_names_too(write):
    labels = write("y.csv", lines("{},{}", "id,label\n"))
    table = write("x.csv", "id,a,b\n2,5,1\n10,3,3\n1,4,9\n")
    assert rows(table, labels, index_column=True).labels.tolist() == ["two", "ten", "one"]
    with pytest.raises(ValueError, match="the samples have no names"):
        rows(write("x.npy", saved(np.save, np.eye(3))), labels)


@pytest.mark.parametrize("suffix", ["jfif", "avif", "jpe", "pbm", "PNG"])
def test_pictures_of_every_extension_are_samples(folder, suffix):
    path = folder("a/1.png", "b/README.md")
    Image.new("L", (2, 2), 200).save(path / "b" / f"1.{suffix}")
    reading = rows(path)
    assert reading.labels.tolist() == ["a", "b"]
    assert reading.values[1] == pytest.approx(200, abs=2)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["b/1.png", "b/2.heic"], r"2\.heic: \.heic files are not read"),
        (["b/1.xyz"], r"b holds only files that are not read, such as 1\.xyz"),
        (["a/2.png", "b/1.png", "b/2.png", "x.png", "y.png", "z.png"], r"x\.png lies beside"),
    ],
)
def test_no_class_vanishes(folder, names, message):
    with pytest.raises(ValueError, match=message):
        rows(folder("a/1.png", *names))


@pytest.mark.parametrize("name", ["README.txt", "classes.txt", "1.txt", "meta.json", "3.xyz"])
@pytest.mark.parametrize("place", ["", "a/"])
def test_what_is_no_sample_is_named(folder, place, name):
    reading = rows(folder(f"{place}1.png", f"{place}2.png", place + name, f"{place}Thumbs.db"))
    assert len(reading.values) == 2
    assert f"{place}{name} left out" in reading.notes


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        (["01", "1"], ["01", "1"]),
        (["01", "2"], [1, 2]),
        (["1", "none"], ["1", "none"]),
        (["NaN", "x"], ["NaN", "x"]),
        ([COMPOSED, DECOMPOSED], [COMPOSED, COMPOSED]),
    ],
)
def test_the_names_of_class_folders(folder, classes, expected):
    path = folder(*(f"{name}/{k}.png" for k, name in enumerate(classes)))
    assert rows(path).labels.tolist() == expected


@pytest.mark.parametrize(
    "classes",
    [
        ["cat", "#dog", "cat"],
        ["#a", "#b", "#c"],
        ["%x", "cat", "//y"],
        ["good", "bad", "average"],
        ["good", "bad", "total"],
        ["01", "1", "2"],
    ],
)
@pytest.mark.parametrize(("header", "labels"), [("label,a,b\n", None), ("", "0")])
def test_any_word_is_a_class(write, classes, header, labels):
    text = header + "{},0.5,7\n{},4,1\n{},2,9\n".format(*classes)
    reading = rows(write("a.csv", text), labels)
    assert reading.labels.tolist() == classes
    assert reading.values.tolist() == [[0.5, 7], [4, 1], [2, 9]]


def test_a_row_that_may_be_a_comment(write):
    path = write("a.csv", "label,a,b\n1,0.5,7\n#2,4,1\n1,2,9\n")
    with pytest.raises(ValueError, match=r"Line 3 may be a comment.*--comments.*--no-comments"):
        rows(path)
    assert rows(path, comments=True).labels.tolist() == [1, 1]
    assert rows(path, comments=False).labels.tolist() == ["1", "#2", "1"]


@pytest.mark.parametrize("delimiter", ",\t")
def test_a_lone_mark_among_words_is_a_label(write, delimiter):
    path = write("a.csv", "label,a,b\nx,0.5,7\n#,4,1\ny,2,9\n".replace(",", delimiter))
    assert rows(path).labels.tolist() == ["x", "#", "y"]


def test_a_row_that_is_the_mean_of_the_others(write):
    path = write("a.csv", "label,a,b\nx,5,7\ny,1,2\naverage,3,4.5\n")
    with pytest.raises(ValueError, match=r"Line 4.*--total-row.*--no-total-row"):
        rows(path)
    assert rows(path, total_row=True).labels.tolist() == ["x", "y"]
    assert rows(path, total_row=False).labels.tolist() == ["x", "y", "average"]


@pytest.mark.parametrize(
    ("name", "form", "column", "classes"),
    [
        ("Coffee_TRAIN.tsv", "{2}\t{0}\t{1}", "0", [1, -1, 1]),
        ("Coffee_TRAIN.txt", "  {2:e}  {0:e}  {1:e}", "0", [1, 2, 1]),
        ("wine.data", "{0},{1},{2}", "-1", [3, 0, 3]),
        ("iris.data", "{0},{1},{2}", "-1", ["Iris-setosa", "Iris-virginica", "Iris-setosa"]),
        ("letter.data", "{2},{0},{1}", "0", ["T", "I", "T"]),
    ],
)
def test_a_column_of_classes_without_a_name_is_suggested(write, name, form, column, classes):
    features = [[5.1, 0.2], [4.9, 1.4], [6.3, 0.3]]
    text = "".join(form.format(*row, c) + "\n" for row, c in zip(features, classes, strict=True))
    path = write(name, text)
    assert rows(path).notes[-1].endswith(f"pass --labels {column}")
    reading = rows(path, column)
    assert (reading.values.tolist(), reading.labels.tolist()) == (features, classes)


@pytest.mark.parametrize("name", ["a1a", "a.txt", "a.libsvm"])
def test_libsvm(write, name):
    reading = rows(write(name, "+1 1:0.5 3:1 # first\n-1 2:-2e1\n+1\n"))
    assert reading.values.tolist() == [[0.5, 0, 1], [0, -20, 0], [0, 0, 0]]
    assert reading.labels.tolist() == [1, -1, 1]
    with pytest.raises(ValueError, match="Line 2: LIBSVM's index 2 stands twice"):
        rows(write(name, "1 1:0.5\n2 2:1 2:3\n"))
