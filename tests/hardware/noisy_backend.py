"""A backend that finds each circuit's exact distribution under a noise, and samples from that.

The density matrix is held as its 4ⁿ Pauli coefficients, and each gate as a real matrix on those.
Nothing of pl-vdsp is used.
"""

from functools import reduce
from itertools import product
from types import SimpleNamespace

import numpy as np
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, UGate
from qiskit.providers import BackendV2, Options
from qiskit.quantum_info import PTM, Kraus, Operator
from qiskit.result import Result
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def depolarising(infidelity):
    """Of two qubits, with this average infidelity."""
    return depolarizing_error(4 / 3 * infidelity, 2).to_quantumchannel()


def damping(chance):
    decay = amplitude_damping_error(chance)
    return decay.tensor(decay).to_quantumchannel()


def coherent(zz, z=0.0):
    """exp(−i(zz·ZZ + z·ZI + z·IZ))."""
    signs = np.array(list(product([1, -1], repeat=2)))
    return Kraus(np.diag(np.exp(-1j * (zz * signs.prod(axis=1) + z * signs.sum(axis=1)))))


class LineBackend(BackendV2):
    """A line of qubits with U and CZ, whose ``sample`` a subclass gives.

    Attributes:
        circuits: Every circuit received.
        readout: The true chances of 1 for 0 and of 0 for 1. It reports none, as if stale.
    """

    def __init__(self, num_qubits, *, readout=(0.0, 0.0), reported_error=0.01, seed=0):
        super().__init__(name="line")
        self.readout, self.rng, self.circuits = readout, np.random.default_rng(seed), []
        self._target = Target(num_qubits=num_qubits)
        for operation in UGate(*map(Parameter, "abc")), Measure():
            perfect = {(qubit,): InstructionProperties(error=0.0) for qubit in range(num_qubits)}
            self._target.add_instruction(operation, perfect)
        edges = [(k + side, k + 1 - side) for k in range(num_qubits - 1) for side in (0, 1)]
        reported = InstructionProperties(error=reported_error)
        self._target.add_instruction(CZGate(), dict.fromkeys(edges, reported))

    target = property(lambda self: self._target)
    max_circuits = None

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, shots):
        self.circuits += circuits
        results = []
        for circuit in circuits:
            reads = sorted(
                (circuit.find_bit(step.clbits[0]).index, circuit.find_bit(step.qubits[0]).index)
                for step in circuit.get_instructions("measure")
            )
            bits = self.sample(circuit, shots)[:, [qubit for _, qubit in reads]]
            bits ^= self.rng.random(bits.shape) < np.take(self.readout, bits)
            packed = np.packbits(bits, axis=1, bitorder="little")
            numbers = [int.from_bytes(row.tobytes(), "little") for row in packed]
            counts = {}
            for number in numbers:
                counts[hex(number)] = counts.get(hex(number), 0) + 1
            results.append({"shots": shots, "success": True, "data": {"counts": counts}})
        result = Result.from_dict({"success": True, "results": results, "backend_name": self.name})
        job_id = f"job{len(self.circuits)}"
        return SimpleNamespace(job_id=lambda: job_id, status=lambda: "DONE", result=lambda: result)


def gates_of(circuit):
    """Each gate's qubits, with its matrix if it has only one."""
    for step in circuit.data:
        if step.name not in ("measure", "barrier"):
            qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
            yield qubits, step.matrix if len(qubits) == 1 else None


class NoisyBackend(LineBackend):
    """Each CZ is followed by ``channel``, which must treat its two qubits alike."""

    def __init__(self, num_qubits, channel=None, **options):
        super().__init__(num_qubits, **options)
        cz = PTM(Operator(CZGate()))
        self._cz = (cz if channel is None else cz.compose(PTM(channel))).data.real

    def coefficients(self, circuit):
        """tr(Pρ) for each Pauli string P, with qubit 0 first."""
        n, gates = self.num_qubits, list(gates_of(circuit))
        matrices = np.array([matrix for _, matrix in gates if matrix is not None]).reshape(-1, 2, 2)
        turned = matrices[:, None] @ PAULIS @ matrices.conj().transpose(0, 2, 1)[:, None]
        transfers = iter(np.einsum("pij,gqji->gpq", PAULIS, turned).real / 2)
        state, pending = reduce(np.kron, [np.float32([1, 0, 0, 1])] * n), [np.eye(4)] * n
        for qubits, matrix in gates:
            low = min(qubits)
            if matrix is not None:
                pending[low] = next(transfers) @ pending[low]
                continue
            both = (pending[low][:, None, :, None] * pending[low + 1][None, :, None]).reshape(
                16, 16
            )
            state = _apply(self._cz @ both, state, low)
            pending[low : low + 2] = np.eye(4), np.eye(4)
        for qubit, matrix in enumerate(pending):
            state = _apply(matrix, state, qubit)
        return state.reshape([4] * n)

    def sample(self, circuit, shots):
        n = self.num_qubits
        odds = self.coefficients(circuit)[(slice(0, 4, 3),) * n].astype(float)
        for qubit in range(n):
            odds = np.array([[1, 1], [1, -1]]) @ odds.reshape(2**qubit, 2, -1)
        odds = np.maximum(odds.ravel(), 0)
        outcomes = self.rng.choice(2**n, shots, p=odds / odds.sum())
        return outcomes[:, None] >> np.arange(n)[::-1] & 1

    def fidelity(self, circuit, state):
        """⟨state|ρ|state⟩ after a circuit that has wire k on qubit k."""
        n, rho = self.num_qubits, self.coefficients(circuit)
        for _ in range(n):
            rho = np.tensordot(rho, PAULIS / 2, (0, 0))
        rho = rho.transpose([*range(0, 2 * n, 2), *range(1, 2 * n, 2)]).reshape(2**n, 2**n)
        return float(np.vdot(state, rho @ state).real)


def _apply(matrix, state, first_qubit):
    matrix, split = np.float32(matrix), state.reshape(4**first_qubit, len(matrix), -1)
    return split[..., 0] @ matrix.T if split.shape[2] == 1 else matrix @ split
