import pytest

from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp._compile.summary import entropies
from pl_vdsp._engine.gram import Cut

RICKER = Target.named("ricker2d", 8)


def run(gates):
    strategy = get_strategy("greedy", gates=gates, restarts=1, polish=False)
    return compile_state(RICKER, strategy=strategy, max_cx=100)


def test_the_history_is_the_circuit():
    prep = run(6)
    chosen = [gate.bond for gate in prep.history for _ in range(gate.cx_count)]
    assert len(prep.history) == 6
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen[::-1]
    assert all(gate.gain > 0 for gate in prep.history)
    before, reduced, _ = entropies(prep, RICKER)
    assert prep.history[-1].tail_entropy == pytest.approx(reduced, abs=1e-6)
    assert reduced < before / 10


def test_the_theorem_decides_which_gates_are_taken(monkeypatch):
    assert run(1).history
    spectra = Cut.spectra
    monkeypatch.setattr(Cut, "spectra", lambda cut, gates: spectra(cut, gates) + 1)
    assert not run(1).history
