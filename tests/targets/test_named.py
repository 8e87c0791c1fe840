import numpy as np
import pytest
from numpy.testing import assert_allclose

from pl_vdsp import Target

# The tail entropy S, from the tables of Kerppo, Steadman, Niemimäki and Lahtinen.
PUBLISHED = {
    "ricker2d": {6: 0.4222, 8: 1.4069, 10: 2.1789, 12: 2.4625, 20: 2.6259},
    "normal2d": {6: 0.0014, 8: 0.0044, 10: 0.0055, 12: 0.0058, 20: 0.0061},
}


def tail_entropy(vector):
    entropy, rest = 0.0, vector.reshape(1, -1)
    while rest.shape[1] > 2:
        _, values, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        kept = values > 1e-12
        rest, tail = values[kept, None] * right[kept], values[kept][2:] ** 2
        entropy -= tail @ np.log2(tail)
    return entropy


@pytest.mark.parametrize("qubits", [6, 8, 10, 12, 20])
@pytest.mark.parametrize("name", PUBLISHED)
def test_functions_have_the_published_entropy(name, qubits):
    target = Target.named(name, qubits)
    assert target.shape == (2 ** (qubits // 2),) * 2
    assert tail_entropy(target.state()) == pytest.approx(PUBLISHED[name][qubits], abs=5e-5)


def test_ricker_has_the_published_probabilities():
    assert_allclose(Target.named("ricker2d", 6).state()[[36, 28]] ** 2, [0.47296971, 0.09294258])


@pytest.mark.parametrize(("qubits", "block"), [(None, 8), (18, 1), (2, 256)])
def test_camera_is_the_photo_averaged_down(qubits, block):
    skimage = pytest.importorskip("skimage")
    expected = skimage.measure.block_reduce(skimage.data.camera(), block, np.mean).ravel()
    assert_allclose(Target.named("camera", qubits).state(), expected / np.linalg.norm(expected))


@pytest.mark.parametrize(
    ("name", "qubits", "message"),
    [
        ("ricker", 6, "camera, normal2d, ricker2d"),
        ("ricker2d", 7, "even number of qubits from 2 up, got 7"),
        ("normal2d", 0, "got 0"),
        ("normal2d", 6.0, "got 6.0"),
        ("camera", 20, "at most 18 qubits, got 20"),
    ],
)
def test_bad_names_and_sizes(name, qubits, message):
    with pytest.raises(ValueError, match=message):
        Target.named(name, qubits)
