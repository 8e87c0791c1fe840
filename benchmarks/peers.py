"""`auto` against other tools: the CX and the time that it needs for their infidelity.

The peers run in an environment of their own, which this makes on first use. Their circuits are
routed to a line by Qiskit at its highest optimisation level, and simulated by Qiskit.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pennylane as qml
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

from benchmarks.checking import Run, checked_run, timed, use_one_core, warm_up
from benchmarks.journal import RESULTS, Journal, add_journal_arguments
from benchmarks.states import target
from pl_vdsp._engine.mps import MPS, Truncation

REQUIREMENTS = ["qiskit-addon-aqc-tensor[quimb-jax]==0.3.1", "mps-to-circuit==0.1.2"]
REQUIREMENTS += ["qclib==0.1.15", "qiskit-aer"]
STATES = "camera", "ricker2d", "normal2d", "heisenberg", "packet"
# Two simulators disagree on the same state's infidelity by about this much.
ROUNDING = 1e-14
PEERS = {
    "aqc-tensor, 3 layers": ("aqc", 3),
    "mps-to-circuit, 5 layers": ("layers", 5),
    "mps-to-circuit, exact at bond 4": ("exact", 4),
    "MPSPrep, bond 4": ("mpsprep", 4),
    "qclib, bounded to 3%": ("bounded", 3),
}


def peer_python(folder: Path) -> Path:
    python = folder / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS], check=True)
    return python


def scored(circuit: QuantumCircuit, wires: list[int], vector, seconds: float) -> Run:
    """``wires`` hold the state, most significant first. Any other qubit must end in zero."""
    n = circuit.num_qubits
    order = [*wires, *(wire for wire in range(n) if wire not in wires)]
    state = Statevector(circuit).data.reshape([2] * n).transpose([n - 1 - wire for wire in order])
    overlap = np.vdot(vector, state.reshape(len(vector), -1)[:, 0])
    return Run(circuit.count_ops()["cx"], 1 - abs(overlap) ** 2, seconds)


def run_outside(folder: Path, tool: str, size: int, vector) -> Run:
    with tempfile.TemporaryDirectory() as scratch:
        state, result = Path(scratch, "state.npy"), Path(scratch, "result.json")
        np.save(state, vector)
        worker = Path(__file__).with_name("peer_worker.py")
        command = [peer_python(folder), "-P", worker, tool, str(size), state, result]
        subprocess.run(command, check=True, capture_output=True)
        found = json.loads(result.read_text())
    return scored(
        QuantumCircuit.from_qasm_str(found["qasm"]), found["wires"], vector, found["seconds"]
    )


def run_mpsprep(size: int, vector) -> Run:
    """Its work wires travel along the chain, so the count is Qiskit's best routing of five."""
    n, extra = len(vector).bit_length() - 1, (size - 1).bit_length()
    first, *middle, last = MPS.from_dense(vector, Truncation(0.0, size)).tensors
    operation = qml.MPSPrep([first[0], *middle, last[..., 0]], range(n), range(n, n + extra))
    gates, seconds = timed(operation.decomposition)
    circuit = QuantumCircuit(n + extra)
    for gate in gates:
        circuit.unitary(qml.matrix(gate), list(gate.wires)[::-1])
    line = CouplingMap.from_line(n + extra)
    options = {"basis_gates": ["u", "cx"], "coupling_map": line, "optimization_level": 3}
    tries = (transpile(circuit, seed_transpiler=seed, **options) for seed in range(5))
    routed = min(tries, key=lambda each: each.count_ops()["cx"])
    return scored(routed, routed.layout.final_index_layout()[:n], vector, seconds)


def run_peer(folder: Path, name: str, tool: str, size: int) -> Run:
    vector = target(name).state()
    if tool == "mpsprep":
        return run_mpsprep(size, vector)
    return run_outside(folder, tool, size, vector)


def run_ours(name: str, infidelity: float) -> Run:
    warm_up("auto")
    return checked_run(target(name), fidelity=1 - infidelity)


def peer_runs(args: argparse.Namespace, folder: Path = RESULTS / "cache" / "peers") -> dict:
    """Their run and then ours, by state and peer. Their versions are pinned, so theirs are kept."""
    rivals = Journal("peers", argparse.Namespace(fresh=False, kept=args.kept))
    journal, runs = Journal("against_peers", args), {}
    for name in STATES:
        for peer, setting in PEERS.items():
            key = f"{name} {peer}"
            theirs = rivals.get(key, partial(run_peer, folder, name, *setting))
            if theirs and (ours := journal.get(key, partial(run_ours, name, theirs[1]))):
                runs[name, peer] = Run(*theirs), Run(*ours)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--environment", type=Path, default=RESULTS / "cache" / "peers")
    add_journal_arguments(parser)
    args = parser.parse_args()
    use_one_core()
    print("| state | peer | its infidelity | its CX | our CX | its seconds | our seconds |")
    print("|---|---|---|---|---|---|---|")
    for (name, peer), (theirs, ours) in peer_runs(args, args.environment).items():
        missed = " missed" * (ours.infidelity > theirs.infidelity + ROUNDING)
        print(
            f"| {name} | {peer} | {theirs.infidelity:.1e} | {theirs.cx} | {ours.cx}{missed} "
            f"| {theirs.seconds:.1f} | {ours.seconds:.1f} |"
        )


if __name__ == "__main__":
    main()
