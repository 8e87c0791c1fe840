from dataclasses import replace
from functools import cache

import numpy as np
import pennylane as qml
import pytest
from qiskit import transpile
from qiskit.transpiler import CouplingMap

import pl_vdsp
from pl_vdsp.hardware import best_layout, compile_for_device, expected_fidelity, run
from tests.dense_algebra import random_state
from tests.hardware.iqm_server import StandInServer
from tests.hardware.states import execute, iqm, total_variation
from tests.hardware.test_placement import chip, set_error
from tests.plain_circuits import dense_state, random_circuit
from tests.samples import ghz_state, infidelity

RICKER = pl_vdsp.Target.named("ricker2d", 6)
#: Four CZ make it on a square, and it takes more on any line.
RING = dense_state(random_circuit([(0, 1), (2, 3), (1, 2), (0, 3)]))


def even_chip(coupling, error=0.002):
    backend = chip(coupling)
    for edge in coupling:
        set_error(backend, "cz", edge, error)
    return backend


def edges_used(prep):
    return {frozenset(prep.placement[wire] for wire in pair) for pair in prep.circuit.layout.pairs}


@cache
def ring_on_garnet():
    return compile_for_device(RING, StandInServer().backend(), effort=0.5)


def test_it_uses_the_chips_graph_and_every_point_of_its_front_is_true_and_fits(server, tmp_path):
    prep, backend = ring_on_garnet(), server.backend()
    on_chain = compile_for_device(RING, backend, reorder=False, effort=0.3)
    assert on_chain.circuit.layout.is_chain
    assert expected_fidelity(prep, backend) > expected_fidelity(on_chain, backend) + 0.003
    assert (prep.strategy, prep.converged, prep.front[0].cx_count) == ("auto", True, 0)
    for point in (*prep.front, *on_chain.front):
        assert point.infidelity == pytest.approx(infidelity(RING, point.circuit), abs=1e-12)
        assert edges_used(point) <= set(map(frozenset, backend.coupling_map))
    np.testing.assert_allclose(np.vdot(RING, prep.state()), np.sqrt(prep.fidelity))
    prep.save(tmp_path / "prep.json")
    assert pl_vdsp.load(tmp_path / "prep.json") == prep
    assert pl_vdsp.compile_state(RING, start=prep, max_cx=4, effort=0.05).fidelity > 0.99


def test_it_runs_where_it_was_compiled_for_with_no_gate_added(server):
    prep, backend = ring_on_garnet(), server.backend()
    assert transpile(prep.to_qiskit(), backend).num_nonlocal_gates() == prep.cx_count
    assert tuple(best_layout(prep, backend)) == prep.placement
    result = run(RING, backend, preparation=prep, twirls=0, heralding=False, shots=2000)
    assert result.qubits == prep.placement
    assert total_variation(result.distribution, abs(RING) ** 2) < 0.06
    server.requests.clear(), server.ids.clear()
    execute(iqm(backend, 4), [prep.template()], qml.probs(), shots=5)
    assert set(server.gates("measure")) == {(f"QB{qubit + 1}",) for qubit in prep.placement}
    assert len(server.gates("cz")) == prep.cx_count


def test_a_run_on_given_qubits_is_compiled_for_them(server):
    layout, state = [13, 8, 3, 9], ghz_state(4)  # The second is joined to each of the others.
    result = run(state, server.backend(), layout=layout, twirls=0, heralding=False, shots=500)
    assert result.qubits == result.preparation.placement == tuple(layout)
    assert len(server.gates("cz")) == 3
    assert total_variation(result.distribution, abs(state) ** 2) < 0.1


def test_it_keeps_off_an_edge_that_does_not_pay():
    backend = even_chip(CouplingMap.from_ring(4), 0.004)
    set_error(backend, "cz", (0, 1), 0.025)
    prep = compile_for_device(ghz_state(4), backend, effort=0.3)
    assert (prep.cx_count, prep.fidelity) == (3, pytest.approx(1))
    assert {0, 1} not in edges_used(prep)


def test_where_waiting_qubits_decay_the_gates_run_side_by_side():
    backend = even_chip(CouplingMap.from_line(6))
    for qubit in backend.target.qubit_properties:
        qubit.t1 = qubit.t2 = 5e-5
    prep = compile_for_device(ghz_state(6), backend, effort=0.5)
    in_turn = replace(prep, circuit=random_circuit([(k, k + 1) for k in range(5)]), coupling=None)
    assert (prep.cx_count, prep.depth) == (5, 3)
    assert expected_fidelity(prep, backend) > expected_fidelity(in_turn, backend)


@pytest.mark.parametrize(
    "backend",
    ["adonis", "deneb", even_chip(CouplingMap.from_heavy_hex(9))],
    ids=["hub", "resonator", "wide"],
)
def test_stars_and_wide_chips_are_compiled_for(backend):
    prep = compile_for_device(ghz_state(5), backend, effort=0.2)
    assert (prep.cx_count, prep.fidelity) == (4, pytest.approx(1, abs=1e-3))
    assert edges_used(prep) <= set(map(frozenset, prep.coupling))
    assert tuple(best_layout(prep, backend)) == prep.placement


def test_the_options_of_compile_state_keep_their_meaning():
    options, seen = {"effort": 0.1, "seed": 1}, []
    enough = compile_for_device(RICKER, 1e-4, fidelity=0.8, progress=seen.append, **options)
    assert 0.8 <= enough.fidelity < 0.99
    assert seen[-1] == enough
    assert compile_for_device(RICKER, 0.05, max_depth=2, fidelity=0.5, **options).depth <= 2
    layered = compile_for_device(RING, "garnet", strategy="mpd")
    assert (layered.strategy, layered.circuit.layout.is_chain) == ("mpd", True)
    assert edges_used(layered) <= set(map(frozenset, layered.coupling))


def test_free_phases_do_better_under_noise_and_say_so():
    masses = abs(random_state(4))
    fixed, free = (
        compile_for_device(masses, 0.02, phases=phases, effort=0.3) for phases in ("fixed", "free")
    )
    assert free.phases == "free"
    assert free.fidelity == pytest.approx((masses @ abs(dense_state(free.circuit))) ** 2)
    assert expected_fidelity(free, 0.02) > expected_fidelity(replace(fixed, phases="free"), 0.02)


def test_compiling_for_more_noise_gives_fewer_gates():
    rough, fine = (compile_for_device(RICKER, rate, effort=0.1) for rate in (0.2, 0.001))
    assert rough.cx_count < fine.cx_count
    assert rough.converged
    assert fine.infidelity < 0.01


def test_a_budget_that_holds_the_choice_back_warns():
    with pytest.warns(pl_vdsp.ConvergenceWarning, match="Raise max_cx"):
        prep = compile_for_device(RICKER, 1e-5, max_cx=4, effort=0.1)
    assert not prep.converged


def test_a_device_without_a_chain_is_refused():
    with pytest.raises(ValueError, match="no chain of 6"):
        compile_for_device(RICKER, "adonis")


def test_a_start_from_a_denser_graph_is_judged_with_its_swaps():
    start = pl_vdsp.compile_state(RING, coupling="all", fidelity=0.9999, effort=0.3)
    line = even_chip(CouplingMap.from_line(4))
    prep = compile_for_device(RING, line, start=start, reorder=False, effort=0.3)
    assert prep.infidelity == pytest.approx(infidelity(RING, prep.circuit), abs=1e-9)
    assert 0.9 < expected_fidelity(prep, line) < prep.fidelity
