import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pl_vdsp import Target
from pl_vdsp._targets.functions import fit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LINE, SQUARE = [(0, 1)], [(0, 1), (0, 1)]


def bump(x, centre, width):
    return np.exp(-((x - centre) ** 2) / (2 * width**2))


def value_at(target, *coordinates):
    """The amplitude at a point of the unit cube, scaled to a mean square of 1."""
    product = np.ones(1)
    bits = "".join(
        f"{int(x * size):0{size.bit_length() - 1}b}"
        for x, size in zip(coordinates, target.shape, strict=True)
    )
    for tensor, bit in zip(target.tensors, bits, strict=True):
        product = product @ tensor[:, int(bit)] * np.sqrt(2)
    return product.item() * np.exp(1j * target.phase)


def test_a_small_grid_is_evaluated_row_by_row_without_its_end():
    target = Target.from_function(lambda x, y: x + 1j * y, [(1, 3), (0, -8)], [1, 2])
    expected = np.add.outer([1, 2], [0, -2j, -4j, -6j]).ravel()
    assert (target.shape, target.interpolation_error) == ((2, 4), 0)
    assert_allclose(target.state(), expected / np.linalg.norm(expected))


@pytest.mark.parametrize(
    ("function", "qubits", "tolerance"),
    [
        (lambda x, y: np.exp(-5 * np.hypot(x - 0.4, y - 0.5)), [10, 11], 1e-2),
        (lambda x, y, z: 1e-200 * np.exp(9j * x * y) / (1 + z + x), [7, 7, 7], 1e-4),
        (lambda x: np.cos(3 * x) + 30 * bump(x, 0.3137, 1e-5) * np.sin(1e6 * x**2), [21], 1e-1),
    ],
)
def test_the_reported_error_is_the_true_one(function, qubits, tolerance, monkeypatch):
    domain = LINE * len(qubits)
    exact = Target.from_function(function, domain, qubits)
    monkeypatch.setattr(fit, "EVALUATED_QUBITS", 20)
    target = Target.from_function(function, domain, qubits, tolerance=tolerance)
    error = np.linalg.norm(target.state() - exact.state())
    assert target.tensors is not None
    assert 1e-9 < error < tolerance
    assert target.interpolation_error == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("qubits", [50, 120])
def test_ricker_at_any_size(qubits):
    target = Target.named("ricker2d", qubits)
    rms = np.sqrt(np.pi * 0.15**2 / 4)
    assert (target.num_qubits, target.is_complex) == (qubits, False)
    assert target.interpolation_error < 1e-6
    for x, y in (0, 0), (0.125, -0.25), (-0.1875, 0.0625):
        ratio = (x**2 + y**2) / 0.15**2
        expected = (1 - ratio) * np.exp(-ratio / 2) / rms
        assert value_at(target, (x + 1) / 2, (y + 1) / 2) == pytest.approx(expected, abs=1e-5)


def test_the_result_is_repeatable_and_keeps_a_global_phase():
    first, second = (Target.from_function(lambda x: -1j * x, (0, 1), 40) for _ in range(2))
    assert not first.is_complex
    assert value_at(first, 0.5) == pytest.approx(-0.5j * np.sqrt(3))
    for ours, theirs in zip(first.tensors, second.tensors, strict=True):
        assert_array_equal(ours, theirs)


def test_a_narrow_peak_on_a_background_is_found():
    def function(x, y):
        return 1 + 3e3 * bump(x, 0.3137, 2e-4) * bump(y, 0.77, 2e-4)

    target = Target.from_function(function, SQUARE, [25, 25])
    assert value_at(target, 0.3137, 0.77) / value_at(target, 0, 0) == pytest.approx(3001, rel=1e-5)


def test_a_needle_at_decimal_coordinates_is_found_on_a_background():
    def function(x, y):
        return 1 + 1e6 * bump(x, 0.123, 1e-6) * bump(y, 0.7, 1e-6)

    with pytest.warns(UserWarning, match="other such peaks may have been missed"):
        target = Target.from_function(function, SQUARE, [30, 30])
    assert value_at(target, 0.123, 0.7) / value_at(target, 0, 0) == pytest.approx(1e6, rel=1e-4)


def test_a_small_box_in_a_sea_of_zeros_is_found():
    target = Target.from_function(
        lambda x, y: (abs(x - 0.3) < 0.002) & (abs(y - 0.7) < 0.003), SQUARE, [25, 25]
    )
    assert value_at(target, 0.3019, 0.6971) == pytest.approx((0.004 * 0.006) ** -0.5, rel=1e-5)
    assert value_at(target, 0.3021, 0.7) == pytest.approx(0, abs=1e-6)


def test_a_needle_is_found_on_all_sides_of_a_round_place_and_flagged():
    with pytest.warns(UserWarning, match="other such peaks may have been missed"):
        target = Target.from_function(
            lambda x, y: bump(x, 0.5, 1e-6) * bump(y, 0.5, 1e-6), SQUARE, [25, 25]
        )
    assert value_at(target, 0.5, 0.5) == pytest.approx(1e6 / np.sqrt(np.pi))


