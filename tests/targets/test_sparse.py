import networkx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from pl_vdsp import Target, compile_state, load
from pl_vdsp._cli import main
from pl_vdsp._targets.chain import amplitudes_at


def random_terms(num_qubits, count, is_complex=False):
    rng = np.random.default_rng(count)
    strings = ["".join(map(str, row)) for row in rng.integers(2, size=(count, num_qubits))]
    values = rng.normal(size=count) + is_complex * 1j * rng.normal(size=count)
    return dict(zip(strings, values / np.linalg.norm(values), strict=True))


def excitations(num_qubits, count):
    """A leading determinant, and double excitations of it whose weights halve."""
    rng, electrons = np.random.default_rng(count), num_qubits // 3
    rows = np.tile(np.arange(num_qubits) < electrons, (count, 1)).astype(int)
    for row in rows[1:]:
        row[rng.choice(electrons, 2, replace=False)] = 0
        row[rng.choice(np.arange(electrons, num_qubits), 2, replace=False)] = 1
    values = 0.5 ** (np.arange(count) / 2)
    strings = ["".join(map(str, row)) for row in rows]
    return dict(zip(strings, values / np.linalg.norm(values), strict=True))


def fidelity(prep, terms):
    mps = prep.to_mps()
    amplitudes = [
        mps.isel(dict(zip(mps.site_inds, map(int, key), strict=True))) ^ all for key in terms
    ]
    return abs(np.vdot(list(terms.values()), amplitudes)) ** 2


@pytest.mark.parametrize("n", [3, 16])
def test_every_spelling_gives_one_state(n):
    expected = np.zeros(2**n, complex)
    expected[[1, 2**n - 2]] = 3, 4j
    strings = format(1, f"0{n}b"), format(2**n - 2, f"0{n}b")
    for data in (
        dict(zip(strings, (3, 4j), strict=True)),
        {1: 3, 2**n - 2: 4j},
        [(tuple(map(int, strings[0])), 3), (strings[1], 4j)],
        scipy.sparse.csr_array(expected[None]),
        scipy.sparse.coo_array(expected[:, None]),
    ):
        target = Target.from_sparse(data)
        np.testing.assert_allclose(target.norm * target.state(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"01": 1, 1: 2}, "01 is given twice"),
        ({"01": 1, "011": 2}, "one length, got 2 and 3"),
        ({"01": 1, 4: 1}, "4 does not fit in 2"),
        ({"012": 1}, "string or a tuple of 0 and 1"),
        ({(1, 1): 1, (2, 2): 1}, "Interleave an alpha and a beta"),
        ({}, "no terms"),
        ({"01": 0}, "zero"),
        ({2**30 + k: 1 for k in range(300)}, "may have 256 terms"),
    ],
)
def test_bad_terms_are_named(terms, message):
    with pytest.raises(ValueError, match=message):
        Target.from_sparse(terms)


def test_a_few_determinants_on_60_qubits_take_a_cx_for_each_wire_that_differs(is_complex):
    terms = random_terms(60, 3, is_complex)
    differing = sum(len(set(bits)) > 1 for bits in zip(*terms, strict=True))
    prep = compile_state(terms, coupling="all", fidelity=1 - 1e-9)
    assert prep.cx_count <= differing + 1
    assert fidelity(prep, terms) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("reorder", "cx_a_wire"), [(False, 2.0), (True, 1.15)])
def test_a_few_determinants_on_a_lattice(reorder, cx_a_wire):
    terms = random_terms(36, 3)
    differing = sum(len(set(bits)) > 1 for bits in zip(*terms, strict=True))
    lattice = networkx.convert_node_labels_to_integers(networkx.grid_2d_graph(6, 6))
    prep = compile_state(
        terms, coupling=list(lattice.edges), reorder=reorder, fidelity=1, effort=0.05
    )
    assert prep.cx_count <= cx_a_wire * differing
    assert fidelity(prep, terms) == pytest.approx(1, abs=1e-9)
    nodes = prep.placement
    assert all(lattice.has_edge(nodes[a], nodes[b]) for a, b in prep.circuit.layout.pairs)


