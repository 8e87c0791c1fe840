"""``like=``: the same gates and placement, with new angles."""

import numpy as np
import pytest

import pl_vdsp
from benchmarks.checking import simulated_infidelity
from pl_vdsp import Circuit, ConvergenceWarning, Target, compile_batch, compile_state
from pl_vdsp._engine.mps import Truncation
from pl_vdsp._engine.simulate import circuit_mps
from tests.plain_circuits import dense_state
from tests.samples import chain_circuit, infidelity, repeating_circuit


def bump(centre, qubits=6, wave=0.0):
    x = np.linspace(-1, 1, 2**qubits)
    vector = np.exp(-12 * (x - centre) ** 2) * (np.exp(1j * wave * x**2) if wave else 1)
    return vector / np.linalg.norm(vector)


def chain(shift):
    """On 30 qubits, the state of a short circuit whose angles all move by ``shift``."""
    circuit = repeating_circuit(30)
    moved = Circuit.from_slots(circuit.layout, circuit.slots + shift)
    return Target.from_mps(circuit_mps(moved, Truncation()).tensors)


@pytest.fixture(scope="module")
def prep():
    return compile_state(bump(0.1), strategy="mpd", max_cx=9)


@pytest.fixture(scope="module")
def wide():
    return pl_vdsp.Preparation(
        circuit=repeating_circuit(30),
        infidelity=0.0,
        converged=True,
        strategy="auto",
        order=tuple(range(30)),
        shape=(2**30,),
    )


@pytest.mark.parametrize(
    "options", [{}, {"reorder": True}, {"coupling": "grid:3x3", "reorder": True}]
)
def test_the_gates_and_their_places_are_kept(options, is_complex, tmp_path):
    def state(centre):
        scrambled = bump(centre, wave=3 * is_complex).reshape([2] * 6).transpose(3, 0, 4, 1, 5, 2)
        return -3j * scrambled.ravel()

    first = compile_state(state(0.1), max_cx=12, effort=0.05, **options)
    first.save(tmp_path / "first.json")
    tuned = compile_state(state(0.2), like=pl_vdsp.load(tmp_path / "first.json"))
    assert tuned.circuit.layout == first.circuit.layout
    for name in "order", "coupling", "placement", "strategy":
        assert getattr(tuned, name) == getattr(first, name)
    overlap = np.vdot(state(0.2) / 3, dense_state(tuned.circuit))
    assert overlap == pytest.approx(np.sqrt(tuned.fidelity), abs=1e-9)
    assert tuned.infidelity < infidelity(state(0.2) / 3, first.circuit) / 2
    assert (tuned.norm, tuned.front) == (pytest.approx(3), (tuned,))


def test_a_long_chain_is_tuned(wide):
    tuned = compile_state(chain(0.05), like=wide, fidelity=0.9999)
    assert tuned.circuit.layout == wide.circuit.layout
    assert simulated_infidelity(wide, chain(0.05)) > 0.01
    assert simulated_infidelity(tuned, chain(0.05)) < 1e-4


def test_an_orthogonal_state_is_reached():
    bell = compile_state([1, 0, 0, 1])
    assert compile_state([0, 1, -1, 0], like=bell).infidelity < 1e-9


def test_only_a_goal_that_is_given_can_be_missed(prep):
    rough = np.random.default_rng(0).normal(size=64)
    assert compile_state(rough, like=prep).converged
    with pytest.warns(ConvergenceWarning, match="9 CX of like"):
        assert not compile_state(rough, like=prep, fidelity=0.99).converged


def test_a_batch_of_long_chains_warns_of_a_missed_goal(wide):
    deeper = circuit_mps(chain_circuit(30, 200, False), Truncation(max_bond=8))
    with pytest.warns(ConvergenceWarning, match="was missed"):
        compile_batch([Target.from_mps(deeper.tensors)], like=wide, fidelity=0.9999, effort=0.05)


