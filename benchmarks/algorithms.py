"""Molecules, sparse states and Trotter circuits, beside peers.

The molecules need PySCF. The peers run in an environment of their own, as in peers.py.
"""

import argparse
import json
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit, qasm2
from qiskit.transpiler import CouplingMap

import pl_vdsp
from benchmarks import molecules
from benchmarks.checking import simulated_infidelity, timed, use_one_core
from benchmarks.journal import RESULTS, Journal, add_journal_arguments
from benchmarks.noise import print_table
from benchmarks.peers import peer_python

CHEMICAL_ACCURACY = 1.594e-3
#: The qubits and the terms of each sparse state.
SPARSE = (12, 4), (12, 12), (20, 8), (40, 3), (40, 12), (60, 6), (60, 16)
#: The chips for a few terms on 60 qubits, and whether the wires may be placed freely on each.
GRAPHS = {
    "all pairs": (CouplingMap.from_full(60), False),
    "6×10, `reorder`": (CouplingMap.from_grid(6, 10), True),
    "heavy hex of 115, `reorder`": (CouplingMap.from_heavy_hex(7), True),
    "6×10": (CouplingMap.from_grid(6, 10), False),
}
#: The evolution's time, its Trotter steps, and the steps of aqc-tensor's ansatz.
TIME, STEPS, ANSATZ_STEPS = 1.0, 10, 2
#: PennyLane's decomposition of a gate with 60 controls passes Python's usual limit.
RECURSION_LIMIT = 20_000


