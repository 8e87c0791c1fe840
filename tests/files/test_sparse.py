"""Sparse states as people save them: each is read rightly, or refused with the way out."""

import json

import numpy as np
import openpyxl
import pytest

from pl_vdsp import Target
from pl_vdsp._files import ReadOptions, read_array, read_rows, read_samples, read_state

REAL, SIGNED, COMPLEX = (0.6, 0.8), (0.6, -0.8), (0.6, 0.8j)


def assert_state(path, amplitudes, **options):
    """The file holds these amplitudes for 0011 and 1100."""
    expected = np.zeros(16, complex)
    expected[[0b0011, 0b1100]] = amplitudes
    np.testing.assert_allclose(Target.from_file(path, **options).state(), expected, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "amplitudes"),
    [
        ("0011,0.6\n1100,-0.8\n", SIGNED),
        ("0011 3\n1100 -4\n", SIGNED),
        ("0011,3\n1100,4\n", REAL),
        ('"0011";0,6\n"1100";-0,8\n', SIGNED),
        ("0011: 0.6\n1100: -0.8\n", SIGNED),
        ("0.6,0011\n-0.8,1100\n", SIGNED),
        ("0011,(0.6+0j)\n1100,0.8j\n", COMPLEX),
        ("0011,0.6,0\n1100,0,0.8\n", COMPLEX),
        ("0011,3,0\n1100,0,4\n", COMPLEX),
        ("2026-03-01 H2\n0011,0.6\n1100,-0.8\n", SIGNED),
        ("H2, 0.74 A\n\n# made by hand\nstate,c\n0011,0.6\n\n1100,-0.8\n", SIGNED),
        ("# bitstring imag real\n0011 0 0.6\n1100 0.8 0\n", COMPLEX),
        ("|0011>,0.6\n|1100>,-0.8\n", SIGNED),
        ("0.6 |0011⟩\n-0.8 |1100⟩\n", SIGNED),
        ("+0.6|0011>\n-0.8|1100>\n", SIGNED),
        ("0b0011\t0.6\n0b1100\t-0.8\n", SIGNED),
        ("'0011,0.6\n'1100,-0.8\n", SIGNED),
        ('="0011",0.6\n="1100",-0.8\n', SIGNED),
        ('"(0, 0, 1, 1)",0.6\n"(1, 1, 0, 0)",-0.8\n', SIGNED),
        ("[0 0 1 1],0.6\n[1 1 0 0],-0.8\n", SIGNED),
        ("outcome,counts\n00 11,360\n11 00,640\n", REAL),
        ("      imag  real\n0011     0   0.6\n1100   0.8     0\n", COMPLEX),
        ("  amplitude bitstring\n0 0.6 0011\n1 -0.8 1100\n", SIGNED),
        ("H2 ground state\nbits imag real\n0011 0 0.6\n1100 0.8 0\n", COMPLEX),
        (",0\n0011,0.6\n1100,-0.8\n", SIGNED),
        (",bitstring,amplitude\n0,0011,0.6\n1,1100,-0.8\n", SIGNED),
        ("name,bits,CI coefficient\nHF,0011,0.6\nD1,1100,-0.8\n", SIGNED),
        ("bitstring,amplitude,probability\n0011,0.6,0.36\n1100,-0.8,0.64\n", SIGNED),
        ("bitstring,|c|^2,c\n0011,0.36,0.6\n1100,0.64,-0.8\n", SIGNED),
        ("bitstring,probability\n0011,36%\n1100,64%\n", REAL),
        ("bitstring,imag,real\n0011,0,0.6\n1100,0.8,0\n", COMPLEX),
        ("bitstring,Im(psi),Re(psi),prob\n0011,0,0.6,0.36\n1100,0.8,0,0.64\n", COMPLEX),
        ("bitstring,magnitude,phase\n0011,0.6,0\n1100,0.8,1.57079633\n", COMPLEX),
        ("bitstring,phase (deg),amplitude\n0011,0,0.6\n1100,90,0.8\n", COMPLEX),
        ("bitstring,probability,phase\n0011,0.36,0\n1100,0.64,3.14159265\n", SIGNED),
    ],
)
def test_a_table_needs_no_option(text, amplitudes, write):
    assert_state(write("terms.csv", text), amplitudes)


