"""States that a short circuit is known to prepare, each with that circuit's count of CX."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.stats

_X, _Y, _Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])


class Known(NamedTuple):
    amplitudes: np.ndarray
    cx: int


def _apply(state: np.ndarray, gate: np.ndarray, first_wire: int) -> np.ndarray:
    return (gate @ state.reshape(2**first_wire, len(gate), -1)).ravel()


def _basis_state(bits: list[int]) -> np.ndarray:
    return np.eye(1, 2 ** len(bits), int("".join(map(str, bits)), 2))[0]


def planted(num_qubits: int, cx: int, seed: int, *, is_complex: bool = False) -> Known:
    """CZ on random bonds of a line, each followed by random one-qubit gates."""
    rng = np.random.default_rng(seed)
    group = scipy.stats.unitary_group if is_complex else scipy.stats.special_ortho_group
    state = _basis_state([0] * num_qubits)
    for wire in range(num_qubits):
        state = _apply(state, group.rvs(2, random_state=rng), wire)
    for bond in rng.integers(num_qubits - 1, size=cx):
        gate = np.kron(*group.rvs(2, 2, random_state=rng)) @ np.diag([1, 1, 1, -1])
        state = _apply(state, gate, bond)
    return Known(state, cx)


def _brick_wall(num_qubits: int) -> list[int]:
    return [*range(0, num_qubits - 1, 2), *range(1, num_qubits - 1, 2)]


def trotter_ising(num_qubits: int, steps: int, step: float, field: float) -> Known:
    """|+…+⟩ after Trotter steps of ΣZZ + field·Σ(X + Z/2). Each ZZ rotation takes two CX."""
    state = np.full(2**num_qubits, 2 ** (-num_qubits / 2))
    for _ in range(steps):
        for bond in _brick_wall(num_qubits):
            state = _apply(state, scipy.linalg.expm(-1j * step * np.kron(_Z, _Z)), bond)
        for wire in range(num_qubits):
            state = _apply(state, scipy.linalg.expm(-1j * step * field * (_X + _Z / 2)), wire)
    return Known(state, 2 * steps * (num_qubits - 1))


def trotter_heisenberg(num_qubits: int, steps: int, step: float, anisotropy: float = 1) -> Known:
    """The Néel state after Trotter steps of the XXZ chain. Each gate takes three CX."""
    coupling = np.kron(_X, _X) + np.kron(_Y, _Y) + anisotropy * np.kron(_Z, _Z)
    state = _basis_state([wire % 2 for wire in range(num_qubits)])
    for bond in _brick_wall(num_qubits) * steps:
        state = _apply(state, scipy.linalg.expm(-1j * step * coupling), bond)
    return Known(state, 3 * steps * (num_qubits - 1))


def free_fermions(hoppings: np.ndarray, potentials: np.ndarray, particles: int) -> Known:
    """The ground state of a chain under Jordan–Wigner. Equal hoppings make it the XX chain's.

    It is a Slater determinant, which k·(n − k) Givens rotations of two CX prepare (Kivlichan et
    al., Phys. Rev. Lett. 120, 110501).
    """
    sites = len(potentials)
    orbitals = np.linalg.eigh(np.diag(potentials) + np.diag(hoppings, -1))[1][:, :particles]
    state = np.zeros(2**sites, orbitals.dtype)
    for occupied in itertools.combinations(range(sites), particles):
        index = sum(2 ** (sites - 1 - site) for site in occupied)
        state[index] = np.linalg.det(orbitals[list(occupied)])
    return Known(state, 2 * particles * (sites - particles))


def xx_chain(sites: int) -> Known:
    return free_fermions(np.ones(sites - 1), np.zeros(sites), sites // 2)


def dicke(num_qubits: int, ones: int) -> np.ndarray:
    """The equal superposition of all bit strings with so many ones."""
    is_member = np.bitwise_count(np.arange(2**num_qubits)) == ones
    return is_member / math.sqrt(math.comb(num_qubits, ones))
