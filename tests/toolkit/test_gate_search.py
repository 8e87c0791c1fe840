import logging

import pytest

from pl_vdsp import Strategy, compile_state, get_strategy, toolkit
from pl_vdsp.toolkit import GateSearch, Start, starts
from tests.plain_circuits import dense_state
from tests.samples import chain_circuit, infidelity, smooth_state

PLANTED = chain_circuit(8, 30, seed=1)


def test_only_the_starts_that_apply_are_built_and_the_log_names_the_winner(caplog):
    def never(builder):
        pytest.fail("A start that does not apply was built.")

    class Mine(GateSearch):
        starts = (
            Start("never", never, when=lambda problem: problem.is_complex),
            Start("layers", starts.mpd_layers),
        )

    with caplog.at_level(logging.DEBUG, "pl_vdsp"):
        prep = compile_state(smooth_state(6), strategy=Mine(), effort=0.2)
    assert infidelity(smooth_state(6), prep.circuit) <= 0.01
    assert "The start 'layers' won" in caplog.text


def test_search_gates_builds_on_a_start_of_one_s_own():
    class Informed(Strategy):
        def search(self, problem):
            yield from toolkit.search_gates(problem, [PLANTED])

    vector = dense_state(PLANTED)
    prep = compile_state(vector, strategy=Informed(), fidelity=1 - 1e-9, effort=0.02)
    assert prep.cx_count <= PLANTED.cx_count
    assert infidelity(vector, prep.circuit) <= 1e-9


def test_the_names_of_auto_s_starts_differ_since_they_seed_them():
    names = [start.name for start in get_strategy("auto").starts]
    assert len(set(names)) == len(names)
