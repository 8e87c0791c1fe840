"""CX on a lattice, and the least depth, beside the default on a line.

Run ``python -m benchmarks.graphs``. lightning.qubit checks every circuit.
"""

import argparse
from functools import partial
from typing import NamedTuple

import networkx
import numpy as np
import pennylane as qml
import scipy.sparse.linalg

import pl_vdsp
from benchmarks import states
from benchmarks.checking import geometric_mean, simulated_infidelity, timed
from benchmarks.commits import Side
from benchmarks.journal import Journal, add_journal_arguments

#: Two each of photos, functions, multivariate distributions and ground states, with a fidelity.
GOALS = {
    "astronaut": 0.92,
    "coins": 0.97,
    "lines": 0.999,
    "chirp": 0.999,
    "banana": 0.99,
    "mixture": 0.99,
    "ising-critical": 0.9999,
    "xx": 0.999,
}
#: Transverse fields of the Ising model on 3×4 sites, with fidelities. It is critical near 3.
ISING = (3.0, 0.99), (3.0, 0.999), (2.0, 0.99)


def lattice(rows: int, columns: int) -> list[tuple[int, int]]:
    grid = networkx.grid_2d_graph(rows, columns)
    return list(networkx.convert_node_labels_to_integers(grid, ordering="sorted").edges)


CHIP = {"coupling": lattice(4, 5), "reorder": True}
#: The options for each column.
WAYS = {
    "line": {},
    "line, reorder": {"reorder": True},
    "4×5": CHIP,
    "line, depth": {"minimize": "depth"},
    "4×5, depth": CHIP | {"minimize": "depth"},
    "3×4": {"coupling": lattice(3, 4)},
}


class Run(NamedTuple):
    cx: int
    depth: int
    seconds: float


def ising_state(field: float) -> np.ndarray:
    terms = [-qml.Z(a) @ qml.Z(b) for a, b in lattice(3, 4)]
    terms += [-field * qml.X(site) for site in range(12)]
    matrix = qml.sum(*terms).sparse_matrix(range(12)).real
    return scipy.sparse.linalg.eigsh(matrix, k=1, which="SA", v0=np.ones(2**12))[1][:, 0]


def measure(amplitudes: np.ndarray, fidelity: float, options: dict) -> tuple:
    """Count the template's own gates. Fail unless they reach the fidelity, on the edges."""
    target = pl_vdsp.Target.from_array(amplitudes)
    pl_vdsp.compile_state(np.cos(np.arange(16) ** 2), effort=0.05, workers=1)  # Loads the kernels.
    compile_it = partial(pl_vdsp.compile_state, target, fidelity=fidelity, workers=1, **options)
    prep, seconds = timed(compile_it)
    assert 1 - simulated_infidelity(prep, target) >= fidelity - 1e-9, prep
    n, edges = prep.num_qubits, options.get("coupling")
    chip = networkx.Graph(edges) if edges else networkx.path_graph(n)
    nodes = prep.placement if edges else np.argsort(prep.order)
    gates = [gate.wires.tolist() for gate in prep.template().decomposition() if gate.name == "CZ"]
    levels = np.zeros(n, int)
    for a, b in gates:
        assert chip.has_edge(nodes[a], nodes[b]), prep
        levels[[a, b]] = levels[[a, b]].max() + 1
    return len(gates), int(levels.max()), seconds


def print_table(title: str, rows: dict[str, dict[str, Run | None]], ways: list[str], main: str):
    """The figure ``main`` and the time of each way, and their ratios to the first way's."""
    print(f"\n{title}\n\n| state | {' | '.join(ways)} |\n|---|{'---:|' * len(ways)}")
    rows = {name: row for name, row in rows.items() if all(row[way] for way in ways)}
    for name, row in rows.items():
        cells = [
            f"{run.cx if main == 'cx' else f'{run.depth} at {run.cx} CX'} ({run.seconds:.1f} s)"
            for run in map(row.get, ways)
        ]
        print(f"| {name} | {' | '.join(cells)} |")

    def ratio(way: str, field: str) -> float:
        pairs = ((row[way], row[ways[0]]) for row in rows.values())
        return geometric_mean(getattr(ours, field) / getattr(base, field) for ours, base in pairs)

    if rows:
        cells = [f"**{ratio(way, main):.2f}** ({ratio(way, 'seconds'):.2f})" for way in ways]
        print(f"| ratio, geometric mean | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=WAYS, default=WAYS, help="these columns")
    add_journal_arguments(parser)
    args = parser.parse_args()
    journal = Journal("graphs", args)
    with Side() as side:

        def run(name: str, amplitudes: np.ndarray, fidelity: float, way: str) -> Run | None:
            job = partial(side, measure, amplitudes, fidelity, WAYS[way])
            found = journal.get(f"{name}: {way}", job) if way in args.only else None
            return Run(*found) if found else None

        rows, ising = {}, {}
        for state, fidelity in GOALS.items():
            name, amplitudes = f"{state}, {fidelity}", states.target(state).state()
            rows[name] = {way: run(name, amplitudes, fidelity, way) for way in WAYS if way != "3×4"}
        for field, fidelity in ISING:
            name, amplitudes = f"field {field:g}, {fidelity}", ising_state(field)
            ising[name] = {way: run(name, amplitudes, fidelity, way) for way in ("line", "3×4")}
    print_table("CX on a lattice", rows, ["line, reorder", "4×5"], "cx")
    print_table("CX for the 3×4 Ising ground state", ising, ["line", "3×4"], "cx")
    print_table("Two-qubit depth", rows, ["line", "line, depth", "4×5, depth"], "depth")


if __name__ == "__main__":
    main()