def ask_peer(environment: Path, **task) -> dict:
    command = [peer_python(environment), "-P", Path(__file__).with_name("algorithm_worker.py")]
    done = subprocess.run(command, input=json.dumps(task), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def molecule(name: str) -> list:
    """The fewest CX on a front whose energy is within chemical accuracy, and its error in mHa."""
    found, goal = molecules.molecule(name), 1e-3
    while True:
        options = {"coupling": "all", "reorder": True, "fidelity": 1 - goal, "workers": 1}
        for point in pl_vdsp.compile_state(found.amplitudes, **options).front:
            if point.infidelity < 10 * goal:
                tape = qml.tape.QuantumScript([point.template()], [qml.state()])
                device = qml.device("lightning.qubit", wires=point.num_qubits)
                error = found.energy_of(qml.execute([tape], device)[0]) - found.energy
                if error <= CHEMICAL_ACCURACY:
                    return [point.cx_count, f"{1e3 * error:.2f}"]
        goal /= 2


def _cnots(op) -> int:
    """By PennyLane's decomposition graph, with as many work wires as it likes."""
    gates = {"CNOT", "RX", "RY", "RZ", "X", "Hadamard", "T", "S", "PhaseShift", "GlobalPhase"}
    gates |= {"Adjoint(T)", "Adjoint(S)"}
    sys.setrecursionlimit(RECURSION_LIMIT)
    qml.decomposition.enable_graph()
    try:
        tape = qml.tape.QuantumScript([op])
        [tape], _ = qml.transforms.decompose(tape, gate_set=gates, num_work_wires=None)
    finally:
        qml.decomposition.disable_graph()
    return sum(len(gate.wires) == 2 and "llocate" not in gate.name for gate in tape.operations)


def _random_terms(n: int, count: int) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
    """The bits and the amplitudes, and the two as one mapping."""
    rng = np.random.default_rng([n, count])
    bits, values = rng.integers(2, size=(count, n)), rng.normal(size=count)
    strings, values = ["".join(map(str, row)) for row in bits], values / np.linalg.norm(values)
    return bits, values, dict(zip(strings, values.tolist(), strict=True))


def _checked_sparse(terms: dict[str, float], **options) -> tuple[pl_vdsp.Preparation, float]:
    target = pl_vdsp.Target.from_sparse(terms)
    options |= {"fidelity": 1 - 1e-6, "workers": 1}
    prep, seconds = timed(partial(pl_vdsp.compile_state, target, **options))
    assert simulated_infidelity(prep, target) < 1.001e-6, prep
    return prep, seconds


def on_graphs(count: int) -> list:
    """The wires that differ, and the CX and the seconds on each graph."""
    bits, _, terms = _random_terms(60, count)
    cells: list = [int((bits != bits[0]).any(axis=0).sum())]
    for chip, reorder in GRAPHS.values():
        edges = {tuple(sorted(edge)) for edge in chip.get_edges()}
        prep, seconds = _checked_sparse(terms, coupling=sorted(edges), reorder=reorder)
        used = {
            tuple(sorted(prep.placement[w] for w in pair)) for pair in prep.circuit.layout.pairs
        }
        assert used <= edges, prep
        cells.append(f"{prep.cx_count}, {seconds:.0f}")
    return cells


def sparse(environment: Path, n: int, count: int) -> list:
    bits, values, terms = _random_terms(n, count)
    prep, seconds = _checked_sparse(terms, coupling="all")
    indices = tuple(int(string, 2) for string in terms)
    return [
        prep.cx_count,
        _cnots(qml.Superposition(values, bits, range(n), n)),
        _cnots(qml.SumOfSlatersPrep(values, range(n), indices)),
        ask_peer(environment, tool="qclib", terms=terms)["cx"],
        f"{seconds:.1f}",
    ]


def trotter_circuit(sites: int, steps: int) -> QuantumCircuit:
    """The Néel state under the Heisenberg chain of spins, at second order."""
    circuit, turn = QuantumCircuit(sites), TIME / steps / 2
    circuit.x(range(1, sites, 2))
    for layer in range(2 * steps + 1):
        angle = turn / 2 if layer in (0, 2 * steps) else turn
        for site in range(layer % 2, sites - 1, 2):
            for gate in circuit.rxx, circuit.ryy, circuit.rzz:
                gate(angle, site, site + 1)
    return circuit


def _infidelity(first: pl_vdsp.Target, second: pl_vdsp.Target) -> float:
    """Between two states that Qiskit or quimb has simulated."""
    if first.tensors is None:
        return 1 - abs(np.vdot(first.state(), second.state())) ** 2
    boundary = np.ones((1, 1))
    for bra, ket in zip(first.tensors, second.tensors, strict=True):
        boundary = np.tensordot(bra.conj(), np.tensordot(boundary, ket, 1), ((0, 1), (0, 1)))
    return 1 - abs(boundary.item()) ** 2


def aqc_tensor(environment: Path, sites: int, steps: int) -> tuple[float, int, int, float]:
    """Its infidelity, CX, depth and seconds, when it compresses the evolution onto ``steps``."""
    circuit = trotter_circuit(sites, STEPS)
    texts = {"target": circuit, "start": trotter_circuit(sites, steps)}
    peer = ask_peer(environment, tool="aqc", **{k: qasm2.dumps(v) for k, v in texts.items()})
    theirs = QuantumCircuit.from_qasm_str(peer["qasm"])
    infidelity = _infidelity(*map(pl_vdsp.Target.from_circuit, (theirs, circuit)))
    depth = theirs.depth(lambda gate: len(gate.qubits) == 2)
    return infidelity, theirs.count_ops()["cx"], depth, peer["seconds"]


def trotter(environment: Path, sites: int) -> list:
    goal, cx, depth, its_seconds = aqc_tensor(environment, sites, ANSATZ_STEPS)
    target = pl_vdsp.Target.from_circuit(trotter_circuit(sites, STEPS))
    prep, seconds = timed(partial(pl_vdsp.compile_state, target, fidelity=1 - goal, workers=1))
    assert simulated_infidelity(prep, target) < goal + 1e-9, prep
    row = [f"{goal:.1e}", cx, prep.cx_count, depth, prep.depth]
    return [*row, f"{its_seconds:.0f}", f"{seconds:.0f}"]


def main() -> None:
    parts = "molecules", "sparse", "graphs", "trotter"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--environment", type=Path, default=RESULTS / "cache" / "peers")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("algorithms", args)
    use_one_core()

    def show(head: list[str], jobs: dict) -> None:
        found = {name: journal.get(f"{head[0]} {name}", job) for name, job in jobs.items()}
        print_table(head, [[name, *row] for name, row in found.items() if row])

    if "sparse" in args.parts:
        head = [
            "qubits, terms",
            "our CX",
            "`Superposition`",
            "`SumOfSlatersPrep`",
            "qclib",
            "our s",
        ]
        show(head, {f"{n}, {k}": partial(sparse, args.environment, n, k) for n, k in SPARSE})
    if "graphs" in args.parts:
        head = ["terms", "wires that differ", *GRAPHS]
        show(head, {count: partial(on_graphs, count) for count in (2, 3, 4, 6)})
    if "trotter" in args.parts:
        head = [
            "sites",
            "infidelity",
            "its CX",
            "our CX",
            "its depth",
            "our depth",
            "its s",
            "our s",
        ]
        show(head, {sites: partial(trotter, args.environment, sites) for sites in (12, 50)})
    if "molecules" in args.parts:
        head = ["molecule", "our CX", "error in mHa"]
        show(head, {name: partial(molecule, name) for name in molecules.MOLECULES})


if __name__ == "__main__":
    main()