@pytest.mark.parametrize(
    ("text", "message", "options", "amplitudes"),
    [
        ("bits,a,b,c\n0011,1,0.6,5\n1100,2,0.8,6\n", "--column", {"column": "b"}, REAL),
        ("bits,x,y\n0011,0,0.6\n1100,0.8,0\n", "--column", {"column": ["y", "x"]}, COMPLEX),
        ("bits,amplitude,sign\n0011,0.6,+\n1100,0.8,-\n", "--column", {"column": 1}, REAL),
        ("0011,0.6,0.36\n1100,0.8,0.64\n", "--column", {"column": 1}, REAL),
        ("0011,0.6,0\n1100,0.8,3.14\n", "--column", {"column": 1}, REAL),
        ("0,0011,0.6\n1,1100,0.8\n", "--column", {"column": 2}, REAL),
        ("bits,quasi_prob\n0011,0.18\n1100,0.32\n", "named", {"probabilities": True}, REAL),
        ("bits,Population\n0011,0.18\n1100,0.32\n", "named", {"probabilities": True}, REAL),
        ("bits,weight\n0011,0.6\n1100,-0.8\n", "--column 1", {"column": 1}, SIGNED),
        ("0011,360\n1100,640\n", "--probabilities", {"probabilities": True}, REAL),
        ("0011,0.36\n1100,0.64\n", "--probabilities", {"probabilities": True}, REAL),
        ("0011,30\n1100,40\n", "--column 1", {"column": 1}, REAL),
        ("360,0011\n640,1100\n", "--delimiter", {"delimiter": ",", "probabilities": True}, REAL),
        ("bitstring,amplitude\n11,0.6\n1100,0.8\n", "Line 3.*--qubits", {"qubits": 4}, REAL),
        ("11,0.6\n1100,0.8\n", "--sparse", {"sparse": True, "qubits": 4}, REAL),
        ("state,count\n0x3,360\n0xc,640\n", "--qubits", {"qubits": 4}, REAL),
        ("2026,3\n0011,0.6\n1100,0.8\n", "Line 1.*--skip-rows", {"skip_rows": 1}, REAL),
        ("a,b,c\n0011,01,3\n1100,10,4\n", "all hold bit strings", {"column": ["a", "c"]}, REAL),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(text, message, options, amplitudes, write):
    path = write("terms.csv", text)
    with pytest.raises(ValueError, match=message):
        Target.from_file(path)
    assert_state(path, amplitudes, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0011,0.6\n1120,0.8\n", "Line 2: '1120' is no bit string"),
        ("O011,0.6\n0110,0.8\n", "Line 1: 'O011' is no bit string"),
        ("0021,0.6\n1100,0.8\n1010,0.1\n", "Line 1: '0021' is no bit string"),
        ("0011,0.6\n110,0.8\n", "Line 2: the bit string 110 has length 3, but line 1 has 4"),
        ("0011,0.6\n0011,0.8\n", "Line 2: the bit string 0011 stands twice"),
        ("0011,0.6\n1100,\n", "Line 2.*empty"),
        ("0011\n1100\n", "no amplitudes"),
        ("111000,1.0\n", "may hold bit strings"),
        ("0,0.6,0011\n1,0.8,1100\n", "not clear"),
        ("0011,0.004\n1100,0.996\n", "may be probabilities"),
        ("key,count\n0,500\n11,480\n", "may hold bit strings"),
        ("bitstring,abs,phase\n11,1,0\n10,1,0\n02,1,0\n", "Line 4: '02' is no bit string"),
        ("q0,q1,amplitude\n0,0,0.6\n1,1,0.8\n", "first 2 columns may be the bits"),
        ("0 0 1 1 0.6\n1 1 0 0 0.8\n", "first 4 columns may be the bits"),
        ("0,0.7\n11,0.7\n", "may hold bit strings"),
        ("state,amplitude\n3,0.6\n12,0.8\n", "Line 2: '3' is no bit string"),
        ("bits,amplitude\n1.1E+19,0.6\n1.01E+18,0.8\n", "Line 2.*rounds off bits"),
        ("state,amplitude\nudud,0.6\ndudu,0.8\n", "Line 2: 'udud' is no bit string"),
        ("bits,log_prob\n01,-1.0\n10,-0.4\n", "named 'log_prob'"),
        ("bits,abs,phase\n01,0.6,0\n10,0.8,180\n", "degrees"),
        ("bits,imag\n01,0.6\n10,0.8\n", "not clear"),
        ("1120,0.6\n1100,0.8\n1010,0.1\n", "may hold bit strings"),
        ("0b00,0b11\n0.6,0.8\n", "bit string"),
        ("b'00',b'11'\n0.6,0.8\n", "columns are named by bit strings"),
        ("0011,1100\n0.6,0.8\n", "no bit string"),
        ("0.5\n0011\n0.25\n0.125\n", "Line 2.*may be a bit string"),
        ("0011,0.36\n1100,0.64\nTotal,1\n", "--total-row"),
    ],
)
def test_what_cannot_be_read_is_named(text, message, write):
    with pytest.raises(ValueError, match=message):
        Target.from_file(write("terms.csv", text))


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        ("10\t3\n11\t4\n", {}, [[10, 3], [11, 4]]),
        ("0011,0.6\n1100,0.8\n", {"sparse": False}, [[11, 0.6], [1100, 0.8]]),
        ("hour,level\n00,5\n01,6\n02,7\n03,8\n", {"column": "level"}, [5, 6, 7, 8]),
        ("1000 5\n1100 6\n1200 7\n", {"column": 1}, [5, 6, 7]),
        ("state,amplitude\n0,5\n1,6\n2,7\n", {"column": "amplitude"}, [5, 6, 7]),
        ("outcome,probability\n2,0.25\n5,0.5\n9,0.25\n", {"column": 1}, [0.25, 0.5, 0.25]),
        ("month,level\n01,5\n01,6\n01,7\n", {"column": "level"}, [5, 6, 7]),
        ("state,level\n0,5\n1,6\n1,7\n0,8\n0,9\n", {"column": "level"}, [5, 6, 7, 8, 9]),
        ("200 010\n007 255\n128 064\n", {}, [[200, 10], [7, 255], [128, 64]]),
        ("00,1,2\n01,3,4\n10,5,6\n11,7,8\n", {"index_column": True}, np.arange(1, 9).reshape(4, 2)),
    ],
)
def test_plain_numbers_stay_numbers(text, options, values, read):
    np.testing.assert_array_equal(read("table.csv", text, **options).values, values)


