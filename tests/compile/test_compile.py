import threading
import time

import numpy as np
import pytest
import quimb.tensor as qtn

import pl_vdsp
from pl_vdsp import ConvergenceWarning, Target, compile_state, get_strategy
from pl_vdsp._problem.goal import Goal
from pl_vdsp._problem.problem import Problem
from pl_vdsp._problem.reference import Reference
from tests.dense_algebra import random_state
from tests.plain_circuits import dense_state
from tests.samples import ghz_state, infidelity, smooth_state


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("fidelity", value) for value in (0, -0.5, 1.01, 99, float("nan"), "0.9", True)),
        *(("max_cx", value) for value in (-1, 2.5, "7", True)),
        *(("effort", value) for value in (0, float("inf"))),
        ("max_depth", -2),
        ("seed", -1),
        ("time_limit", 0),
        ("workers", 0),
        ("reorder", "no"),
        ("start", "result.json"),
        ("strategy", 3),
    ],
)
def test_a_bad_option_is_named_with_its_value(option, value):
    with pytest.raises((TypeError, ValueError)) as error:
        compile_state([1, 2, 3, 4], **{option: value})
    assert option in str(error.value)
    assert str(value) in str(error.value)


def test_numpy_numbers_are_options_too():
    prep = compile_state(ghz_state(3), fidelity=np.float32(0.9), max_cx=np.int64(5))
    assert (prep.cx_count, prep.converged) == (2, True)


def test_the_budget_wins_over_the_fidelity():
    with pytest.warns(ConvergenceWarning, match=r"Raise max_cx \(now 3\)"):
        prep = compile_state(smooth_state(6), fidelity=0.9999, max_cx=3, effort=0.1)
    assert prep.cx_count <= 3
    assert not prep.converged


@pytest.mark.parametrize("strategy", ["auto", "mpd", "global"])
def test_a_random_vector_ends_with_a_reason(strategy):
    vector = random_state(10)
    with pytest.warns(ConvergenceWarning, match="no shallow circuit.*1,013 CX"):
        prep = compile_state(vector, strategy=strategy, effort=0.02)
    assert not prep.converged
    assert prep.infidelity == pytest.approx(infidelity(vector, prep.circuit))


@pytest.mark.parametrize("vector", [[-1, 0], [0, 1j], [0, 0, -1, 0], [1j, 0, 0, 1j], [1, -1j]])
def test_the_global_phase_is_the_user_s(vector):
    state = dense_state(compile_state(vector).circuit)
    np.testing.assert_allclose(state, vector / np.linalg.norm(vector), atol=1e-9)


def test_fidelity_is_against_the_whole_target_when_the_working_copy_is_cut():
    rough = 0.8 * smooth_state(15) + 0.6 * random_state(15)
    prep = compile_state(rough, strategy="mpd", max_cx=30)
    assert prep.infidelity > 0.3
    assert prep.infidelity == pytest.approx(infidelity(rough / np.linalg.norm(rough), prep.circuit))


@pytest.mark.parametrize("strategy", ["auto", "global", "greedy", "mpd"])
def test_a_state_too_wide_for_a_vector_is_checked_by_quimb(strategy):
    target = qtn.MPS_rand_state(30, 2, seed=1) + 0.1 * qtn.MPS_rand_state(30, 1, seed=2)
    prep = compile_state(target, strategy=strategy, fidelity=0.9, effort=0.01)
    prepared = qtn.CircuitMPS.from_openqasm2_str(prep.to_qasm(), cutoff=1e-18).psi
    prepared.reindex_({f"k{site}": f"k{29 - site}" for site in range(30)})
    fidelity = abs((target.H & prepared) ^ all) ** 2 / target.norm() ** 2
    assert prep.converged
    assert prep.fidelity == pytest.approx(fidelity, abs=1e-9)
    with pytest.raises(ValueError, match="30 qubits is past the limit"):
        prep.state()


@pytest.mark.parametrize("as_tensors", [False, True])
def test_reordering_saves_gates_and_keeps_the_state(as_tensors):
    vector = np.diag([4.0, 3, 2, 1]).ravel() / np.sqrt(30)
    vector = np.kron(vector, [0.6, 0.8])
    target = qtn.MatrixProductState.from_dense(vector) if as_tensors else vector
    plain = compile_state(target, fidelity=0.98, effort=0.1)
    prep = compile_state(target, fidelity=0.98, effort=0.1, reorder=True)
    assert prep.cx_count < plain.cx_count
    assert prep.infidelity == pytest.approx(infidelity(vector, prep.circuit))
    assert all(
        abs(prep.order.index(a) - prep.order.index(b)) == 1 for a, b in prep.circuit.layout.pairs
    )
    with pytest.raises(ValueError, match="reorder=True"):
        compile_state(target, start=prep)
    again = compile_state(target, fidelity=0.98, effort=0.01, reorder=True, start=prep)
    assert again.cx_count <= prep.cx_count


def test_progress_sees_complete_results_that_never_get_worse():
    vector, seen = smooth_state(6), []
    prep = compile_state(vector, max_cx=12, effort=0.1, progress=seen.append)
    infidelities = [infidelity(vector, each.circuit) for each in seen]
    assert infidelities == pytest.approx([each.infidelity for each in seen])
    assert [each.infidelity for each in seen] == sorted((e.infidelity for e in seen), reverse=True)
    assert seen[-1] == prep


@pytest.mark.parametrize("strategy", ["auto", "global", "greedy", "mpd", "pqc"])
def test_when_time_is_up_there_is_still_a_circuit(strategy):
    target = Target.named("ricker2d", 8)
    with pytest.warns(ConvergenceWarning, match="time_limit"):
        prep = compile_state(target, strategy=strategy, fidelity=1, time_limit=1e-9)
    assert prep.infidelity == pytest.approx(infidelity(target.state(), prep.circuit))


def test_a_start_that_cannot_serve_is_refused():
    start = compile_state(ghz_state(3))
    with pytest.raises(ValueError, match="3 qubits and the target on 2"):
        compile_state(ghz_state(2), start=start)
    with pytest.raises(ValueError, match="'mpd' cannot go on"):
        compile_state(ghz_state(3), start=start, strategy=get_strategy("mpd"))
    with pytest.raises(ValueError, match="not neighbours"):
        compile_state(ghz_state(3), start=compile_state(random_state(3), strategy="exact"))


def test_an_interrupt_stops_the_other_threads():
    reference = Reference.from_target(pl_vdsp.Target.from_array([1, 2]))
    problem = Problem(reference=reference, goal=Goal.from_options(1), workers=2)
    is_running, was_stopped = threading.Event(), []

    def task(is_first):
        if is_first:
            is_running.wait(60)
            raise KeyboardInterrupt
        is_running.set()
        give_up = time.monotonic() + 60
        while not problem.is_out_of_time() and time.monotonic() < give_up:
            time.sleep(0.01)
        was_stopped.append(problem.is_out_of_time())

    with pytest.raises(KeyboardInterrupt):
        problem.map(task, [True, False])
    assert was_stopped == [True]