def test_a_loose_goal_leaves_out_the_smallest_terms():
    terms = excitations(30, 12)
    exact = compile_state(terms, coupling="all", fidelity=1 - 1e-9, effort=0.1)
    loose = compile_state(terms, coupling="all", fidelity=0.93, effort=0.1)
    assert loose.cx_count < exact.cx_count / 3
    assert fidelity(loose, terms) == pytest.approx(loose.fidelity, abs=1e-9)
    assert loose.fidelity >= 0.93
    assert len(exact.front) > 4
    for point in exact.front:
        assert fidelity(point, terms) == pytest.approx(point.fidelity, abs=1e-9)


def test_a_budget_goes_to_the_largest_terms():
    terms = excitations(30, 12)
    prep = compile_state(terms, coupling="all", max_cx=16, effort=0.1)
    assert prep.cx_count <= 16
    assert fidelity(prep, terms) > sum(value**2 for value in list(terms.values())[:4]) - 1e-6


def test_all_pairs_take_no_more_than_a_line_where_cnots_do_not_help():
    n = 22
    terms = {format(1 << wire, f"0{n}b"): n**-0.5 for wire in range(n)}
    prep = compile_state(terms, coupling="all", fidelity=1 - 1e-6, effort=0.1)
    assert prep.cx_count <= 2 * n - 3
    assert fidelity(prep, terms) > 1 - 1e-6


def test_ten_terms_on_30_qubits():
    terms = random_terms(30, 10)
    prep = compile_state(terms, coupling="all", fidelity=1 - 1e-6, effort=0.3)
    assert fidelity(prep, terms) > 1 - 1e-6
    assert prep.cx_count < 90


def test_the_command_compiles_a_table_of_bit_strings(tmp_path, capsys):
    (path := tmp_path / "terms.csv").write_text("bits,counts\n1,360\n110,640\n")
    output = tmp_path / "prep.json"
    assert main(["compile", str(path), "--qubits", "3", "--effort", "0.1", "-o", str(output)]) == 0
    np.testing.assert_allclose(load(output).state(), [0, 0.6, 0, 0, 0, 0, 0.8, 0], atol=1e-4)
    assert "2 bit strings of length 3" in capsys.readouterr().err


@pytest.mark.parametrize("count", [1, 2, 40, 256])
@pytest.mark.parametrize("kind", ["random", "excitations", "product"])
def test_the_tensors_are_exact_and_have_the_least_bonds(kind, count, is_complex):
    n, rng = 15, np.random.default_rng(count)
    terms = excitations(n, min(count, 40)) if kind == "excitations" else random_terms(n, count)
    if kind == "product":
        terms = {f"{k:08b}0110101": 1.0 for k in range(count)}
    elif is_complex:
        terms = {key: value * np.exp(6j * rng.random()) for key, value in terms.items()}
    expected = np.zeros(2**n, complex)
    expected[[int(key, 2) for key in terms]] = list(terms.values())

    target = Target.from_sparse(terms)
    np.testing.assert_allclose(target.norm * target.state(), expected, atol=1e-12)
    ranks = [np.linalg.matrix_rank(expected.reshape(2**k, -1), tol=1e-11) for k in range(n)]
    assert list(map(len, target.tensors)) == ranks


def test_more_wires_take_no_more_decompositions(monkeypatch):
    """So the time is linear in the wires: those in the middle only repeat what their bond tells."""
    calls, svd = [], scipy.linalg.svd
    monkeypatch.setattr(scipy.linalg, "svd", lambda *a, **k: calls.append(1) or svd(*a, **k))
    terms = random_terms(1000, 32)
    target = Target.from_sparse(terms)
    assert len(calls) < 1000
    bits = np.array([list(map(int, key)) for key in terms])
    found = amplitudes_at(target.tensors, bits) * np.exp(1j * target.phase)
    np.testing.assert_allclose(found, list(terms.values()), atol=1e-12)
