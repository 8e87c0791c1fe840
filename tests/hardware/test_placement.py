from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeMarrakesh

from pl_vdsp.hardware import best_chain, best_layout, best_under_noise, expected_fidelity
from tests.hardware.states import as_preparation
from tests.plain_circuits import random_circuit


def chip(coupling, seed=0):
    """A backend with widely spread errors."""
    backend = GenericBackendV2(coupling.size(), ["rz", "sx", "cz"], coupling_map=coupling, seed=0)
    rng = np.random.default_rng(seed)
    for gate in "cz", "measure":
        for qubits in sorted({tuple(sorted(qubits)) for qubits in backend.target[gate]}):
            set_error(backend, gate, qubits, rng.uniform(0.001, 0.05))
    return backend


def set_error(backend, gate, qubits, error):
    for locus in {qubits, qubits[::-1]} & set(backend.target[gate]):
        backend.target.update_instruction_properties(
            gate, locus, InstructionProperties(error=error)
        )


def success(backend, chain):
    gates = [backend.target["cz"][edge] for edge in pairwise(chain)]
    reads = [backend.target["measure"][qubit,] for qubit in chain]
    return np.prod([1 - properties.error for properties in gates + reads])


@pytest.mark.parametrize("length", [2, 5, 9, 12])
def test_the_chain_is_the_best_of_all(length):
    backend = chip(CouplingMap.from_grid(3, 4), seed=length)
    graph = nx.Graph(list(backend.coupling_map))
    paths = (p for a in graph for p in nx.all_simple_paths(graph, a, set(graph), length - 1))
    best = max(success(backend, path) for path in paths if len(path) == length)
    assert success(backend, best_chain(backend, length)) == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize(("gate", "qubits"), [("cz", (2, 3)), ("measure", (3,)), ("sx", (3,))])
def test_dead_qubits_and_edges_are_skipped(gate, qubits):
    backend = chip(CouplingMap.from_line(5))
    set_error(backend, gate, qubits, 1.0)
    assert sorted(best_chain(backend, 3)) == [0, 1, 2]
    with pytest.raises(ValueError, match="has no chain of 4 connected qubits"):
        best_chain(backend, 4)


@pytest.mark.parametrize("unknown", [None, np.nan])
def test_an_unreported_error_is_usable_but_not_preferred(unknown):
    backend = chip(CouplingMap.from_line(4))
    for qubit in range(4):
        set_error(backend, "measure", (qubit,), 0.01)
    for edge, error in ((0, 1), unknown), ((1, 2), 0.02), ((2, 3), 0.01):
        set_error(backend, "cz", edge, error)
    assert sorted(best_chain(backend, 2)) == [2, 3]
    assert sorted(best_chain(backend, 4)) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("coupling", "length"),
    [(CouplingMap.from_grid(10, 15), 140), (CouplingMap.from_heavy_hex(9, False), 20)],
    ids=["grid", "heavy hex"],
)
def test_a_long_chain_is_found_on_150_qubits_or_more(coupling, length):
    chain = best_chain(chip(coupling), length)
    assert len(set(chain)) == length
    assert all(coupling.distance(*edge) == 1 for edge in pairwise(chain))


@pytest.mark.parametrize(("fake", "length"), [(FakeMarrakesh, 103), (FakeFez, 122)])
def test_the_longest_chain_of_a_real_chip_is_found(fake, length):
    backend = fake()
    chain = best_chain(backend, length)
    assert len(set(chain)) == length
    assert success(backend, chain) > 0
    with pytest.raises(ValueError, match=f"has no chain of {length + 1}"):
        best_chain(backend, length + 1)


def test_a_fakes_errors_come_from_its_profile():
    # On Adonis QB3 is the hub; QB4 has the best edge, and QB2 the best readout.
    assert sorted(best_chain("adonis", 3)) == [1, 2, 3]
    assert sorted(best_chain("deneb", 6)) == list(range(6))


@pytest.mark.parametrize(
    ("errors", "layout"), [((0.001, 0.05), [1, 2, 0]), ((0.05, 0.001), [1, 0, 2])]
)
def test_a_layout_follows_the_order_and_puts_the_busy_bond_on_the_good_edge(errors, layout):
    backend = chip(CouplingMap.from_line(3))
    for edge, error in zip([(0, 1), (1, 2)], errors, strict=True):
        set_error(backend, "cz", edge, error)
    prep = as_preparation(random_circuit([(2, 0), (0, 1), (2, 0), (2, 0)]), order=[2, 0, 1])
    assert best_layout(prep, backend) == layout


def test_a_layout_avoids_a_qubit_with_poor_rotations():
    backend, prep = chip(CouplingMap.from_grid(2, 3)), as_preparation(random_circuit())
    favourite = best_layout(prep, backend)[1]
    set_error(backend, "sx", (favourite,), 0.2)
    assert favourite not in best_layout(prep, backend)


@pytest.mark.parametrize(
    ("length", "message"), [(0, "got 0"), (2.5, "got 2.5"), (21, "chain of 21")]
)
def test_an_impossible_length_is_refused(length, message):
    with pytest.raises(ValueError, match=message):
        best_chain("garnet", length)


@pytest.mark.parametrize("function", [expected_fidelity, best_under_noise, best_layout])
def test_a_circuit_that_was_not_compiled_is_a_type_error(function):
    with pytest.raises(TypeError, match=r"Expected a Preparation.*got QuantumCircuit"):
        function(as_preparation(random_circuit()).to_qiskit(), 0.01)
