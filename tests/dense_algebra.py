"""Random states and gates, and Schmidt values by a direct SVD, for checking the analysis."""

import numpy as np


def random_state(num_qubits, *, is_complex=False, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, 2**num_qubits))
    state = real + 1j * imaginary if is_complex else real
    return state / np.linalg.norm(state)


def apply_gate(state, gate, bond):
    return (gate @ state.reshape(2**bond, 4, -1)).ravel()


def direct_schmidt_values(state, bond):
    return np.linalg.svd(state.reshape(2 ** (bond + 1), -1), compute_uv=False)


def direct_tail_entropy(state):
    bonds = range(len(state).bit_length() - 2)
    weights = np.concatenate([direct_schmidt_values(state, bond)[2:] for bond in bonds]) ** 2
    return -np.sum(weights * np.log2(weights + 1e-300))