def test_options_that_say_otherwise_are_followed_with_a_warning(write):
    path = write("terms.csv", "0011,30\n1100,40\n")
    with pytest.warns(UserWarning, match="may be counts"):
        assert_state(path, REAL, sparse=True)
    with pytest.warns(UserWarning, match="leaves out the first column, which holds bit strings"):
        assert Target.from_file(path, index_column=True).num_qubits == 1


def test_a_chosen_column_keeps_the_strings_and_its_meaning(write):
    path = write("terms.csv", "n,bits,amplitude,probability\n7,0011,0.6,0.36\n8,1100,-0.8,0.64\n")
    assert_state(path, SIGNED, column="amplitude")
    assert_state(path, REAL, column="probability")
    assert_state(path, REAL, column="probability", probabilities=True)


@pytest.mark.parametrize("template", ["{},{}", "{};{}", "{} {}", "|{}> {}", "{1}\t{0}"])
@pytest.mark.parametrize("length", [17, 500, 1000])
def test_long_strings(template, length, write):
    strings = ["1" * length, "10" + "1" * (length - 2)]
    text = "\n".join(map(template.format, strings, SIGNED))
    reading = read_state(write("terms.txt", text), ReadOptions())
    assert (reading.strings, reading.values.tolist()) == (strings, list(SIGNED))


def test_strings_far_down_a_long_file_and_past_blank_lines(write):
    indices = np.arange(2**13)[::-1]
    text = "\n" * 10_000 + "".join(f"{index:013b},{index}.5\n" for index in indices)
    target = Target.from_file(write("terms.csv", text))
    np.testing.assert_allclose(target.norm * target.state(), indices[::-1] + 0.5)


