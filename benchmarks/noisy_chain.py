"""A line of any length with Pauli errors, simulated as one exact MPS for each pattern of errors.

Nothing of pl-vdsp is used. Each CZ doubles its bond, so circuits must be shallow.
"""

import numpy as np

from tests.hardware.noisy_backend import PAULIS, LineBackend, gates_of

#: CZ is the sum over a of |a⟩⟨a| on its left qubit and Zᵃ on its right one: [a, bit].
_LEFT, _RIGHT = np.float32([[1, 0], [0, 1]]), np.float32([[1, 1], [1, -1]])


class NoisyChain(LineBackend):
    """Each CZ is followed by depolarising noise of this average infidelity, which it reports."""

    def __init__(self, num_qubits, infidelity, **options):
        super().__init__(num_qubits, reported_error=infidelity, **options)
        self._chance = 4 / 3 * infidelity  # That of a random one of the 16 pairs of Paulis.

    def _trajectories(self, circuit, count):
        """Tensors [pattern, left, bit, right] for the distinct patterns, and that of each draw."""
        gates = list(gates_of(circuit))
        size = count, sum(matrix is None for _, matrix in gates)
        drawn = self.rng.integers(16, size=size) * (self.rng.random(size) < self._chance)
        patterns, which = np.unique(drawn, axis=0, return_inverse=True)
        zero = np.tile(np.complex64([1, 0]).reshape(1, 1, 2, 1), (len(patterns), 1, 1, 1))
        sites, errors = [zero] * self.num_qubits, iter(patterns.T)
        pending = [np.eye(2)[None]] * self.num_qubits

        def rotated(qubit):
            matrix, site = np.complex64(pending[qubit])[:, None, :, :, None], sites[qubit]
            return matrix[..., 0, :] * site[:, :, :1] + matrix[..., 1, :] * site[:, :, 1:]

        for qubits, matrix in gates:
            low = min(qubits)
            if matrix is not None:
                pending[low] = matrix @ pending[low]
                continue
            left = rotated(low)[..., None] * _LEFT.T[:, None, :]
            right = rotated(low + 1)[:, :, None] * _RIGHT[:, :, None]
            sites[low] = left.reshape(*left.shape[:3], -1)
            sites[low + 1] = right.reshape(len(right), -1, *right.shape[3:])
            pending[low : low + 2] = (PAULIS[pauli] for pauli in divmod(next(errors), 4))
        return [rotated(qubit) for qubit in range(self.num_qubits)], which.ravel()

    def sample(self, circuit, shots):
        sites, which = self._trajectories(circuit, shots)
        environments = [np.ones((len(sites[0]), 1, 1), np.complex64)]
        for site in sites[:0:-1]:
            count, left, _, right = site.shape
            half = (site.reshape(count, -1, right) @ environments[-1]).reshape(count, left, -1)
            environments.append(half @ site.reshape(count, left, -1).conj().transpose(0, 2, 1))
        rows, partial, bits = np.arange(shots), np.ones((shots, 1, 1), np.complex64), []
        for site, environment in zip(sites, environments[::-1], strict=True):
            branches = (partial @ site.reshape(*site.shape[:2], -1)[which]).reshape(shots, 2, -1)
            odds = (branches @ environment[which] * branches.conj()).sum(axis=2).real
            bits.append((self.rng.random(shots) * odds.sum(axis=1) < odds[:, 1]).astype(int))
            partial = (branches[rows, bits[-1]] / np.sqrt(odds[rows, bits[-1], None]))[:, None]
        return np.stack(bits, axis=1)

    def fidelity(self, circuit, tensors, draws=20_000):
        """The mean of |⟨target|state⟩|² over patterns of errors, for a target's tensors."""
        sites, which = self._trajectories(circuit, draws)
        overlaps = np.ones((len(sites[0]), 1, 1), np.complex64)
        for site, tensor in zip(sites, tensors, strict=True):
            half = overlaps @ site.reshape(*site.shape[:2], -1)
            bra = np.complex64(tensor).reshape(-1, tensor.shape[2]).conj().T
            overlaps = bra @ half.reshape(len(site), -1, site.shape[3])
        return float(np.mean(abs(overlaps[which]) ** 2))
