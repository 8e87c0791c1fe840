import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from pl_vdsp import Target

PIXELS = [200, 100, 50, 25]
UNIT = np.array(PIXELS) / np.sqrt(53125)


@pytest.mark.parametrize(
    "data",
    [
        PIXELS,
        tuple(PIXELS),
        [[200, 100], [50, 25]],
        np.array(PIXELS, dtype=np.uint8),
        np.array(PIXELS, dtype=np.float16),
        np.array(PIXELS, dtype=np.float32),
        np.array(PIXELS, dtype=">f8"),
        np.array(PIXELS, dtype=np.longdouble),
        np.array(PIXELS, dtype=np.complex64),
        np.array([[200, 50], [100, 25]]).T,
        np.ma.array(PIXELS, mask=False),
        scipy.sparse.csr_matrix([[200, 100], [50, 25]]),
        [Fraction(200), Decimal(100), 50, 25.0],
        [pixel * 10**30 for pixel in PIXELS],
    ],
)
def test_any_container_and_number_type_gives_the_same_state(data):
    target = Target.coerce(data)
    assert target.amplitudes.dtype == np.float64
    assert_allclose(target.state(), UNIT, rtol=1e-15)


def test_torch_tensors():
    torch = pytest.importorskip("torch")
    tensor = torch.tensor(PIXELS, dtype=torch.float32, requires_grad=True)
    for data in tensor, tensor.bfloat16(), tensor.to_sparse(), list(tensor), (tensor + 0j).conj():
        assert_allclose(Target.coerce(data).state(), UNIT)
    assert_allclose(Target.coerce(tensor[:2].repeat(3)[:3]).state() * 3, [2, 1, 2, 0])


def test_jax_arrays_unless_traced():
    jax = pytest.importorskip("jax")
    for dtype in "float32", "bfloat16", "uint8":
        assert_allclose(Target.coerce(jax.numpy.array(PIXELS, dtype=dtype)).state(), UNIT)
    with pytest.raises(TypeError, match="being traced"):
        jax.jit(Target.coerce)(jax.numpy.ones(4))


def test_autograd_tensors_unless_traced():
    qml = pytest.importorskip("pennylane")
    tensor = qml.numpy.array(PIXELS, dtype=float, requires_grad=True)
    assert type(Target.coerce(tensor).amplitudes) is np.ndarray
    assert_allclose(Target.coerce(tensor).state(), UNIT)
    with pytest.raises(TypeError, match="being traced"):
        qml.grad(lambda x: Target.coerce(x).state()[0])(tensor)


@pytest.mark.parametrize("scale", [1e-200, 1e200, 5e-324, 4e307])
@pytest.mark.parametrize("second", [4, -4, 4j])
def test_extreme_scales(scale, second):
    state = Target.coerce(np.array([3, second]) * scale).state()
    assert_allclose(state, np.array([3, second]) / 5, rtol=1e-15)


def test_most_negative_integer_and_booleans():
    assert_array_equal(Target.coerce(np.array([-128, 0], dtype=np.int8)).state(), [-1, 0])
    assert_array_equal(Target.coerce([False, True]).state(), [0, 1])


@pytest.mark.parametrize("factor", [1, -1, 1j, -1j, np.exp(0.7j), np.exp(-2.9j)])
@pytest.mark.parametrize("vector", [[1, 0], [0, 0, -1, 0], [0.6, -0.8]])
def test_a_global_phase_is_kept_but_held_apart(vector, factor):
    target = Target.coerce(factor * np.array(vector))
    assert not target.is_complex
    assert_allclose(target.state(), factor * np.array(vector), atol=1e-15)


def test_single_precision_rounding_is_no_imaginary_part():
    assert not Target.coerce((UNIT * np.exp(0.7j)).astype(np.complex64)).is_complex


@pytest.mark.parametrize("imaginary", [1.0, 1e-9])
def test_a_relative_phase_stays_complex(imaginary):
    vector = np.array([1, 1j * imaginary]) / np.hypot(1, imaginary)
    target = Target.coerce(vector)
    assert target.is_complex
    assert_allclose(target.state(), vector)


def test_each_axis_is_padded():
    target = Target.coerce(np.ones((3, 5)))
    expected = np.zeros((4, 8))
    expected[:3, :5] = 15**-0.5
    assert (target.shape, target.num_qubits) == ((4, 8), 5)
    assert_allclose(target.state(), expected.ravel())


@pytest.mark.parametrize("data", [[-3.0], [[-3.0]]])
def test_a_single_amplitude_is_one_qubit(data):
    assert_array_equal(Target.coerce(data).state(), [-1, 0])


def test_the_callers_data_is_neither_changed_nor_shared():
    data = np.array([0.6, 0.8])
    target = Target.coerce(data)
    data[0] = 7
    target.state()[1] = 7
    assert_allclose(target.state(), [0.6, 0.8])
    assert_array_equal(data, [7, 0.8])
    assert not target.amplitudes.flags.writeable


def test_pickles():
    target = pickle.loads(pickle.dumps(Target.coerce([0.6j, 0.8j])))
    assert_allclose(target.state(), [0.6j, 0.8j])


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.ones((3, 0)), ValueError, r"empty \(shape \(3, 0\)\)"),
        ([0, 0.0], ValueError, "all zero"),
        ([1, np.nan], ValueError, "nan at index 1"),
        ([[1, 2], [-np.inf, 0]], ValueError, r"-inf at index \(1, 0\)"),
        ([1, complex(0, np.nan)], ValueError, "at index 1"),
        ([1, 10**400], ValueError, "past 1e308"),
        (5, ValueError, "single number 5"),
        ([[1, 2], [3]], ValueError, r"ragged.*item 1 has shape \(1,\)"),
        ([1, [2, 3]], ValueError, "ragged"),
        (np.ma.array([1, 2], mask=[0, 1]), ValueError, "masked at index 1"),
        ([np.ma.array([1, 2], mask=[0, 1])], ValueError, "masked at index 1"),
        (["1", "2"], TypeError, "must be numbers, got '1'"),
        ([1, None], TypeError, "got None"),
        (None, TypeError, "got None"),
        ({1.0, 2.0}, TypeError, "set"),
        (iter([1, 2]), TypeError, "iterator"),
        (b"12", TypeError, "must be numbers"),
        (np.array([1, 2], dtype="timedelta64[s]"), TypeError, "timedelta"),
        ("camera", TypeError, "Target.named"),
    ],
)
def test_bad_data_is_named(data, error, message):
    with pytest.raises(error, match=message):
        Target.coerce(data)


@pytest.mark.parametrize(
    "make",
    [
        lambda path: np.broadcast_to(1.0, 2**40),
        lambda path: np.broadcast_to(1.0, (2**13 + 1, 2**12 + 1)),
        lambda path: [np.broadcast_to(1.0, 2**25)] * 4,
        lambda path: range(2**30),
        lambda path: scipy.sparse.coo_matrix(([1.0], ([0], [0])), shape=(2**20, 2**20)),
        lambda path: np.memmap(path, dtype=np.uint8, mode="w+", shape=2**27),
    ],
)
def test_too_much_data_is_refused_before_memory_is_taken(make, tmp_path):
    data = make(tmp_path / "large")
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="past the limit of 26 qubits"):
            Target.coerce(data)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()
