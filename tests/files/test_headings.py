"""No row of data passes for a heading, and no heading for data."""

import csv
import datetime
import io
import random

import pytest
from numpy.testing import assert_array_equal

from tests.files.writers import book

MISSING = ["", "NaN", "n/a", "#N/A", "-", "null"]
MANGLED = ["#DIV/0!", "#WERT!", "1.2.3", "1e-3x", "O.5", "about 0.5", "<0.1", "???", "7 kg"]
MANGLED += ["(2.5)", "2.5-", "about 5", "TBD"]
WORDS = ["oops", "x", "error", "see note", "2024-03-01"]
TEXTS = {
    "day": lambda k: ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat"][k],
    "who": lambda k: ["Ann", "Bo Li", "cy", "Di", "Ed", "Flo"][k],
    "date": lambda k: datetime.date(2024, 1, k + 1),
    "code": lambda k: f"s{k}",
}


def spoilt_table(rng):
    """Rows with one spoilt cell, its line, the options, and what the chosen column should be."""
    names = ["height", *rng.sample([*TEXTS, "width", "depth"], rng.choice([0, 0, 1, 1, 2, 3]))]
    rng.shuffle(names)
    body = [
        [TEXTS[name](k) if name in TEXTS else rng.randrange(1, 999) / 4 for name in names]
        for k in range(rng.randint(3, 6))
    ]
    units = ["" if name in TEXTS else "mm" for name in names]
    title = [["Levels at the old mill"], []]
    headings = rng.choice([[], [names], [names], [names, units], [*title, names]])
    chosen, row = names.index("height"), rng.choice([0, 0, -1, rng.randrange(len(body))])
    column = rng.choice([chosen, rng.randrange(len(names))])
    expected = [cells[chosen] for cells in body]
    # Without a header, a word in the first row may well be one.
    spoilt = rng.choice(MISSING + MANGLED + WORDS * bool(headings or row))
    body[row][column] = spoilt
    if column == chosen:
        expected[row] = 0 if spoilt in MISSING else None
    options = {"column": rng.choice(["height", chosen]) if headings else chosen}
    if len(names) == 1 and rng.random() < 0.5:
        options = {}
    return headings + body, len(headings) + row % len(body) + 1, options, expected


def as_csv(rows, rng):
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(rows)
    return text.getvalue()


def check_spoilt_table(read, name, seed):
    rng = random.Random(seed)
    rows, line, options, expected = spoilt_table(rng)
    content = as_csv(rows, rng) if name == "a.csv" else book(a=rows)
    if None in expected or 0 in expected:
        with pytest.raises(ValueError, match=rf"Line {line}, column \w+: "):
            read(name, content, **options, fill=0 if None in expected else None)
    if None not in expected:
        assert read(name, content, **options, fill=0).values.tolist() == expected, rows


@pytest.mark.parametrize(("name", "count"), [("a.csv", 600), ("a.xlsx", 40)])
def test_any_one_spoilt_cell_is_named_or_changes_nothing(read, name, count):
    for seed in range(count):
        check_spoilt_table(read, name, seed)


@pytest.mark.parametrize(
    ("text", "options", "line", "expected"),
    [
        ("day,level\nMon,\nTue,2\nWed,3\nThu,4\n", {"column": "level"}, 2, [0, 2, 3, 4]),
        ("day,level\nMon,\nTue,\nWed,3\n", {}, 2, [0, 0, 3]),
        ("who,a,b\nAnn,,\nBo,2,3\n", {}, 2, [[0, 0], [2, 3]]),
        ("v\n\n1\n2\n", {}, 2, [0, 1, 2]),
        ("1\n2\n\n\n4\n", {}, 3, [1, 2, 0, 0, 4]),
        ("v,\n1,\n,\n3,\n", {}, 3, [1, 0, 3]),
    ],
)
def test_a_missing_value_keeps_its_place(read, text, options, line, expected):
    with pytest.raises(ValueError, match=rf"Line {line}, column \w+: the cell is empty"):
        read("a.csv", text, **options)
    assert_array_equal(read("a.csv", text, **options, fill=0).values, expected)


@pytest.mark.parametrize(
    "headings",
    [
        "when,what\nday,level\n",
        "day,level\nwhen,what\n",
        "Station,Mill\nTaken by,Ann\nday,level\n",
        "day,level\n,m\n",
        "day,level\n,-\n",
        "day,level\n-,metres\n",
        "day,level\n(name),(m)\n",
        "Run 5,\nday,level\n",
        "Rate,50\nday,level\n",
    ],
)
@pytest.mark.parametrize("column", ["level", 1, None])
def test_several_heading_rows(read, headings, column):
    text = headings + "Mon,1\nTue,2\nWed,3\nThu,4\n"
    assert_array_equal(read("a.csv", text, column=column).values, [1, 2, 3, 4])


