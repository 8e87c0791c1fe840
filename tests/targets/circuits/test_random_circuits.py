"""Random circuits from each framework's whole library, against that framework's simulator."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, PowerModifier
from qiskit.circuit import library as lib
from qiskit.quantum_info import SparsePauliOp, Statevector, random_clifford
from scipy.stats import unitary_group

from pl_vdsp import Target

WIDTH, CIRCUITS = 7, 8


def angles(rng, *shape):
    """Among them the special ones, where a decomposition changes or loses its accuracy."""
    special = rng.choice([0, np.pi, -np.pi / 2, 2 * np.pi, 1e-5], shape)
    return np.where(rng.random(shape) < 0.2, special, rng.uniform(-7, 7, shape))[()]


def unitary(rng, width):
    return unitary_group.rvs(2**width, random_state=rng)


def vector(rng, width):
    """With zeros, which are the hard case of a synthesis."""
    values = unitary(rng, width)[0] * (np.arange(2**width) % rng.integers(1, 4) == 0)
    return values / np.linalg.norm(values)


def share(makers, seed):
    """Every maker comes in one of the circuits, so that all of them together miss none."""
    return makers[seed % CIRCUITS :: CIRCUITS]


class MatrixOnly(Gate):
    def __init__(self, name, matrix):
        super().__init__(name, len(matrix).bit_length() - 1, [])
        self.entries = matrix

    def __array__(self, dtype=None, copy=None):
        return self.entries


def standard(gate):
    return lambda rng: gate.base_class(*map(float, angles(rng, len(gate.params))))


STANDARD = {
    name: standard(gate)
    for name, gate in lib.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate)
}
QISKIT_LIBRARY = [
    *STANDARD.values(),
    *(lambda rng, k=k: lib.UnitaryGate(unitary(rng, k)) for k in (1, 2, 3)),
    lambda rng: lib.UnitaryGate(lib.RXXGate(1e-5).to_matrix()),
    lambda rng: lib.StatePreparation(vector(rng, 3)),
    lambda rng: lib.StatePreparation(vector(rng, 2), inverse=True),
    lambda rng: lib.StatePreparation("r-1"),
    lambda rng: lib.Isometry(unitary(rng, 2)[:, :2], 0, 0),
    lambda rng: lib.DiagonalGate(np.exp(1j * angles(rng, 8))),
    lambda rng: lib.UCGate([unitary(rng, 1) for _ in range(4)]),
    lambda rng: lib.UCRYGate(list(angles(rng, 4))),
    lambda rng: lib.HamiltonianGate(SparsePauliOp(["XY", "ZI"]).to_matrix(), 0.7),
    lambda rng: lib.PauliEvolutionGate(SparsePauliOp(["XXI", "YYZ"], [0.3, 1.1]), 0.9),
    lambda rng: lib.PauliGate("XIYZ"),
    lambda rng: lib.PermutationGate(rng.permutation(4)),
    lambda rng: lib.PermutationGate(rng.permutation(WIDTH)),
    lambda rng: lib.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 0, 1]]),
    lambda rng: lib.QFTGate(3),
    lambda rng: lib.QFTGate(WIDTH),
    lambda rng: lib.MCXGate(4, ctrl_state=int(rng.integers(16))),
    lambda rng: lib.MCPhaseGate(0.4, 3),
    lambda rng: lib.MCMTGate(lib.HGate(), 2, 2),
    lambda rng: lib.CYGate(ctrl_state=0),
    lambda rng: lib.RVGate(*angles(rng, 3)),
    lambda rng: lib.ModularAdderGate(2),
    lambda rng: random_clifford(3, rng),
    lambda rng: MatrixOnly("cx", unitary(rng, 2)),
]


def place(rng, circuit, operation):
    circuit.append(operation, rng.permutation(circuit.num_qubits)[: operation.num_qubits].tolist())


def own_gate(rng, depth, names):
    """A definition that holds others, each under one of ``names``."""
    body = QuantumCircuit(2, global_phase=angles(rng), name=rng.choice(names))
    for _ in range(3):
        inner = STANDARD[rng.choice(["rzz", "cu", "sx", "iswap", "ry", "cx"])](rng)
        place(rng, body, own_gate(rng, depth - 1, names) if depth and rng.random() < 0.5 else inner)
    return body.to_gate()


def modified(rng):
    """Qiskit's ``control`` goes by names, so its result is a reference only for new ones."""
    gate = own_gate(rng, 1, ["mine"])
    modifiers = [InverseModifier(), ControlModifier(2, 1), PowerModifier(-2), PowerModifier(0.3)]
    chosen = [modifiers[k] for k in rng.choice(4, 2, replace=False)]
    borrowing = AnnotatedOperation(own_gate(rng, 1, ["ryy", "cz"]), chosen)
    return [gate.inverse(), gate.control(1, ctrl_state=0), borrowing]