def test_free_phases_come_with_like():
    free = compile_state(bump(0.1, 4), phases="free", max_cx=4, effort=0.05)
    tuned = compile_state(bump(0.2, 4), like=free)
    overlap = bump(0.2, 4) @ np.abs(dense_state(tuned.circuit))
    assert (tuned.phases, tuned.fidelity) == ("free", pytest.approx(overlap**2))
    with pytest.raises(ValueError, match="like has phases='free'"):
        compile_state(bump(0.2, 4), like=free, phases="fixed")


@pytest.mark.parametrize("options", [{}, {"pixel_order": "z"}, {"representation": "frqi"}])
def test_a_picture_becomes_the_state_that_it_would_in_the_batch(options):
    pictures = np.random.default_rng(0).uniform(size=(3, 3, 3))
    batch = compile_batch(pictures[:2], max_cx=4, effort=0.05, workers=1, **options)
    state = Target.from_image(pictures[2], **options).state()
    for like in batch, batch[0]:
        for picture in pictures[2], pictures[2].ravel(), pictures[2].tolist():
            tuned = compile_state(picture, like=like)
            assert tuned.circuit.layout == batch.layout
            assert tuned.infidelity == pytest.approx(infidelity(state, tuned.circuit), abs=1e-9)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (bump(0, 5), {}, "like is on 6 qubits"),
        (bump(0, wave=3), {}, "real data"),
        (bump(0), {"max_cx": 8}, "like has 9 CX"),
        (bump(0), {"max_depth": 2}, "past max_depth=2"),
        (bump(0), {"coupling": "all"}, "another coupling"),
        (bump(0), {"strategy": "greedy"}, "like fixes the layout"),
        (bump(0), {"like": "first.json"}, "like must be a Preparation"),
    ],
)
def test_what_does_not_suit_like_is_refused(prep, target, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        compile_state(target, **{"like": prep, **options})


def test_like_and_start_are_refused_together(prep):
    with pytest.raises(ValueError, match="start changes them"):
        compile_state(bump(0), like=prep, start=prep)


def test_a_batch_takes_a_preparation_s_gates_for_arrays_and_for_targets(prep):
    rows = [2 * bump(centre) for centre in (0.0, 0.1, 0.2)]
    targets = [Target.from_array(row) for row in rows]
    for data in rows, targets:
        batch = compile_batch(data, like=prep, workers=1)
        assert batch.layout == prep.circuit.layout
        np.testing.assert_allclose(batch.norms, 2)
        for row, each in zip(rows, batch, strict=True):
            assert each.infidelity == pytest.approx(infidelity(row / 2, each.circuit), abs=1e-9)
            assert each.infidelity < 0.01


def test_a_batch_of_image_targets_remembers_their_pixels():
    pictures = np.random.default_rng(0).uniform(size=(2, 3, 4))
    targets = [Target.from_image(picture, "frqi", "z") for picture in pictures]
    batch = compile_batch(targets, max_cx=4, effort=0.05, workers=1)
    assert batch.pixels == targets[0].meaning
    for data in pictures, targets:
        again = compile_batch(data, like=batch, workers=1)
        measured = infidelity(targets[1].state(), again[1].circuit)
        assert again.infidelities[1] == pytest.approx(measured, abs=1e-9)


@pytest.mark.parametrize("has_like", [True, False])
def test_a_batch_of_long_chains_is_saved_and_serves_as_like(wide, has_like, tmp_path):
    targets = [chain(shift) for shift in (0.0, 0.03)]
    options = {"like": wide} if has_like else {"strategy": "mpd", "fidelity": 0.5}
    compile_batch(targets, labels=[0.0, 0.03], workers=1, **options).save(tmp_path / "sweep.npz")
    batch = pl_vdsp.load(tmp_path / "sweep.npz")
    for target, each in zip(targets, batch, strict=True):
        assert each.infidelity == pytest.approx(simulated_infidelity(each, target), abs=1e-9)
    assert compile_state(chain(0.01), like=batch).circuit.layout == batch.layout


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [(bump(0, 5), {}, "of one kind"), (bump(0), {"pixel_order": "z"}, "a state already")],
)
def test_targets_that_make_no_batch_are_refused(second, options, message):
    with pytest.raises(ValueError, match=message):
        compile_batch([Target.from_array(bump(0)), Target.from_array(second)], **options)
