import numpy as np
import pytest
from numpy.testing import assert_array_equal

GRID = [[0.5, 1234.25, -3], [4.75, 0.001, 6]]
PLAIN = "0.5,1234.25,-3\n4.75,0.001,6\n"
NAMED = "Größe,b,c\n" + PLAIN
COLUMN = [0.5, -1.25, 3]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",\n"),
        PLAIN.replace("\n", "\n\n,,\n  \n"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("-", "−"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t").replace(".", ","),
        PLAIN.replace(",", " ").replace(".", ","),
        NAMED,
        "Run 5; final\n\nSamples,2\n" + NAMED,
        "sep=,\na,b,c\n[m],[s],[kg]\n" + PLAIN,
        "# made on 2024-01-01\n# a,b,c\n" + PLAIN + "# 2 rows\n",
        'a,b,c,remarks\n0.5,1234.25,-3,"two\nlines"\n4.75,0.001,6,\n',
        '"0,5","1234,25","-3"\n"4,75","0,001","6"\n',
        '0.5,"1,234.25",-3\n4.75,0.001,6\n',
        "0,5;1.234,25;-3\n4,75;0,001;6\n",
        "0,5;1\u00a0234,25;-3\n4,75;0,001;6\n",
        "50%,1.23425E+03,-3.\n+4.75,1D-03,6\n",
        ",0.5,1234.25,-3\n,4.75,0.001,6\n",
    ],
)
def test_the_same_grid_however_it_is_written(read, text):
    assert_array_equal(read("grid.CSV", text).values, GRID)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert_array_equal(read("a.csv", PLAIN.encode(encoding)).values, GRID)
    assert_array_equal(read("a.csv", NAMED.encode(encoding), column="größe").values, [0.5, 4.75])


def test_a_stray_zero_byte_is_damage_and_no_encoding(read):
    with pytest.raises(ValueError, match="binary or damaged"):
        read("a.csv", ("a\0,b,c\n" + PLAIN).encode())


@pytest.mark.parametrize(("name", "encoding"), [("Значение", "cp1251"), ("表示値", "shift_jis")])
def test_other_code_pages(read, name, encoding):
    assert_array_equal(read("a.csv", f"{name},b,c\n{PLAIN}".encode(encoding)).values, GRID)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n-1.25\n3\n",
        "0.5,-1.25,3",
        "0.5 -1.25 3",
        "2024 results\n2024-01-31\n0.5\n-1.25\n3\n",
        "Amplitude 1\n0.5\n# checked\n-1.25\n3\n\n",
        "value\r\r\n0.5\r\r\n-1.25\r\r\n3\r\r\n",
        "Run 5\nvalue\n0.5\n-1.25\n3\n",
        "Run 5\n\nheight\n0.5\n-1.25\n3\n",
        "Export of Monday's run\nheight\n0.5\n-1.25\n3\n",
        "sep=,\nheight\n０．５\n－１．２５\n３\n",
        "height\nmm\n0.5\n-1.25\n3\n",
        "height\n------\n0.5\n-1.25\n3\n",
        "0.5 kg\n-1.25 kg\n3 kg\n",
        "mass\n0,50 kg\n-1,25 kg\n3,00 kg\n",
        'Results, final\n""\nvalue\n0.5\n-1.25\n3\n',
        "value\n0,50\n-1,25\n3,00\n",
        '"0,5"\n"-1,25"\n3\n',
    ],
)
def test_one_row_or_column_is_a_vector(read, text):
    assert_array_equal(read("a.txt", text).values, COLUMN, strict=True)


@pytest.mark.parametrize(
    "text",
    [
        " (1.5e+00+2.0e+00j)  (0.0e+00-3.0e+00j)\n(4+-0.5j) (-1+0j)",
        "1.5+2i,-3i\n4-0.5i,-1",
        "   1.5000 + 2.0000i   0.0000 - 3.0000i\n   4.0000 - 0.5000i  -1.0000 + 0.0000i",
        "j;i\n1,5+2i;0-3i\n4-0,5i;-1",
    ],
)
def test_complex_numbers(read, text):
    assert_array_equal(read("a.txt", text).values, [[1.5 + 2j, -3j], [4 - 0.5j, -1]])


def test_columns_of_real_and_imaginary_parts(read):
    assert_array_equal(read("a.csv", "real,imag\n1,2\n3,-4\n").values, [1 + 2j, 3 - 4j])


def test_savetxt_loses_no_digit_and_names_columns(read):
    data = np.random.default_rng(0).normal(size=(5, 2, 2)) @ [1, 1j]
    assert_array_equal(read("a.txt", lambda path: np.savetxt(path, data)).values, data)
    reading = read("b.txt", lambda path: np.savetxt(path, data.real, header="x y"), column="y")
    assert_array_equal(reading.values, data.real[:, 1])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("200,100,150\n50,25,125\n", [[200, 100, 150], [50, 25, 125]]),
        ("a,b\n200,100\n50,25\n", [[200, 100], [50, 25]]),
        ("3,4\n", [3, 4]),
        ("0\n1\n2\n", [0, 1, 2]),
        ("0,1,2\n3,4,5\n6,7,8\n", np.arange(9).reshape(3, 3)),
        ("0, 1\n1, 0\n0, 0\n1, 1\n", [[0, 1], [1, 0], [0, 0], [1, 1]]),
        ("1.234;5.678\n", [1.234, 5.678]),
    ],
)
def test_plain_tables_raise_no_question(read, text, expected):
    assert_array_equal(read("a.csv", text).values, expected)