# Newer versions of Qiskit give this as they build the matrix of an evolution.
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("seed", range(CIRCUITS))
def test_qiskit_s_library(seed, assert_reads_as):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(WIDTH, global_phase=angles(rng))
    circuit.initialize(vector(rng, 3), rng.permutation(WIDTH)[:3].tolist())
    for qubit in range(WIDTH):
        circuit.u(*rng.normal(size=3), qubit)
    operations = [make(rng) for make in share(QISKIT_LIBRARY, seed)]
    operations += [own_gate(rng, 2, ["ryy", "cx", "swap", "barrier", "mine"]), *modified(rng)]
    for index in rng.permutation(len(operations)):
        place(rng, circuit, operations[index])
    assert_reads_as(circuit, Statevector(circuit).data)


@pytest.mark.parametrize("module", [qasm2, qasm3])
def test_qiskit_s_standard_gates_in_a_file(module, tmp_path):
    rng, circuit = np.random.default_rng(0), QuantumCircuit(5)
    for qubit in range(5):
        circuit.u(*rng.normal(size=3), qubit)
    for name, make in STANDARD.items():
        if name != "global_phase":
            place(rng, circuit, make(rng))
    place(rng, circuit, own_gate(rng, 1, ["mine"]))
    (path := tmp_path / "circuit.qasm").write_text(module.dumps(circuit))
    overlap = np.vdot(Target.from_file(path).state(), Statevector(circuit).data)
    assert abs(overlap) == pytest.approx(1, abs=1e-10)


def by_signature(name):
    kind = getattr(qml, name)
    return lambda rng, w: kind(*angles(rng, kind.num_params), wires=w[: kind.num_wires])


class RZ(qml.operation.Operation):
    """A user's gate with a name from the library."""

    @staticmethod
    def compute_decomposition(angle, wires):
        return [qml.IsingXY(angle, wires), qml.GlobalPhase(angle), qml.SX(wires[0])]


class Misdescribed(qml.operation.Operation):
    """The simulator takes the matrix, and never sees that the decomposition differs."""

    @staticmethod
    def compute_matrix(angle):
        return qml.CRY.compute_matrix(angle)

    @staticmethod
    def compute_decomposition(angle, wires):
        return [qml.CRX(angle, wires)]


def hamiltonian(w):
    return 0.4 * qml.X(w[0]) @ qml.X(w[1]) + 0.9 * qml.Z(w[1]) - qml.Y(w[2]) @ qml.Z(w[0])


