"""What every strategy owes."""

import pkgutil

import numpy as np
import pytest

from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp._support.clock import Clock
from tests.dense_algebra import random_state
from tests.samples import ghz_state, infidelity, smooth_state, w_state

SEARCHES = ["auto", "global", "greedy", "mpd"]


@pytest.mark.parametrize("strategy", [*SEARCHES, "pqc", "exact"])
@pytest.mark.parametrize("num_qubits", [1, 2, 4])
def test_the_default_goal_is_met(strategy, num_qubits, is_complex):
    vector = random_state(num_qubits, is_complex=is_complex)
    prep = compile_state(vector, strategy=strategy, effort=0.3)
    assert prep.converged
    assert prep.infidelity == pytest.approx(infidelity(vector, prep.circuit), abs=1e-12)
    assert prep.infidelity <= 0.01
    assert strategy == "exact" or prep.circuit.layout.is_complex == is_complex


@pytest.mark.parametrize("strategy", SEARCHES)
@pytest.mark.parametrize(
    ("vector", "most"),
    [(np.ones(32) / 32**0.5, 0), (np.eye(32)[19], 0), (ghz_state(5), 4), (w_state(5), 7)],
    ids=["uniform", "basis", "ghz", "w"],
)
def test_degenerate_states_are_exact_with_no_needless_gate(strategy, vector, most):
    prep = compile_state(vector, strategy=strategy, fidelity=1, effort=0.1)
    assert infidelity(vector, prep.circuit) < 1e-12
    assert prep.cx_count <= most


@pytest.mark.parametrize("strategy", ["auto", "global", "greedy", "pqc"])
def test_the_seed_alone_decides_the_circuit(strategy):
    def run(**options):
        return compile_state(smooth_state(5), strategy=strategy, max_cx=11, effort=0.1, **options)

    assert run(seed=1, workers=1) == run(seed=1, workers=3)
    assert run(seed=1).circuit != run(seed=2).circuit


@pytest.mark.parametrize(
    ("name", "size", "cx_count"), [("global", 2, 19), ("mpd", 2, 18), ("pqc", 3, 15)]
)
@pytest.mark.filterwarnings("ignore::pl_vdsp.ConvergenceWarning")
def test_a_given_size_is_built_or_refused(name, size, cx_count):
    strategy, vector = get_strategy(name, layers=size), random_state(6)
    assert compile_state(vector, strategy=strategy, fidelity=0.01, effort=0.05).cx_count == cx_count
    with pytest.raises(ValueError, match=f"layers={size} takes {cx_count} CX"):
        compile_state(vector, strategy=strategy, max_cx=cx_count - 1, effort=0.05)


@pytest.mark.parametrize(
    ("name", "options", "step"),
    [
        ("global", {"layers": 2}, "_brick_wall.Spectrum"),
        ("global", {"layers": 2, "grow": True}, "_brick_wall.Spectrum"),
        ("global", {"polish": False}, "_brick_wall.Spectrum"),
        ("global", {}, "_shallow_walls.near_identity_wall"),
        ("greedy", {}, "_gate_choice.best_staircase"),
        ("greedy", {"gates": 50}, "_gate_choice.best_staircase"),
    ],
)
@pytest.mark.filterwarnings("ignore::pl_vdsp.ConvergenceWarning")
def test_once_the_time_is_up_only_one_circuit_is_finished(name, options, step, monkeypatch):
    """The time runs out in the first ``step``. On a long chain, further ones add up to minutes."""
    calls = []

    def counted(label, function):
        def call(*arguments, **keywords):
            calls.append(label)
            return function(*arguments, **keywords)

        return call

    paths = f"pl_vdsp_strategies.{step}", "pl_vdsp.toolkit._disentangler.mpd_layer"
    for label, path in zip(["step", "finished"], paths, strict=True):
        monkeypatch.setattr(path, counted(label, pkgutil.resolve_name(path)))
    monkeypatch.setattr(Clock, "has_run_out", lambda _: "step" in calls)
    strategy = get_strategy(name, **options)
    compile_state(Target.named("ricker2d", 26), strategy=strategy, effort=0.1, workers=1)
    assert calls[calls.index("step") + 1 :] in ([], ["finished"])


@pytest.mark.parametrize("name", ["global", "greedy", "mpd"])
def test_the_polish_helps(name, is_complex):
    def run(polish):
        # Left to grow, greedy would choose other gates with the polish than without.
        strategy = get_strategy(name, polish=polish, **({"gates": 3} if name == "greedy" else {}))
        return compile_state(smooth_state(8, is_complex), strategy=strategy, max_cx=22, effort=0.2)

    assert run(True).infidelity < 0.9 * run(False).infidelity


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("global", "layers", -1),
        ("global", "loss", "entropy"),
        ("global", "bond_dimension", 3),
        ("global", "mpd_layers", 0),
        ("greedy", "gates", 1.5),
        ("greedy", "restarts", 0),
        ("mpd", "polish", "false"),
        ("pqc", "loss", "l2"),
    ],
)
def test_a_bad_option_is_named(name, option, value):
    with pytest.raises((TypeError, ValueError), match=f"{option}.*{value}"):
        get_strategy(name, **{option: value})
