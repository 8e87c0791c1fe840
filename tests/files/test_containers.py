"""NumPy's files, JSON and workbooks."""

import re
import zipfile

import numpy as np
import pytest
from numpy.lib import format as npy_format
from numpy.testing import assert_array_equal
from scipy.io import wavfile

from pl_vdsp._files import workbook
from tests.files.writers import book, rezipped, saved

GRID = np.array([[0.5, 2], [-3, 1.234]])


def test_npy_and_npz(read):
    assert_array_equal(read("a.NPY", saved(np.save, GRID.T * 1j)).values, GRID.T * 1j)
    assert_array_equal(read("a.npz", saved(np.savez_compressed, GRID), column=1).values, GRID[:, 1])
    both = saved(np.savez, x=GRID, y=-GRID)
    with pytest.raises(ValueError, match=r"2 arrays: 'x', 'y'.*--key"):
        read("a.npz", both)
    assert_array_equal(read("a.npz", both, key="y").values, -GRID)


def test_records_need_a_field(read):
    content = saved(np.save, np.array([(0, 0.5), (1, 2)], dtype=[("t", int), ("v", float)]))
    with pytest.raises(ValueError, match="--column"):
        read("a.npy", content)
    assert_array_equal(read("a.npy", content, column="v").values, [0.5, 2])


@pytest.mark.parametrize(("name", "save"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_pickles_and_strings_are_refused(read, name, save):
    with pytest.raises(ValueError, match=r"file of numbers.*[Oo]bject"):
        read(name, saved(save, np.array([1, None])))
    with pytest.raises(ValueError, match="no numbers"):
        read(name, saved(save, np.array(["1", "2"])))


def test_an_oversized_array_is_refused_by_its_header(read):
    def save(path):
        with zipfile.ZipFile(path, "w") as archive, archive.open("x.npy", "w") as file:
            header = {"descr": "|u1", "fortran_order": False, "shape": (2**20, 2**20)}
            npy_format.write_array_header_1_0(file, header)

    with pytest.raises(ValueError, match="1,099,511,627,776 values, past the limit"):
        read("a.npz", save)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.npy", lambda: saved(np.save, np.ones(99))),
        ("a.npz", lambda: saved(np.savez, np.ones(99))),
        ("a.wav", lambda: saved(wavfile.write, 8000, np.ones(99))),
        ("a.xlsx", lambda: book(a=[[1, 2]])),
    ],
)
def test_a_cut_off_file(read, name, make):
    for length in 10, -80:
        with pytest.raises(ValueError, match="cut off"):
            read(name, make()[:length])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("[[0.5, 2], [-3, 1.234]]", {}),
        ('{"name": "x", "run": {"data": [["0.5", 2], [-3, "1.234"]]}}', {}),
        ('{"x": [1], "y": [[0.5, null], [-3, 1.234]]}', {"key": "y", "fill": 2}),
        ('[{"a": 0.5, "b": 2, "c": 0}, {"b": 1.234, "a": -3}]', {"column": ["a", "b"]}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json(read, text, options, encoding):
    assert_array_equal(read("a.json", text.encode(encoding), **options).values, GRID)


def test_complex_json(read):
    assert_array_equal(read("a.json", '["(1+2j)", "3-1i", 4]').values, [1 + 2j, 3 - 1j, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1,\n2", "Line 2, column 2 is not valid JSON"),
        ("[[1, 2], [3]]", r"Item \[1\] has shape \(1,\)"),
        ('{"x": [[1, null]]}', r"x\[0\]\[1\] is missing.*--fill"),
        ('[1, "two"]', r"\[1\] is 'two'"),
        ('["1,234"]', "--decimal"),
        ('{"x": [1], "y": [2]}', "--key"),
        ('{"x": [1], "x": [2]}', "'x' stands twice"),
        ('[{"a": 1, "b": 2}]', "--column"),
        ('{"format": "pl-vdsp/preparation"}', "saved result"),
        ("5", "no list"),
        ("[" * 5000, "no array of numbers"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json(read, text, message):
    with pytest.raises(ValueError, match=message):
        read("a.json", text)


def test_a_workbook_with_titles_margins_and_text_cells(read):
    rows = [["Run 5"], [], [None, "a", "b"], [None, "0,5", 2], [], [None, -3, 1.234]]
    reading = read("a.XLSX", book(about=[["Read me"], ["5 kg"]], data=rows))
    assert_array_equal(reading.values, GRID)
    assert reading.notes[:3] == ("sheet 'data'", "title on line 1", "header on line 3")


def test_several_sheets_need_a_key(read):
    content = book(one=[[1, 2]], two=GRID.tolist())
    with pytest.raises(ValueError, match=r"2 sheets: 'one', 'two'.*--key"):
        read("a.xlsx", content)
    assert_array_equal(read("a.xlsx", content, key="two").values, GRID)


def test_an_empty_cell_in_a_sheet(read):
    with pytest.raises(ValueError, match=r"Line 2, column 1: the cell is empty"):
        read("a.xlsx", book(a=[[1, 2], [3]]))


def test_formulas_need_their_saved_value(read):
    content = book(a=[[1], ["=A1*7"], [3]])
    with pytest.raises(ValueError, match=r"Line 2: the formula '=A1\*7' has no saved value"):
        read("a.xlsx", content)
    content = rezipped(content, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>7</v>", xml))
    assert_array_equal(read("a.xlsx", content).values, [1, 7, 3])


def test_a_wrong_declared_size_cuts_nothing(read):
    content = rezipped(book(a=GRID.tolist()), lambda xml: xml.replace(b'"A1:B2"', b'"A1:A1"'))
    assert_array_equal(read("a.xlsx", content).values, GRID)


def test_an_oversized_workbook(read, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(ValueError, match="bytes unpacked, past the limit"):
        read("a.xlsx", book(a=[[1]]))


def test_a_formula_that_gave_an_empty_text_is_an_empty_cell(read):
    def results(rows):
        return re.sub(
            rb'(<c r="\w+")><f>""</f><v ?/?>(</v>)?', rb'\1 t="str"><f>""</f><v></v>', rows
        )

    content = rezipped(book(a=[["v"], [1], ['=""'], [3], ['=""'], ['=""']]), results)
    with pytest.raises(ValueError, match="Line 3, column v: the cell is empty"):
        read("a.xlsx", content)
    assert_array_equal(read("a.xlsx", content, fill=0).values, [1, 0, 3])
    content = rezipped(book(a=[["v", "note"], [1, '=""'], [3, "fine"]]), results)
    assert_array_equal(read("a.xlsx", content).values, [1, 3])


@pytest.mark.parametrize("margin", [[], [None]])
def test_a_gap_in_a_sheet_of_one_column(read, margin):
    content = book(a=[[*margin, cell] for cell in ("v", 0.5, None, 0.25, 0.7)])
    with pytest.raises(ValueError, match="Line 3, column v: the cell is empty"):
        read("a.xlsx", content)
    assert_array_equal(read("a.xlsx", content, fill=0).values, [0.5, 0, 0.25, 0.7])