FIXED_SIZE = [
    by_signature(name)
    for name in sorted(qml.ops.__all__)
    if isinstance(kind := getattr(qml, name, None), type)
    and issubclass(kind, qml.operation.Operation)
    and kind.__module__.startswith(("pennylane.ops.qubit", "pennylane.ops.op_math"))
    and isinstance(kind.num_wires, int)
    and isinstance(kind.num_params, int)
]
PENNYLANE_LIBRARY = [
    *FIXED_SIZE,
    *(lambda rng, w, k=k: qml.QubitUnitary(unitary(rng, k), w[:k]) for k in (1, 2, 3)),
    lambda rng, w: qml.QubitUnitary(qml.IsingXX.compute_matrix(1e-5), w[:2]),
    lambda rng, w: qml.ControlledQubitUnitary(unitary(rng, 1), w[:3], control_values=[0, 1]),
    lambda rng, w: qml.DiagonalQubitUnitary(np.exp(1j * angles(rng, 8)), w[:3]),
    lambda rng, w: qml.SpecialUnitary(rng.normal(size=15), w[:2]),
    lambda rng, w: qml.BlockEncode(rng.normal(size=(2, 2)) / 4, w[:2]),
    lambda rng, w: qml.MultiRZ(angles(rng), w),
    lambda rng, w: qml.PauliRot(angles(rng), "XIYZ", w[:4]),
    lambda rng, w: qml.PCPhase(angles(rng), 3, w[:3]),
    lambda rng, w: qml.MultiControlledX(w[:4], [1, 0, 1], work_wires=w[4:6]),
    lambda rng, w: qml.MultiControlledX(w, work_wires=["unused"], work_wire_type="zeroed"),
    lambda rng, w: qml.IntegerComparator(2, wires=w[:3]),
    lambda rng, w: qml.GlobalPhase(angles(rng)),
    lambda rng, w: qml.BasisState([1, 0], w[:2]),
    lambda rng, w: qml.StatePrep(vector(rng, 2), w[:2]),
    lambda rng, w: qml.CosineWindow(w[:3]),
    lambda rng, w: qml.QFT(w[:3]),
    lambda rng, w: qml.QFT(w),
    lambda rng, w: qml.GroverOperator(w[:4], work_wires=w[4:]),
    lambda rng, w: qml.Permute(w[2::-1], w[:3]),
    lambda rng, w: qml.StronglyEntanglingLayers(angles(rng, 1, 3, 3), w[:3]),
    lambda rng, w: qml.IQPEmbedding(angles(rng, 3), w[:3]),
    lambda rng, w: qml.FermionicSingleExcitation(angles(rng), w[:3]),
    lambda rng, w: qml.Select([qml.X(w[2]), qml.SWAP(w[2:4]), qml.T(w[3])], w[:2]),
    lambda rng, w: qml.Adder(3, w[:2], 3, w[2:4]),
    lambda rng, w: qml.Reflection(qml.H(w[0]) @ qml.SX(w[1]), 0.7),
    lambda rng, w: qml.TrotterProduct(hamiltonian(w), 0.6, order=2),
    lambda rng, w: qml.evolve(hamiltonian(w), 0.8),
    lambda rng, w: qml.prod(qml.RX(0.3, w[0]), qml.CNOT(w[:2]), qml.Y(w[2])),
    lambda rng, w: qml.s_prod(1j, qml.SWAP(w[:2])),
    lambda rng, w: RZ(angles(rng), w[:2]),
    lambda rng, w: Misdescribed(0.8, w[:2]),
]


def nested(rng, w, depth):
    """A gate on at most two wires, inside adjoints, powers and controls."""
    op = FIXED_SIZE[rng.integers(len(FIXED_SIZE))](rng, w)
    op = op if len(op.wires) <= 2 else RZ(angles(rng), w[:2])
    for control in w[2 : 2 + depth]:
        kind = rng.integers(3)
        if kind == 0:
            op = qml.adjoint(op)
        elif kind == 1:
            op = qml.pow(op, rng.choice([-1, 0.4, 3]).item() if op.has_matrix else 2)
        else:
            op = qml.ctrl(op, control, [bool(rng.integers(2))])
    return op


@pytest.mark.parametrize("seed", range(CIRCUITS))
def test_pennylane_s_library(seed, assert_reads_as):
    assert len(FIXED_SIZE) > 45
    rng = np.random.default_rng(seed)
    labels = list(range(WIDTH)) if seed % 2 else [*"abcde", 0, 5]

    def wires():
        return [labels[k] for k in rng.permutation(WIDTH)]

    operations = [make(rng, wires()) for make in share(PENNYLANE_LIBRARY, seed)]
    operations += [nested(rng, wires(), depth) for depth in (1, 2, 3)]
    operations = [
        qml.StatePrep(vector(rng, 3), wires()[:3]),
        *(qml.Rot(*rng.normal(size=3), wire) for wire in wires()),
        *(operations[index] for index in rng.permutation(len(operations))),
    ]

    @qml.qnode(qml.device("default.qubit", wires=wires() if seed % 4 < 2 else None))
    def node():
        for op in operations:
            qml.apply(op)
        return qml.state()

    assert_reads_as(node, node(), tolerance=1e-8)
