import gzip
import warnings

import numpy as np
import pytest

from pl_vdsp import Target
from pl_vdsp._cli import main
from pl_vdsp._targets.chain import amplitudes_at

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3;\ninclude "stdgates.inc";\n'
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "circuit.qasm").write_text(text)
        return Target.from_file(path, **options)

    return read


@pytest.mark.parametrize("header", [TWO, THREE])
@pytest.mark.parametrize("name", ["ryy", "rzz", "rxx"])
def test_a_file_s_own_definition_counts_on_many_qubits(read, header, name):
    gate = f"gate {name}(t) a, b {{ ry(t) a; ry(t) b; }}"
    target = read(f"{header}{gate} qreg q[27]; {name}(pi) q[0], q[1];")
    bits = np.array([[0] * 25 + [1, 1]])
    assert abs(amplitudes_at(target.tensors, bits)) == pytest.approx(1)
    assert target.circuit.cx_count == 0


def test_a_file_s_own_convention_for_an_angle_counts(read):
    rxx = "gate rxx(t) a, b { h a; h b; cx a, b; rz(2 * t) b; cx a, b; h a; h b; }"
    state = read(f"{TWO}{rxx} qreg q[2]; rxx(pi / 4) q[0], q[1];").state()
    np.testing.assert_allclose(np.abs(state), BELL, atol=1e-12)


def test_a_definition_in_a_comment_is_none(read):
    state = read(f"{TWO}// gate rxx(t) a, b {{ }}\nqreg q[2]; rxx(pi / 2) q[0], q[1];").state()
    np.testing.assert_allclose(np.abs(state), BELL, atol=1e-12)


def test_a_file_s_own_definition_counts_under_a_control(read):
    gate = "gate ryy(t) a, b { ry(t) a; ry(t) b; }"
    outer = "gate outer(u) c, a, b { ctrl @ ryy(u) c, a, b; }"
    state = read(f"{THREE}{gate}{outer} qubit[3] q; x q[0]; outer(pi/2) q[0],q[1],q[2];").state()
    np.testing.assert_allclose(state, [0, 0.5] * 4, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        f"// once OPENQASM 2\n{THREE}qubit[2] q; reset q; h q[0]; cx q[0], q[1];",
        f"/* OPENQASM 2.0; */ {THREE}qubit[2] q; box {{ h q[0]; }} cx q[0], q[1];",
        f"{THREE}qubit[2] q; for int k in [1:2] {{ ry(k * pi / 6) q[0]; }} cx q[0], q[1];",
        f"{THREE}h $0; cx $0, $1;",
        'include "stdgates.inc"; qubit[2] q; h q[0]; cx q[0], q[1];',
        'include "qelib1.inc"; qreg q[2]; h q[0]; cx q[0], q[1];',
        f"// not OPENQASM 3;\n{TWO}opaque delay(t) a; qreg q[2]; h q[0]; delay(4) q; cx q[0],q[1];",
    ],
)
def test_files_as_people_write_them(read, text):
    np.testing.assert_allclose(read(text).state(), BELL, atol=1e-12)


def test_a_gzipped_file_is_read(tmp_path):
    path = tmp_path / "bell.QASM.gz"
    path.write_bytes(gzip.compress(f"{TWO}qreg q[2]; h q[0]; cx q[0], q[1];".encode()))
    np.testing.assert_allclose(Target.from_file(path).state(), BELL, atol=1e-12)


NESTED = "".join(f"gate g{k + 1} a {{ g{k} a; }}" for k in range(1100))
DOUBLINGS = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "circuit.qasm: It is empty"),
        ("// nothing\n", "It is empty"),
        (TWO, "no qubits"),
        (f"{TWO}qreg q[1]; rx(1e999) q;", "the angle inf"),
        pytest.param(
            f"{TWO}gate g0 a {{ h a; }} {NESTED} qreg q[1]; g1100 q;", "nested", id="nested"
        ),
        (f'{TWO}include "mine.inc"; qreg q[1];', "includes 'mine.inc'.*in place of the include"),
        ("OPENQASM 4;", "only versions 2 and 3"),
        (f"{TWO}qreg q[1000000000];", "1,000,000,000 qubits"),
        (f"{TWO}qreg q[1]; creg c[1000000000];", "past the limit"),
        (f"{THREE}qubit[100_000 * 0x1000] q;", "past the limit"),
        (f"{THREE}h $1000000000;", "past the limit"),
        (f"{TWO}gate g0 a {{ h a; }} {DOUBLINGS} qreg q[1]; g40 q;", "too many to simulate"),
        (f"{THREE}qubit q; for int k in [0:1000000000] {{ h q; }}", "too many to simulate"),
        (f"{THREE}qubit q;\nh q", "Qiskit cannot read it as OpenQASM 3: line 4"),
        (f"{TWO}opaque rzz(t) a, b; qreg q[2]; rzz(1) q[0], q[1];", "'rzz', which has no def"),
        (f"{THREE}input float a; qubit q; rx(a) q;", "without values, such as a"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_the_command_takes_max_bond_and_warns_once_of_a_cut(tmp_path, capsys):
    pairs = "".join(f"h q[{13 - k}]; cx q[{13 - k}], q[{14 + k}];" for k in range(2))
    (path := tmp_path / "pairs.qasm").write_text(f"{TWO}qreg q[28]; {pairs}")
    command = ["compile", str(path), "--strategy", "mpd", "--max-cx", "30", "--max-bond"]
    with pytest.warns(UserWarning, match="about 0.5.*--max-bond"):
        Target.from_file(path, max_bond=2)
    assert main([*command, "4"]) == 0
    assert "warning" not in capsys.readouterr().err
    with warnings.catch_warnings(action="always"):
        assert main([*command, "2"]) == 0
    assert capsys.readouterr().err.count("--max-bond") == 1
    assert main(["inspect", "camera", "--max-bond", "2"]) == 1
    assert "--max-bond is for circuits" in capsys.readouterr().err