@pytest.mark.parametrize(
    ("text", "question", "answer", "expected"),
    [
        ("1,5\n2,25\n", "Line 1: '1,5'.*--decimal", {"decimal": ","}, [1.5, 2.25]),
        ("1,5\n2,25\n", "--delimiter", {"delimiter": ","}, [[1, 5], [2, 25]]),
        ("0,1\n0,5\n", "--delimiter", {"delimiter": ","}, [[0, 1], [0, 5]]),
        ("1,234\t5\n", "Line 1: '1,234'.*--decimal", {"decimal": "."}, [1234, 5]),
        ("1.234;567\n", "Line 1: '1.234'.*--decimal", {"decimal": ","}, [1234, 567]),
        ("0,.7\n1,.2\n2,.9\n", "line 1.*--index-column", {"index_column": True}, [0.7, 0.2, 0.9]),
        ("t,v\n0,7\n.1,2\n.2,9\n", "line 2.*--index-column", {"column": "v"}, [7, 2, 9]),
        ("1 7\n2 2\n3 9", "--no-index", {"index_column": False}, [[1, 7], [2, 2], [3, 9]]),
        (",0,1\n0,5,6\n1,7,9\n", "--index-column", {"index_column": True}, [[5, 6], [7, 9]]),
        (
            "a,5,\nb,7,9\n",
            "Line 1.*'a'.*--index-column",
            {"index_column": True, "fill": 0},
            [[5, 0], [7, 9]],
        ),
        (",0,1\n0,5,6\n1,7,9\n", "--index-column", {"column": "0"}, [5, 7]),
        ("0,1,2\n.5,.6,.7\n", "Line 1.*--header", {"header": True}, [0.5, 0.6, 0.7]),
        ("0\n0.5\n0.25\n", "Line 1.*--no-header", {"header": False}, [0, 0.5, 0.25]),
        ("1,2,4\n3,,5\n", "Line 2, column 1: .*empty.*--fill", {"fill": 9}, [[1, 2, 4], [3, 9, 5]]),
        ("a,b,c\n1,2,\n3,5,\n", "Line 2, column c: .*empty", {"column": "0:2"}, [[1, 2], [3, 5]]),
        ('v\n""\n1\n', "Line 2, column v: .*empty", {"fill": 0}, [0, 1]),
        ("#N/A\n1\nnan\n", "Line 1.*missing", {"fill": 0}, [0, 1, 0]),
        (
            "2\n1.5,2,4\n3,5,6\n",
            "Line 1 ends.*--skip-rows",
            {"skip_rows": 1},
            [[1.5, 2, 4], [3, 5, 6]],
        ),
    ],
)
def test_a_doubt_names_the_line_and_the_option_that_settles_it(
    read, text, question, answer, expected
):
    with pytest.raises(ValueError, match=rf"a\.csv: .*{question}"):
        read("a.csv", text)
    assert_array_equal(read("a.csv", text, **answer).values, expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n\n", "no numbers"),
        ("a,b\n", "no numbers"),
        ("1.5,2,3\n4,5\n", "Line 2 ends after cell 2, but line 1 has 3"),
        ("1\n2\nthree\n", "Line 3.*'three' is no number"),
        ("1.2.3\n2\n", "Line 1.*'1.2.3' is no number"),
        ("1e-3x\n2\n", "Line 1.*'1e-3x' is no number"),
        ("name,v\na,1\nb,5\nTotal,6\n", "Line 4 .*sums up"),
        ("#DIV/0!\n2\n", "Line 1.*is no number"),
        ("value\nabout 0.5\n2\n", "Line 2.*is no number"),
        ("1\n1_0\n", "'1_0' is no number"),
        ("1.5;2,5\n", "'2,5' is no number"),
        ("1\n-inf\n", "Line 2.*infinite"),
        ("1\n1e999\n", "Line 2.*infinite"),
        (b"\x93NUMPY\x01\x00v\x00\x02\x03", "binary"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read("a.csv", content)


def test_every_decision_is_told(read):
    reading = read("a.csv", "Run\nx;y;note\n1,5;;ok\n3;4;ok\n", fill=0)
    assert reading.describe("a.csv") == (
        "a.csv: 2x2 values (title on line 1; header on line 2; text column 'note' left out; "
        "decimal comma; 1 empty filled with 0)"
    )


def test_columns_by_name_number_and_range(read):
    assert_array_equal(read("a.csv", NAMED, column=["c", 0]).values, [[-3, 0.5], [6, 4.75]])
    assert_array_equal(read("a.csv", NAMED, column="1:").values, np.array(GRID)[:, 1:])
    with pytest.raises(ValueError, match=r"no column 'd'.*'Größe', 'b', 'c'"):
        read("a.csv", NAMED, column="d")
    with pytest.raises(ValueError, match=r"\[0, 1\] are all named 'a'"):
        read("a.csv", "a,a\n1,2\n", column="a")
