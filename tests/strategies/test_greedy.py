import numpy as np
import pytest

from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp._compile.summary import entropies
from tests.samples import infidelity

RICKER = Target.named("ricker2d", 8)


def run(gates):
    strategy = get_strategy("greedy", gates=gates, restarts=1, polish=False)
    return compile_state(RICKER, strategy=strategy, max_cx=100)


def chosen_bonds(prep):
    return [gate.bond for gate in reversed(prep.history) for _ in range(gate.cx_count)]


def test_the_history_is_the_circuit():
    prep = run(6)
    assert len(prep.history) == 6
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)
    assert all(gate.gain > 0 for gate in prep.history)
    before, reduced, _ = entropies(prep, RICKER)
    assert prep.history[-1].tail_entropy == pytest.approx(reduced, abs=1e-6)
    assert reduced < before / 10


def test_the_theorem_decides_which_gates_are_taken(monkeypatch):
    assert run(1).history
    monkeypatch.setattr(
        "pl_vdsp._engine.bond_gate.tune_gates", lambda blocks, terms, pool, *_: np.ones(len(pool))
    )
    assert not run(1).history


def test_a_mended_circuit_is_still_its_history_and_beats_polished_layers():
    def polished(name):
        strategy = get_strategy(name, polish=True)
        return compile_state(RICKER, strategy=strategy, max_cx=24, effort=0.2)

    prep = polished("greedy")
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)
    assert infidelity(RICKER.state(), prep.circuit) < polished("mpd").infidelity / 2


def test_where_no_gate_helps_the_result_is_one_mpd_layer(monkeypatch):
    monkeypatch.setattr("pl_vdsp_strategies._greedy_run._MIN_GAIN", np.inf)
    prep = compile_state(Target.named("normal2d", 6), strategy="greedy", max_cx=18, effort=0.1)
    assert (prep.history, prep.mpd_cx_count, prep.cx_count) == ((), 9, 9)
