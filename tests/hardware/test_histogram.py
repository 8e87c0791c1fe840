"""The outcomes against the target's, where there are far more outcomes than shots."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

from pl_vdsp import Circuit, Layout, Target
from pl_vdsp._targets import chain
from pl_vdsp.hardware import collect, hellinger_distance, run
from pl_vdsp.hardware._common.target_odds import TargetOdds
from pl_vdsp.hardware._running.histogram import coarse_grid
from tests.dense_algebra import random_state
from tests.hardware.noisy_backend import LineBackend, gates_of
from tests.hardware.states import as_preparation
from tests.samples import as_mps


class ProductBackend(LineBackend):
    """For circuits of any width that have no two-qubit gate. It reports its readout errors."""

    def __init__(self, num_qubits, error=0.0):
        super().__init__(num_qubits, readout=(error, error))
        for properties in self.target["measure"].values():
            properties.error = error

    def sample(self, circuit, shots):
        states = np.eye(2, dtype=complex)[[0] * self.num_qubits]
        for [qubit], matrix in gates_of(circuit):
            states[qubit] = matrix @ states[qubit]
        return (self.rng.random((shots, self.num_qubits)) < abs(states[:, 1]) ** 2).astype(int)


def product(angles):
    """The circuit with these RY, and its state on a square grid."""
    sites = [np.reshape([np.cos(angle / 2), np.sin(angle / 2)], (1, 2, 1)) for angle in angles]
    target = replace(Target.from_mps(sites), shape=(2 ** (len(angles) // 2),) * 2)
    return as_preparation(Circuit(Layout(len(angles)), [*angles, 0])), target


@pytest.mark.parametrize("n", [18, 60])
def test_where_shot_noise_swamps_the_distance_the_grid_tells_right_from_wrong(n, tmp_path):
    angles = np.random.default_rng(0).uniform(1.0, 2.1, n)
    (right, target), (wrong, _) = product(angles), product(np.pi - angles)
    results = []
    for name, prep in ("right", right), ("wrong", wrong):
        options = {"shots": 2000, "twirls": 2, "m3": False, "seed": 0, "record": tmp_path / name}
        with pytest.warns(UserWarning, match="2000 shots are too few for a Hellinger distance"):
            results.append(run(target, ProductBackend(n), preparation=prep, **options))
    good, bad = results
    assert good.hellinger == pytest.approx(good.hellinger_floor, abs=0.02)
    assert good.hellinger_floor > 0.8
    assert good.grid_hellinger == pytest.approx(good.grid_hellinger_floor, abs=0.02)
    assert bad.grid_hellinger > 5 * good.grid_hellinger
    assert (good.distribution is None) == (n > 26)

    ones = np.sin(angles[[0, 1, 2, n // 2, n // 2 + 1]] / 2) ** 2
    cells = reduce(np.kron, np.transpose([1 - ones, ones])).reshape(8, 4)
    np.testing.assert_allclose(good.grid_target_distribution, cells)
    drawn = [patch.get_data().values for patch in good.plot().patches]
    np.testing.assert_allclose(drawn, [good.grid_distribution.ravel(), cells.ravel()])
    with pytest.warns(UserWarning, match="2000 shots are too few"):
        again = collect(tmp_path / "right")
    assert (again.hellinger, again.grid_hellinger) == (good.hellinger, good.grid_hellinger)


def test_readout_errors_are_undone_on_a_wide_target_with_few_outcomes(tmp_path, monkeypatch):
    monkeypatch.setattr("pl_vdsp.hardware._running.subject.MAX_INLINE", 4)
    prep, target = product([1.0, np.pi, *[0.0] * 28])
    options = {"shots": 4000, "twirls": 2, "seed": 0, "record": tmp_path / "record"}
    result = run(target, ProductBackend(30, 0.005), preparation=prep, **options)
    assert result.raw_hellinger == pytest.approx(np.sqrt(1 - 0.995**14.5), abs=0.03)
    assert max(result.hellinger, result.grid_hellinger) < result.raw_hellinger / 2
    assert collect(result.record).hellinger == result.hellinger


@pytest.mark.parametrize(
    ("shape", "shots", "wires", "grid"),
    [
        ((2**30,), 20_000, list(range(8)), (256,)),
        ((2, 64, 64), 20_000, [0, 1, 2, 3, 4, 7, 8, 9], (2, 16, 8)),
        ((4, 1, 4), 20_000, [0, 1, 2, 3], (4, 1, 4)),
        ((64, 64), 10, [0], (2, 1)),
    ],
)
def test_the_grid_takes_the_leading_bits_of_each_axis(shape, shots, wires, grid):
    assert coarse_grid(shape, shots) == (wires, grid)


def test_an_mps_gives_what_its_dense_vector_does():
    state = random_state(8, is_complex=True)
    dense = TargetOdds((256,), vector=abs(state) ** 2)
    held = TargetOdds((256,), tensors=chain.compress(as_mps(state).tensors, 0.0)[0])
    np.testing.assert_allclose(held.marginal([0, 1, 4, 6]), dense.marginal([0, 1, 4, 6]))
    assert held.shot_noise(5000) == pytest.approx(dense.shot_noise(5000), abs=0.02)
    counts = np.bincount([3, 3, 200], minlength=256)
    distance = held.distance({"00000011": 2, "11001000": 1})
    assert distance == pytest.approx(hellinger_distance(counts, dense.vector))


def test_a_target_too_wide_for_a_fake_is_refused_before_it_is_compiled(monkeypatch):
    monkeypatch.setattr("pl_vdsp.hardware._running.protocol.compile_for_noise", None)
    with pytest.raises(ValueError, match=r"is a simulator.* not 50"):
        run(product([1.0] * 50)[1], "aphrodite")
