import numpy as np
import pytest

from benchmarks.known_circuits import planted
from pl_vdsp import Target, compile_state, get_strategy
from pl_vdsp._compile.summary import entropies
from pl_vdsp.toolkit import Cut, Disentangler, best_staircase
from tests.samples import infidelity

RICKER = Target.named("ricker2d", 8)


def run(gates):
    strategy = get_strategy("greedy", gates=gates, restarts=1, polish=False)
    return compile_state(RICKER, strategy=strategy, max_cx=100)


def chosen_bonds(prep):
    return [gate.bond for gate in reversed(prep.history) for _ in range(gate.cx_count)]


def test_the_history_is_the_circuit(monkeypatch):
    # For speed, S otherwise leaves out the Schmidt values that are too small to decide a gate.
    monkeypatch.setattr("pl_vdsp_strategies._greedy_run._MAX_CUTOFF", 1e-9)
    prep = run(6)
    assert len(prep.history) == 6
    assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)
    assert all(gate.gain > 0 for gate in prep.history)
    before, reduced, _ = entropies(prep, RICKER)
    assert prep.history[-1].tail_entropy == pytest.approx(reduced, abs=1e-6)
    assert reduced < before / 5


def gain_by_the_theorem(state, gates, smoothing):
    """What the gates take off the logarithms of the soft ranks, by the blocks of the theorem."""
    u, gain = Disentangler(state), 0.0
    for gate in gates:
        spectra = Cut.from_mps(u.state, gate.bond).spectra(np.array([np.eye(4), gate.matrix()]))
        before, after = np.log(np.log1p((spectra / smoothing) ** 2).sum(axis=1))
        u, gain = u.then(gate), gain + before - after
    return gain


def test_the_gram_matrix_theorem_decides_which_gates_are_taken(monkeypatch):
    monkeypatch.setattr("pl_vdsp_strategies._greedy_run._MAX_CUTOFF", 1e-9)
    rates = {}

    def scored(state, bonds, rng, *, smoothing, start=None):
        found = best_staircase(state, bonds, rng, smoothing=smoothing, start=start)
        gain = gain_by_the_theorem(state, found.gates(), smoothing)
        assert found.gain == pytest.approx(gain, abs=1e-6)
        rates[found.bonds] = gain / len(found.bonds)
        return found

    monkeypatch.setattr("pl_vdsp_strategies._gate_choice.best_staircase", scored)
    [first] = run(1).history
    assert {bonds[0] for bonds in rates} == set(range(7))
    best = max(rates.values())
    assert first.gain / first.cx_count == pytest.approx(best, abs=1e-6)
    assert first.bond in {bonds[0] for bonds, rate in rates.items() if rate > best - 1e-6}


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


def test_most_short_circuits_are_undone_gate_for_gate(is_complex):
    """A gate is sometimes missed, and the goal then takes more CX. So one in three may."""
    is_as_short = []
    for seed in 1, 2, 3:
        known = planted(9, 14, seed=seed, is_complex=is_complex)
        prep = compile_state(known.amplitudes, strategy="greedy", fidelity=1 - 1e-6)
        assert infidelity(known.amplitudes, prep.circuit) < 1e-6
        assert prep.circuit.layout.bonds[prep.mpd_cx_count :] == chosen_bonds(prep)
        is_as_short.append(prep.cx_count <= known.cx)
    assert sum(is_as_short) >= 2


@pytest.mark.parametrize("name", ["greedy", "global"])
def test_neither_disentangler_calls_the_gate_level_search(name, monkeypatch):
    monkeypatch.setattr("pl_vdsp._search.annealer.Annealer.__init__", None)
    prep = compile_state(RICKER, strategy=name, max_cx=27, effort=0.1)
    assert 0 < prep.mpd_cx_count <= 13 < prep.cx_count
