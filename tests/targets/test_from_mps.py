import numpy as np
import pytest
import quimb.tensor as qtn
from numpy.testing import assert_allclose, assert_array_equal

from pl_vdsp import Target

RNG = np.random.default_rng(0)


def random_tensors(bonds, is_complex=False):
    shapes = zip([1, *bonds], [2] * (len(bonds) + 1), [*bonds, 1], strict=True)
    if is_complex:
        return [RNG.normal(size=(*shape, 2)) @ [1, 1j] for shape in shapes]
    return [RNG.normal(size=shape) for shape in shapes]


def unit(vector):
    return np.ravel(vector) / np.linalg.norm(vector)


def dense(tensors):
    vector = np.ones(1)
    for tensor in tensors:
        vector = np.einsum("...a,asb->...sb", vector, tensor)
    return unit(vector)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("bonds", [[3], [1, 1], [2, 7, 3, 2]])
def test_tensors_with_and_without_outer_bonds(bonds, is_complex):
    tensors = random_tensors(bonds, is_complex)
    for given in tensors, [tensors[0][0], *tensors[1:-1], tensors[-1][..., 0]]:
        target = Target.coerce(given)
        assert target.amplitudes is None
        assert (target.num_qubits, target.is_complex) == (len(bonds) + 1, is_complex)
        assert_allclose(target.state(), dense(tensors), atol=1e-14)


@pytest.mark.parametrize("num_qubits", [1, 2, 5])
def test_aers_saved_mps_is_its_statevector(num_qubits):
    aer = pytest.importorskip("qiskit_aer")
    from qiskit import transpile
    from qiskit.circuit.random import random_circuit
    from qiskit.quantum_info import Statevector

    circuit = transpile(random_circuit(num_qubits, 5, seed=1), basis_gates=["u", "cx"])
    expected = Statevector(circuit).data
    circuit.save_matrix_product_state()
    result = aer.AerSimulator(method="matrix_product_state").run(circuit).result()
    state = Target.coerce(result.data()["matrix_product_state"]).state()
    assert abs(np.vdot(state, expected)) == pytest.approx(1)


def test_one_site():
    assert_allclose(Target.from_mps([np.array([-3, 4])]).state(), [-0.6, 0.8])


def test_the_state_is_that_of_pennylanes_mpsprep():
    qml = pytest.importorskip("pennylane")
    ghz = [np.diag([0.6, 0.8]), np.einsum("ab,as->asb", np.eye(2), np.eye(2)), np.eye(2)[::-1]]

    @qml.qnode(qml.device("default.qubit", wires=4))
    def circuit():
        qml.MPSPrep(ghz, wires=[1, 2, 3], work_wires=[0])
        return qml.state()

    assert_allclose(Target.coerce(ghz).state(), circuit()[:8], atol=1e-12)


@pytest.mark.parametrize("dtype", ["float64", "complex128", "float32"])
@pytest.mark.parametrize("order", ["lrp", "prl", "lpr"])
def test_quimb_in_any_index_order_and_scale(order, dtype):
    mps = qtn.MPS_rand_state(6, 2, dtype=dtype, seed=1, normalize=False)
    expected = unit(mps.to_dense())
    mps.permute_arrays(order)
    mps.exponent = 400.0
    before = [tensor.data.copy() for tensor in mps]
    assert_allclose(
        Target.coerce(mps).state(), expected, atol=1e-6 if dtype == "float32" else 1e-14
    )
    for tensor, data in zip(mps, before, strict=True):
        assert tensor.data.flags.writeable
        assert_array_equal(tensor.data, data)


def test_quimb_without_bonds():
    mps = qtn.MPS_computational_state("011").squeeze()
    assert_allclose(Target.coerce(mps).state(), np.eye(8)[3])


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_a_norm_that_no_float_holds(scale):
    tensors = random_tensors([2, 3, 2])
    target = Target.coerce([tensor * scale for tensor in tensors])
    assert_allclose(target.state(), dense(tensors), atol=1e-14)


def test_a_real_state_in_a_complex_gauge_is_held_real():
    tensors = random_tensors([2, 3, 2])
    gauge = RNG.normal(size=(3, 3, 2)) @ [1, 1j]
    tensors[1] = tensors[1] @ gauge * np.exp(0.4j)
    tensors[2] = np.tensordot(np.linalg.inv(gauge), tensors[2], 1)
    target = Target.coerce(tensors)
    assert not target.is_complex
    assert max(map(len, target.tensors)) == 3
    assert_allclose(target.state(), dense(tensors), atol=1e-13)


def test_a_long_chain_never_becomes_a_vector():
    target = Target.coerce(random_tensors([4] * 999))
    assert target.num_qubits == 1000
    with pytest.raises(ValueError, match="1000 qubits is past the limit"):
        target.state()


def test_lists_that_may_be_an_array():
    assert Target.coerce([np.ones((3, 2)), np.ones((3, 2))]).shape == (2, 4, 2)
    with pytest.raises(ValueError, match=r"from_mps.*from_array"):
        Target.coerce([np.eye(2), np.eye(2)])


def ones(*shapes):
    return [np.ones(shape) for shape in shapes]


@pytest.mark.parametrize(
    ("mps", "message"),
    [
        (ones((2, 2), (2, 2, 3), (4, 2)), "site 1 ends with dimension 3, and site 2 starts with 4"),
        (ones((2, 2), (2, 3, 2), (2, 2)), "Site 1 of the MPS has physical dimension 3"),
        (ones((2, 2), (2, 2), (2, 2, 1)), r"Site 1 of the MPS has shape \(2, 2\)"),
        (ones((3, 2, 2), (2, 2, 3)), "Site 0 has an outer bond of dimension 3. A periodic"),
        (ones((3, 2, 3), (3, 2, 3), (3, 2, 3)), "periodic"),
        ([np.ones((2, 3)), np.full((3, 2), np.nan)], "Site 1 of the MPS has nan"),
        ([np.ones((2, 3)), np.zeros((3, 2))], "Site 1 of the MPS is all zero"),
        ([np.tile([0.1, 0.2, -0.3], (2, 1)), np.ones((3, 2))], "The MPS is zero"),
        (qtn.MPS_rand_state(4, 2, cyclic=True), "periodic"),
        (qtn.MPS_rand_state(4, 2, phys_dim=3), "Site 0 of the MPS has physical dimension 3"),
        (qtn.MPS_rand_state(4, 2).gate(np.eye(2), 1, contract=False), "Contract any gates"),
    ],
)
def test_a_bad_mps_is_named_by_its_site(mps, message):
    with pytest.raises(ValueError, match=message):
        Target.coerce(mps)


def test_an_operator_is_no_state():
    with pytest.raises(TypeError, match="MatrixProductOperator is no state"):
        Target.coerce(qtn.MPO_identity(3))
