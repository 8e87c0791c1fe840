"""The baseline to beat, in plain NumPy: MPD layers, swept after each one (Rudolph et al.)."""

import numpy as np


def swept_infidelity(state, layers=4, sweeps=100):
    """The infidelity that the layers reach. A layer is n − 1 gates in SO(4), or else U(4)."""
    gates = []
    for _ in range(layers):
        gates = _layer(_undone(state, gates)[0]) + gates
        for _ in range(sweeps):
            prepared = _sweep(state, gates)
    return 1 - abs(np.vdot(state, prepared)) ** 2


def _by_pair(state, bond):
    """The state as a matrix, with one row for each value of the bond's two qubits."""
    return state.reshape(2**bond, 4, -1).swapaxes(0, 1).reshape(4, -1)


def _flat(by_pair, bond):
    return by_pair.reshape(4, 2**bond, -1).swapaxes(0, 1).ravel()


def _undone(state, gates):
    """What the state should be before each gate, and after the last."""
    states = [state]
    for bond, matrix in reversed(gates):
        states.append(_flat(matrix.conj().T @ _by_pair(states[-1], bond), bond))
    return states[::-1]


def _sweep(state, gates):
    """Replace each gate in turn by the rotation nearest to its environment."""
    prepared = np.eye(1, len(state))[0]
    for index, wanted in enumerate(_undone(state, gates)[1:]):
        bond = gates[index][0]
        before = _by_pair(prepared, bond)
        left, _, right = np.linalg.svd(_by_pair(wanted, bond) @ before.conj().T)
        matrix = left @ right
        if np.isrealobj(matrix) and np.linalg.det(matrix) < 0:
            matrix -= 2 * np.outer(left[:, -1], right[-1])
        gates[index] = bond, matrix
        prepared = _flat(matrix @ before, bond)
    return prepared


def _layer(state):
    """The staircase that prepares the truncation of the state to bond dimension 2."""
    gates, rest = [], state
    for bond in range(len(state).bit_length() - 3, -1, -1):
        # The gate takes the bond to the left, on its first wire, to a qubit and the next bond.
        left, values, right = np.linalg.svd(rest.reshape(-1, 4), full_matrices=bond < 2)
        matrix = right[[0, 2, 1, 3]].T
        matrix[:, -1] *= np.linalg.det(matrix)
        gates.insert(0, (bond, matrix))
        rest = left[:, :2] * values[:2]
    return gates
