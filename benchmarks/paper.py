"""The tables of Kerppo et al., with our figure first and theirs in brackets.

Their methods run as they describe them, without our polish. Each row is kept as it ends, so the
command goes on where it was stopped.
"""

import argparse
from statistics import geometric_mean

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector

import pl_vdsp
from benchmarks.checking import simulated_infidelity, use_one_core
from benchmarks.journal import Journal, add_journal_arguments
from benchmarks.noise import compare_under_noise, print_table
from benchmarks.plesch import estimated_cx_count, exact_circuit
from benchmarks.published import Published, paper_strategy, published_rows, read_table
from pl_vdsp import Circuit, Layout, Target, analysis
from pl_vdsp._circuit.layout import brick_wall

METHODS = "vdsp", "pqc", "mpd", "exact"
TABLES = "benchmarks", "bonds", "operator", "noise"
# Each column's heading, its name here and in the paper, and its format.
COLUMNS = (
    ("accuracy", "accuracy", "accuracy", ".4f"),
    ("infidelity", "infidelity", "infidelity", ".2e"),
    ("depth", "transpiled_depth", "depth", "d"),
    ("CX", "cx_count", "cx", "d"),
    ("S start", "entropy_initial", "s_init", ".4f"),
    ("S reduced", "entropy_reduced", "s_reduced", ".4f"),
    ("S final", "entropy_final", "s_final", ".4f"),
    ("CPU s", "cpu_seconds", "train_s", ".1f"),
    ("MB", "memory_mb", "memory_mb", ".1f"),
)
# The paper's smallest infidelities are about this, and it prints smaller ones as 0.
FLOOR = 1e-8
# Past this, an exact circuit takes minutes to check, so its CX are estimated.
MOST_EXACT_QUBITS = 12


def measure(row: Published) -> dict:
    target = Target.named(row.state, row.qubits)
    if row.method == "exact":
        return measure_exact(target)
    [run] = pl_vdsp.compare(target, paper_strategy(row.method, row.layers), polish=None).runs
    if run.preparation is None:
        raise RuntimeError(f"{row.method} failed on {row.state}: {run.error}")
    assert abs(simulated_infidelity(run.preparation, target) - run.infidelity) < 1e-9, run
    record = {name: getattr(run, name, None) for _, name, _, _ in COLUMNS}
    record["transpiled_depth"] = transpiled(run.preparation.to_qiskit()).depth()
    return record | {"bond_dimension": run.bond_dimension, "is_estimate": False}


def measure_exact(target: Target) -> dict:
    record = dict.fromkeys([*(name for _, name, _, _ in COLUMNS), "bond_dimension"])
    if target.num_qubits > MOST_EXACT_QUBITS:
        return record | {"cx_count": estimated_cx_count(target.num_qubits), "is_estimate": True}
    native = transpiled(exact_circuit(target.state()))
    prepared = Statevector(native).data
    overlap = min(abs(np.vdot(target.state(), prepared)), 1.0)
    return record | {
        "accuracy": 1 - np.sqrt(2 - 2 * overlap),
        "infidelity": 1 - overlap**2,
        "transpiled_depth": native.depth(),
        "cx_count": native.count_ops()["cx"],
        "entropy_initial": analysis.tail_entropy(target),
        "entropy_final": analysis.tail_entropy(prepared),
        "bond_dimension": max(analysis.bond_dimensions(prepared)),
        "is_estimate": False,
    }


def transpiled(circuit: QuantumCircuit) -> QuantumCircuit:
    """As the paper's circuits were: to its gate set, at Qiskit's default level of optimisation."""
    return transpile(circuit, basis_gates=["rz", "sx", "x", "cx"], seed_transpiler=0)


def beside(ours, theirs, spec="d") -> str:
    first, second = ("–" if figure is None else format(figure, spec) for figure in (ours, theirs))
    return f"{first} ({second})"


