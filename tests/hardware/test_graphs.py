"""Circuits that are no line."""

from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pennylane as qml
import pytest
from qiskit.transpiler import CouplingMap

from pl_vdsp import VDSPStatePrep
from pl_vdsp._backends.calibration import read_chip
from pl_vdsp._placement import embedding
from pl_vdsp.hardware import best_layout, expected_fidelity, run
from pl_vdsp.hardware._placement.costs import bare_costs
from tests.hardware.iqm_server import StandInServer
from tests.hardware.states import as_preparation, execute, iqm, total_variation
from tests.hardware.test_placement import chip
from tests.plain_circuits import dense_state, random_circuit

RING = [(0, 1), (2, 3), (1, 2), (0, 3), (0, 1)]
STAR = [(0, 1), (0, 2), (0, 3)]
TRIANGLE = [(0, 1), (1, 2), (0, 2), (0, 1), (2, 3)]
GARNET_SQUARE = (8, 9, 14, 13)


def run_plain(prep, server):
    options = {"twirls": 0, "heralding": False, "shots": 4000, "record": False}
    return run(dense_state(prep.circuit), server.backend(), preparation=prep, **options)


def used_edges(server):
    return set(map(frozenset, server.gates("cz")))


@pytest.mark.parametrize("pairs", [RING, STAR, [*STAR, (3, 4), (4, 1)]], ids=str)
def test_the_embedding_is_the_best_of_all(pairs):
    backend, size = chip(CouplingMap.from_grid(2, 4)), max(map(max, pairs)) + 1

    def success(layout):
        loci = [("cz", (layout[a], layout[b])) for a, b in pairs]
        loci += [("measure", (qubit,)) for qubit in layout]
        if any(locus not in backend.target[gate] for gate, locus in loci):
            return 0
        return np.prod([1 - backend.target[gate][locus].error for gate, locus in loci])

    found = embedding.embed_graph(bare_costs(read_chip(backend), size, pairs), {})
    assert success(found) == pytest.approx(max(map(success, permutations(range(8), size))))


def test_an_embedding_is_found_where_the_beam_dies_out(monkeypatch):
    monkeypatch.setattr(embedding, "GRAPH_WORK", 1)
    coupling = CouplingMap.from_heavy_hex(3)
    pairs = list(nx.Graph(list(coupling)).edges)
    layout = embedding.embed_graph(
        bare_costs(read_chip(chip(coupling)), coupling.size(), pairs), {}
    )
    assert all(coupling.distance(layout[a], layout[b]) == 1 for a, b in pairs)


@pytest.mark.parametrize("pairs", [RING, STAR, TRIANGLE], ids=["ring", "star", "triangle"])
def test_a_circuit_that_is_no_line_keeps_off_bad_edges(server, pairs):
    prep = as_preparation(random_circuit(pairs))
    run_plain(prep, server)
    bad = used_edges(server)
    server.cz_fidelity = {tuple(edge): 0.7 for edge in bad}
    server.requests.clear(), server.ids.clear()
    result = run_plain(prep, server)
    assert not used_edges(server) & bad
    assert (len(server.gates("cz")) == len(pairs)) == (pairs != TRIANGLE)
    assert total_variation(result.distribution, result.target_distribution) < 0.04


def test_a_star_chip_holds_any_graph():
    server = StandInServer("deneb")
    result = run_plain(as_preparation(random_circuit(TRIANGLE)), server)
    assert len(server.gates("cz")) == len(TRIANGLE)
    assert total_variation(result.distribution, result.target_distribution) < 0.04


def test_the_estimate_counts_swaps_only_where_they_are_needed(server):
    ring, triangle = (as_preparation(random_circuit(pairs)) for pairs in (RING, TRIANGLE))
    line = as_preparation(random_circuit([(0, 1), (2, 3), (1, 2), (2, 3), (0, 1)]))
    on_line, on_ring, routed = (
        expected_fidelity(p, server.backend()) for p in (line, ring, triangle)
    )
    assert on_ring == pytest.approx(on_line, abs=1e-3)
    assert routed < on_line - 0.009


def test_a_circuit_runs_where_it_was_compiled_for_while_that_works(server):
    backend, ring = server.backend(), as_preparation(random_circuit(RING))
    edges = tuple({tuple(sorted(edge)) for edge in backend.coupling_map})
    prep = replace(ring, coupling=edges, placement=GARNET_SQUARE)
    server.cz_fidelity = {("QB9", "QB10"): 0.9}
    assert run_plain(prep, server).qubits == tuple(best_layout(prep, backend)) == GARNET_SQUARE
    assert expected_fidelity(prep, backend) < expected_fidelity(ring, backend) - 0.1

    for_another_chip = replace(prep, coupling=(*edges, (0, 19)))
    assert best_layout(for_another_chip, backend) == best_layout(ring, backend)
    server.cz_fidelity = {("QB9", "QB10"): 0.0}
    assert best_layout(prep, backend) == best_layout(ring, backend)


def test_the_device_puts_a_template_where_it_was_compiled_for(server):
    circuit, wires = random_circuit(RING), list("cadb")
    template = VDSPStatePrep(circuit.angles, wires, layout=circuit.layout, placement=GARNET_SQUARE)
    server.cz_fidelity = {("QB9", "QB10"): 0.9}
    device = iqm(server.backend(), list("abcde"))
    execute(device, [template, qml.CNOT(["a", "e"])], qml.probs("d"), shots=5)
    assert server.gates("measure") == [("QB15",)]
    assert len(server.gates("cz")) == len(RING) + 1
    assert {"QB9", "QB10"} in used_edges(server)
