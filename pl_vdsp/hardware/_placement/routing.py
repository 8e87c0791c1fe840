"""Add SWAPs to a circuit that the chip cannot hold as it is.

Qiskit's router knows no errors, so it is shown only the edges that are worth using.
"""

from statistics import median

import networkx as nx
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.transpiler import CouplingMap

from pl_vdsp._backends.chip import Chip, assume_worst

#: An edge with this many times the median error costs more than a detour of two SWAPs.
POOR = 7


def usable_part(chip: Chip, num_qubits: int) -> list[tuple[int, int]] | None:
    """The edges of the largest connected part, without the poor ones if it then has room."""
    errors = assume_worst(chip.two_qubit)
    for limit in POOR * median(list(errors.values()) or [0]), 1.0:
        graph = nx.Graph(sorted(sorted(edge) for edge, error in errors.items() if error <= limit))
        region = sorted(max(nx.connected_components(graph), key=len, default=()))
        if len(region) >= num_qubits:
            return list(graph.edges(region))
    return None


def route(
    circuit: QuantumCircuit, chip: Chip, level: int
) -> tuple[QuantumCircuit, list[int]] | None:
    """The routed circuit and a qubit for each of its own, if enough working qubits are joined."""
    if (edges := usable_part(chip, circuit.num_qubits)) is None:
        return None
    region = sorted({qubit for edge in edges for qubit in edge})
    coupling = CouplingMap([[region.index(q) for q in edge] for edge in edges])
    coupling.make_symmetric()
    routed = generate_preset_pass_manager(
        level, coupling_map=coupling, basis_gates=["u", "cz"], seed_transpiler=0
    ).run(circuit)
    used = sorted({routed.find_bit(qubit).index for step in routed.data for qubit in step.qubits})
    places = {routed.qubits[index]: place for place, index in enumerate(used)}
    compact = QuantumCircuit(len(used))
    for register in circuit.cregs:
        compact.add_register(register)
    for step in routed.data:
        compact.append(step.operation, [places[qubit] for qubit in step.qubits], step.clbits)
    return compact, [region[index] for index in used]


def entangling_gates(circuit: QuantumCircuit) -> tuple[tuple[int, ...], ...]:
    return tuple(
        tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        for step in circuit.data
        if len(step.qubits) > 1 and step.name != "barrier"
    )