def print_benchmarks(results: dict[Published, dict]) -> None:
    rows = [
        [row.state, row.qubits, row.method + " (estimate)" * ours["is_estimate"], row.layers or ""]
        + [beside(ours[own], getattr(row, name), spec) for _, own, name, spec in COLUMNS]
        for row, ours in results.items()
    ]
    print_table(["state", "qubits", "method", "layers", *(column[0] for column in COLUMNS)], rows)
    summary = []
    for method in METHODS:
        pairs = [(r, o) for r, o in results.items() if r.method == method and not o["is_estimate"]]
        cx = [ours["cx_count"] / row.cx for row, ours in pairs]
        errors = [
            max(ours["infidelity"], FLOOR) / max(row.infidelity, FLOOR) for row, ours in pairs
        ]
        if pairs:
            # The paper rounds infidelities to three digits.
            matched = sum(a <= 1 and b <= 1.005 for a, b in zip(cx, errors, strict=True))
            ratios = (f"{geometric_mean(ratios):.2f}" for ratios in (cx, errors))
            run = f"{len(pairs)} of {len(published_rows(method))}"
            summary.append([method, run, *ratios, matched])
    head = "rows run", "CX, ours/theirs", "infidelity, ours/theirs", "rows no worse in either"
    print_table(["method", *head], summary)


def print_bonds(results: dict[Published, dict]) -> None:
    bonds = {row[:4]: ours["bond_dimension"] for row, ours in results.items()}
    rows = []
    for row in read_table("bonds"):
        state = row["state"], row["qubits"]
        ours = [bonds.get((*state, m, None if m == "exact" else row["layers"])) for m in METHODS]
        own = max(analysis.bond_dimensions(Target.named(*state)))
        theirs = (row[name] for name in ("target", *METHODS))
        rows.append([*state, row["layers"], *map(beside, [own, *ours], theirs)])
    print_table(["state", "qubits", "layers", "target", *METHODS], rows)


def operator_bond(qubits: int, layers: int) -> int:
    layout = Layout.from_bonds(qubits, brick_wall(qubits, layers), is_complex=False)
    # Angles near π/2 entangle most, which keeps the least Schmidt value clear of rounding error.
    angles = np.random.default_rng(0).normal(np.pi / 2, 0.3, layout.num_angles)
    return max(analysis.operator_bond_dimensions(Circuit(layout, angles)))


def print_operator_bonds(journal: Journal, most_qubits: int) -> None:
    rows = []
    for n in range(2, min(most_qubits, 10) + 1):
        depths = range(1, n // 2 * 2 + 1)
        found = journal.get(f"operator {n}", lambda n=n, d=depths: [operator_bond(n, k) for k in d])
        cells = [beside(ours, 2**layers) for layers, ours in enumerate(found or [], start=1)]
        rows.append([n, *cells, *[""] * (10 - len(cells))])
    print_table(["qubits, by layers", *range(1, 11)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--qubits", nargs="+", type=int, default=range(6, 21, 2), metavar="N")
    add_journal_arguments(parser)
    args = parser.parse_args()
    use_one_core()
    journal, results = Journal("paper", args), {}

    for_bonds = {(row["state"], row["layers"]) for row in read_table("bonds")}
    for row in sorted(published_rows(), key=lambda row: row.qubits):
        is_for_bonds = "bonds" in args.tables and (
            row.layers is None or (row.state, row.layers) in for_bonds
        )
        is_chosen = row.qubits in args.qubits and row.method in args.methods
        if is_chosen and ("benchmarks" in args.tables or is_for_bonds):
            key = " ".join(str(part) for part in row[:4] if part is not None)
            if ours := journal.get(key, lambda row=row: measure(row)):
                results[row] = ours
    if "benchmarks" in args.tables:
        print("## Benchmarks\n\nTheir times are from an Apple M4 Pro.\n")
        print_benchmarks(results)
    if "bonds" in args.tables:
        print("## Largest bond dimension of the target and of each method's output\n")
        print_bonds(results)
    if "operator" in args.tables:
        print("## Largest bond dimension of a brick wall as an operator\n")
        print_operator_bonds(journal, max(args.qubits))
    if "noise" in args.tables and not args.kept:
        print("## Hellinger distance by two-qubit fidelity: Ricker on 10 qubits\n")
        compare_under_noise()


if __name__ == "__main__":
    main()