@pytest.mark.parametrize(
    ("content", "amplitudes"),
    [
        ({"0011": 0.6, "1100": -0.8}, SIGNED),
        ({"|0011>": "0.6", "|1100>": "0.8j"}, COMPLEX),
        ({"0011": [0.6, 0], "1100": [0, 0.8]}, COMPLEX),
        ({"0011": {"im": 0, "re": 0.6}, "1100": {"im": 0.8, "re": 0}}, COMPLEX),
        ({"shots": 1000, "result": {"counts": {"00 11": 360, "11 00": 640}}}, REAL),
        ([["0011", 0.6], ["1100", -0.8]], SIGNED),
        ([{"bits": "0011", "c": 0.6, "p": 0.36}, {"bits": "1100", "c": -0.8, "p": 0.64}], SIGNED),
        ([{"bits": "0011", "amp": [0.6, 0]}, {"bits": "1100", "amp": [0, 0.8]}], COMPLEX),
        ({"states": ["0011", "1100"], "coefficients": [0.6, -0.8]}, SIGNED),
        # As pandas writes a table, with each value of orient.
        ({"bits": {"0": "0011", "1": "1100"}, "amp": {"0": 0.6, "1": -0.8}}, SIGNED),
        ({"re": {"0011": 0.6, "1100": 0}, "im": {"0011": 0, "1100": 0.8}}, COMPLEX),
        ({"0": {"bits": "0011", "amp": 0.6}, "1": {"bits": "1100", "amp": -0.8}}, SIGNED),
        ({"columns": ["count"], "index": ["0011", "1100"], "data": [[36], [64]]}, REAL),
    ],
)
def test_json(content, amplitudes, write):
    assert_state(write("terms.json", json.dumps(content)), amplitudes)


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        ({"0011": 360, "1100": 640}, "may be counts", {"probabilities": True}),
        ({"counts": {"0x3": 360, "0xc": 640}}, "--qubits", {"qubits": 4}),
        ({"counts": {"0011": 36, "1100": 64}, "wires": [0, 1]}, "--key", {"key": "counts"}),
        ({"a": {"0011": 3, "1100": 4}, "b": {"01": 1}}, "--key", {"key": "a"}),
        ({"s": ["0011", "1100"], "a": [3, 4], "b": [1, 2]}, "--column", {"key": "a"}),
        ([[11, 0.6], [1100, 0.8]], "--sparse", {"sparse": True, "qubits": 4}),
    ],
)
def test_a_doubt_in_json(content, message, options, write):
    path = write("terms.json", json.dumps(content))
    with pytest.raises(ValueError, match=message):
        Target.from_file(path)
    assert_state(path, REAL, **options)


def test_a_list_beside_bit_strings_can_still_be_chosen(write):
    path = write("run.json", '{"counts": {"01": 5, "10": 6}, "signal": [3, 4]}')
    np.testing.assert_allclose(Target.from_file(path, key="signal").state(), REAL)


def test_numpy_files(tmp_path):
    np.savez(tmp_path / "terms.npz", strings=["0011", "1100"], amplitudes=COMPLEX, energy=-1.1)
    assert_state(tmp_path / "terms.npz", COMPLEX)
    assert_state(tmp_path / "terms.npz", COMPLEX, key="amplitudes")
    records = np.array([("0011", 0.6), ("1100", -0.8)], [("bits", "S4"), ("c", float)])
    np.save(tmp_path / "terms.npy", records)
    assert_state(tmp_path / "terms.npy", SIGNED, column="c")


def test_a_workbook_with_strings_as_text_as_formatted_numbers_and_as_bare_numbers(tmp_path):
    def save(strings, number_format="General"):
        book = openpyxl.Workbook()
        for row in [("bitstring", "amplitude"), *zip(strings, SIGNED, strict=True)]:
            book.active.append(row)
        for cell in book.active["A"]:
            cell.number_format = number_format
        book.save(path := tmp_path / "terms.xlsx")
        return path

    assert_state(save(["0011", "1100"]), SIGNED)
    assert_state(save([11, 1100], "0000"), SIGNED)
    assert_state(save([11, 1100]), SIGNED, qubits=4)
    with pytest.raises(ValueError, match=r"saved as numbers.*--qubits"):
        Target.from_file(save([101, 110]))
    with pytest.raises(ValueError, match="rounds off bits"):
        Target.from_file(save([10**17, 10**17 + 10**16]), qubits=18)


@pytest.mark.parametrize("reader", [read_array, read_rows, read_samples])
def test_no_other_reader_takes_bit_strings_for_numbers(reader, write):
    path = write("terms.csv", "0011,0.6\n1100,0.8\n")
    with pytest.raises(ValueError, match=r"sparse state|may be a bit string"):
        reader(path, ReadOptions())
    assert reader(path, ReadOptions(sparse=False)).values.tolist() == [[11, 0.6], [1100, 0.8]]
