import numpy as np
import pennylane as qml
import pytest
import quimb.tensor as qtn

from pl_vdsp import Circuit, Layout, Preparation


def random_preparation(order, is_complex, layers=2):
    n, rng = len(order), np.random.default_rng(0)
    pairs = tuple((order[k], order[k + 1]) for k in range(n - 1)) * layers
    layout = Layout(n, pairs, is_complex)
    circuit = Circuit(layout, rng.normal(size=layout.num_angles))
    fields = {"infidelity": 0.0, "converged": True, "strategy": "none", "shape": (2**n,)}
    return Preparation(circuit=circuit, order=order, **fields)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("order", [(0,), (1, 0), (2, 0, 3, 1), (3, 0, 1, 2, *range(4, 18))])
def test_it_is_the_state_of_the_template(order, is_complex):
    prep = random_preparation(order, is_complex)
    tape = qml.tape.QuantumScript([prep.template()], [qml.state()])
    [expected] = qml.execute([tape], qml.device("default.qubit", wires=len(order)))
    np.testing.assert_allclose(prep.to_mps().to_dense().ravel(), expected, atol=1e-12)


def test_a_reordered_state_on_eighty_wires():
    prep = random_preparation(tuple(wire ^ 1 for wire in range(80)), is_complex=False, layers=1)
    circuit = qtn.CircuitMPS(80, cutoff=1e-20)
    for name, wires, index in prep.circuit.layout.gates():
        circuit.apply_gate(name, *([] if index is None else [prep.angles[index]]), *wires)
    overlap = circuit.psi.H @ prep.to_mps()
    assert overlap == pytest.approx(np.exp(1j * prep.circuit.phase))


@pytest.mark.parametrize("n", [8, 30])
def test_truncation_is_never_silent(n, monkeypatch):
    monkeypatch.setattr("pl_vdsp._results.prepared_mps.DEFAULT_MAX_BOND", 4)
    prep = random_preparation((*range(0, n, 2), *range(1, n, 2)), is_complex=False)
    with pytest.raises(ValueError, match="Pass max_bond"):
        prep.to_mps()
    truncated = prep.to_mps(max_bond=3)
    assert (truncated.max_bond(), truncated.norm()) == (3, pytest.approx(1))
