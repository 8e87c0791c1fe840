import numpy as np
import pytest

from benchmarks.known_circuits import planted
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
    assert prep.history[-1].tail_entropy == pytest.approx(reduced, rel=0.02)
    assert reduced < before / 10


def test_a_polished_circuit_is_still_its_history_and_beats_polished_layers():
    def polished(name):
        strategy = get_strategy(name, polish=True)
        return compile_state(RICKER, strategy=strategy, max_cx=24, effort=0.2)

    prep = polished("greedy")
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)
    assert infidelity(RICKER.state(), prep.circuit) < polished("mpd").infidelity / 2


def test_where_no_gate_helps_the_result_is_one_mpd_layer(monkeypatch):
    monkeypatch.setattr("pl_vdsp_strategies._gate_choice._MIN_GAIN", np.inf)
    prep = compile_state(Target.named("normal2d", 6), strategy="greedy", max_cx=18, effort=0.1)
    assert (prep.history, prep.mpd_cx_count, prep.cx_count) == ((), 9, 9)


def test_a_short_circuit_is_undone_gate_for_gate(is_complex):
    known = planted(9, 14, seed=1, is_complex=is_complex)
    prep = compile_state(known.amplitudes, strategy="greedy", fidelity=1 - 1e-6)
    assert infidelity(known.amplitudes, prep.circuit) < 1e-6
    assert prep.cx_count <= known.cx
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)


@pytest.mark.parametrize("name", ["greedy", "global"])
def test_neither_disentangler_calls_the_gate_level_search(name, monkeypatch):
    monkeypatch.setattr("pl_vdsp._search.annealer.Annealer.__init__", None)
    prep = compile_state(RICKER, strategy=name, max_cx=27, effort=0.1)
    assert 0 < prep.mpd_cx_count <= 13 < prep.cx_count