def test_needles_that_no_survey_sees_need_hints():
    def needles(x):
        return bump(x, 1 / np.pi, 1e-10) - bump(x, 1 / np.e, 1e-10)

    with pytest.raises(ValueError, match=r"zero at all the points.*hints"):
        Target.from_function(needles, LINE, 45)
    target = Target.from_function(needles, LINE, 45, hints=[1 / np.pi, 1 / np.e])
    height = (2e-10 * np.sqrt(np.pi)) ** -0.5
    assert value_at(target, 1 / np.e) == pytest.approx(-height, rel=1e-4)


def test_a_single_point_is_found_where_the_grid_can_be_evaluated():
    target = Target.from_function(lambda x: x == 1_234_565, (0, 2**23), 23)
    assert target.amplitudes[1_234_565] == 1


def test_single_precision_noise_is_not_fitted():
    target = Target.from_function(lambda x, y: np.exp(-x * y).astype(np.float32), SQUARE, [20, 20])
    assert target.interpolation_error < 1e-6
    assert max(map(len, target.tensors)) < 16


def test_a_rough_function_is_flagged():
    with pytest.warns(UserWarning, match="relative error of about"):
        target = Target.from_function(
            lambda x, y: np.hypot(x - 0.5, y - 0.5) < 0.3, SQUARE, [14, 14], max_bond=4
        )
    assert target.interpolation_error > 0.05


@pytest.mark.parametrize("qubits", [3, 30])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y: np.where((x == 0.5) & (y == 0.25), np.nan, 1), r"nan at \(0.5, 0.25\)"),
        (lambda x, y: np.stack([x, y])[:, 1:], r"gave shape \(2, \d+\).*at \(0.0, 0.0\)"),
        (lambda x, y: np.sum(x), r"gave shape \(\)"),
        (lambda x, y: 0 * x, "zero"),
    ],
)
def test_bad_values_are_named_by_their_point(function, message, qubits):
    with pytest.raises(ValueError, match=message):
        Target.from_function(function, SQUARE, [qubits] * 2)


@pytest.mark.parametrize("pack", [tuple, list, np.stack, np.column_stack])
@pytest.mark.parametrize("number", [2, 3, 5])
def test_components_go_on_the_first_wires(pack, number):
    def field(x, y):
        return [np.sin(k * x + y) + 1j * k for k in range(number)]

    target = Target.from_function(lambda x, y: pack(field(x, y)), [(0, 1), (0, 2)], [2, 3])
    expected = np.zeros((1 << (number - 1).bit_length(), 4, 8), complex)
    expected[:number] = field(np.arange(4)[:, None] / 4, np.arange(8) / 4)
    assert target.shape == expected.shape
    np.testing.assert_allclose(target.norm * target.state(), expected.ravel(), atol=1e-14)


def test_a_constant_component_and_as_many_components_as_points():
    target = Target.from_function(lambda x: (x, 3), (0, 2), 1)
    np.testing.assert_allclose(target.norm * target.state(), [0, 1, 3, 3])
    with pytest.raises(ValueError, match=r"tuple.*gave shape \(4, 4\)"):
        Target.from_function(lambda x: x[:, None] * x, (0, 1), 2)


def test_components_are_interpolated_together():
    def field(x):
        return np.cos(9 * x), 1e5 * np.exp(-(((x - 1 / np.pi) / 1e-9) ** 2)), x

    target = Target.from_function(field, (0, 1), 36, hints=[1 / np.pi])
    assert target.shape == (4, 2**36)
    for index in 12345, round(2**36 / np.pi), 2**35:
        for component, value in enumerate([*field(np.array(index / 2**36)), 0]):
            row = np.ones(1)
            for tensor, bit in zip(target.tensors, f"{component:02b}{index:036b}", strict=True):
                row = row @ tensor[:, int(bit)]
            assert target.norm * row[0] == pytest.approx(value, rel=1e-5, abs=1e-2)


def test_a_function_of_scalars_gets_a_note():
    with pytest.raises(TypeError, match=r"np\.vectorize"):
        Target.from_function(math.exp, LINE, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"domain": [(0, 0)]}, "domain"),
        ({"domain": [(0, np.inf)]}, "domain"),
        ({"domain": [0, 1, 2]}, "domain"),
        ({"qubits": [3, 3]}, "qubits"),
        ({"qubits": 2.5}, "qubits"),
        ({"qubits": 0}, "qubits"),
        ({"hints": [1.5]}, "hints"),
        ({"hints": [[0.1, 0.2]]}, "hints"),
        ({"tolerance": 0}, "tolerance"),
        ({"max_bond": 0}, "max_bond"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=f"{message} must"):
        Target.from_function(np.exp, **{"domain": LINE, "qubits": 3} | arguments)