@pytest.mark.parametrize(
    "headings",
    ["Results\n", "Results,,\n\n", "who,1st,2nd\n", "who,2theta,I\n", "Data\nVersion 2.1\n"],
)
def test_headings_above_labelled_rows(read, headings):
    reading = read("a.csv", headings + "Ann,1,5\nBo,7,2\n", index_column=True)
    assert_array_equal(reading.values, [[1, 5], [7, 2]])


def test_a_second_header_that_may_be_data_needs_its_name(read):
    text = "person,measure\nwho,height\nAnn,1\nBo,2\n"
    assert_array_equal(read("a.csv", text, column="height").values, [1, 2])
    with pytest.raises(ValueError, match=r"Line 2, column measure: 'height'.*--skip-rows"):
        read("a.csv", text)


def test_a_row_that_may_be_data_is_never_skipped_in_silence(read):
    with pytest.raises(ValueError, match="Line 2, column v: 'failed'"):
        read("a.csv", "name,v\ncontrol,failed\ns1,2\ns2,3\n", column="v")
    text = "Cy,50\nwho,height\nAnn,1\nBo,2\n"
    with pytest.raises(ValueError, match=r"Line 2 names the columns.*--skip-rows 1"):
        read("a.csv", text, column="height")
    assert_array_equal(read("a.csv", text, column="height", skip_rows=1).values, [1, 2])


def test_without_a_header_a_first_word_is_a_spoilt_value(read):
    with pytest.raises(ValueError, match="Line 1, column 0: 'oops'"):
        read("a.csv", "oops\n1\n2\n", header=False)


def test_a_class_named_target_makes_no_header(read):
    text = "kind,a,b\ntarget,5,6\n" + "decoy,7,9\n" * 1000
    assert read("a.csv", text).values.shape == (1001, 2)


def test_years_may_name_the_columns(read):
    text = "land,2020,2021\nFI,5,6\nSE,7,9\n"
    with pytest.raises(ValueError, match=r"Line 1.*--header"):
        read("a.csv", text, index_column=True)
    assert_array_equal(read("a.csv", text, header=True).values, [[5, 6], [7, 9]])


@pytest.mark.parametrize(
    "cells",
    [
        ["1.5 kg", "-2 kg", "1234.5 kg"],
        ["1.5kg", "-2kg", "1.2345e3kg"],
        ["1,5 °C", "−2 °C", "1.234,5 °C"],
        ["1.5 m/s²", "-2 m/s²", "1234.5 m/s²"],
        ["$1.50", "-$2.00", "$1,234.50"],
        ["$ 1.50", "($2.00)", "$ 1,234.50"],
        ["1,50 €", "-2,00 €", "1\u00a0234,50 €"],
        ["CHF 1.50", "CHF -2", "CHF 1'234.50"],
    ],
)
def test_a_column_in_one_unit(read, cells):
    rows = [["day", "mass"], *zip(["Mon", "Tue", "Wed"], cells, strict=True)]
    for name, content in ("a.csv", as_csv(rows, random.Random(1))), ("a.xlsx", book(a=rows)):
        reading = read(name, content, column="mass")
        assert_array_equal(reading.values, [1.5, -2, 1234.5])
        assert any(note.startswith("column mass in ") for note in reading.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "day,mass\nMon,1.5 kg\nTue,200 g\nWed,3 kg\n",
            "Line 3, column mass: '200 g' is not in kg",
        ),
        ("day,mass\nMon,1.5\nTue,2 kg\nWed,3 kg\n", "Line 2, column mass: '1.5' is not in kg"),
        ("€1\n$2\n$3\n", "Line 1, column 0: '€1' is not in"),
        ("1 mV\n2 MV\n3 mV\n", "Line 2, column 0: '2 MV' is not in mV"),
        ("mass,unit\n1.5,kg\n200,g\n", "Line 2, column unit: 'kg'"),
        ("day,v\n5 Jan,1\n9 Jan,2\n", "Line 2, column day: '5 Jan' is no number"),
    ],
)
def test_mixed_units_name_the_cell(read, text, message):
    with pytest.raises(ValueError, match=message):
        read("a.csv", text)


def test_dates_with_blanks_do_not_decide_the_delimiter(read):
    text = "when,v\n5 Jan 2024 at noon,1\n6 Jan 2024 at noon,2\n"
    assert_array_equal(read("a.csv", text, column="v").values, [1, 2])
