"""States of many sites, made with quimb: evolved chains, ground states and an Ising lattice."""

import pickle
from collections.abc import Callable
from functools import cache, partial

import numpy as np
import quimb.tensor as qtn
import scipy.linalg

from benchmarks.journal import RESULTS
from pl_vdsp import Target

# The bond dimension of an evolution, and that of each sweep of DMRG.
_MAX_BOND, _DMRG_BONDS = 32, [8, 8, 12, 12, 16, 24]

_I, _X, _Z = np.eye(2), np.array([[0.0, 1.0], [1.0, 0.0]]), np.diag([1.0, -1.0])
_XX_AND_YY = 2 * np.eye(4)[[0, 2, 1, 3]] * [0, 1, 1, 0]


def _evolved(bits: str, terms: list[np.ndarray], time: float, steps: int):
    """A bit string after second-order Trotter steps, with one of the ``terms`` on each bond."""
    state = qtn.MPS_computational_state(bits, dtype="complex128")
    for layer in range(2 * steps + 1):
        duration = time / steps / (2 if layer in (0, 2 * steps) else 1)
        for bond in range(layer % 2, len(bits) - 1, 2):
            gate = scipy.linalg.expm(-1j * duration * terms[bond])
            options = {"contract": "swap+split", "max_bond": _MAX_BOND, "cutoff": 1e-16}
            state.gate_(gate, (bond, bond + 1), **options)
    return state


def xxz_quench(sites: int, anisotropy: float, time: float, steps: int, disorder: float = 0.0):
    """The Néel state under (XX + YY + Δ·ZZ)/4, with random fields of up to ``disorder``."""
    fields = np.random.default_rng(sites).uniform(-disorder, disorder, sites)
    coupling = _XX_AND_YY + anisotropy * np.kron(_Z, _Z)
    terms = [
        (coupling + fields[bond] * np.kron(_Z, _I) + fields[bond + 1] * np.kron(_I, _Z)) / 4
        for bond in range(sites - 1)
    ]
    return _evolved(("01" * sites)[:sites], terms, time, steps)


def ising_quench(sites: int, transverse: float, longitudinal: float, time: float, steps: int):
    """|0…0⟩ under −ZZ and a tilted field."""
    field = transverse * _X + longitudinal * _Z
    term = -np.kron(_Z, _Z) - (np.kron(field, _I) + np.kron(_I, field)) / 2
    return _evolved("0" * sites, [term] * (sites - 1), time, steps)


def _ground_state(hamiltonian):
    start = qtn.MPS_rand_state(hamiltonian.L, 4, seed=0)
    dmrg = qtn.DMRG2(hamiltonian, bond_dims=_DMRG_BONDS, cutoffs=1e-12, p0=start)
    dmrg.opts["local_eig_ham_dense"] = True
    dmrg.solve(tol=1e-9, max_sweeps=len(_DMRG_BONDS))
    return dmrg.state


def heisenberg(sites: int):
    return _ground_state(qtn.MPO_ham_heis(sites))


def ising(rows: int, columns: int, field: float):
    """The ground state of −ΣZZ − h·ΣX on a lattice, numbered row by row."""
    sites, last = rows * columns, columns + 1
    # A bond's index says that no term has begun, how many sites ago a Z was put, or that one ended.
    tensors = np.zeros((sites, last + 1, last + 1, 2, 2))
    tensors[:, 0, 0] = tensors[:, last, last] = _I
    tensors[:, 0, 1], tensors[:, 0, last], tensors[:, columns, last] = _Z, -field * _X, -_Z
    for distance in range(1, columns):
        tensors[:, distance, distance + 1] = _I
    tensors[np.arange(sites) % columns > 0, 1, last] = -_Z
    arrays = [tensors[0, 0], *tensors[1:-1], tensors[-1, :, last]]
    return _ground_state(qtn.MatrixProductOperator(arrays, shape="lrud"))


CHAINS: dict[str, Callable] = {
    "quench": partial(xxz_quench, 50, 1.0, 1.0, 10),
    "disorder": partial(xxz_quench, 40, 0.7, 1.5, 12, 2.0),
    "tilted": partial(ising_quench, 60, 0.9, 0.5, 0.8, 12),
    "tilted-36": partial(ising_quench, 36, 1.2, 0.3, 0.7, 10),
    "localised": partial(xxz_quench, 64, 0.0, 1.3, 10, 3.0),
    "quench-150": partial(xxz_quench, 150, 1.0, 1.0, 10),
    "ising": partial(ising, 48, 1, 1.05),
    "ising-100": partial(ising, 100, 1, 1.05),
    "heisenberg": partial(heisenberg, 40),
    "lattice": partial(ising, 6, 5, 4.0),
}


@cache
def chain(name: str) -> Target:
    """The state that :data:`CHAINS` lists under ``name``. It is kept in ``results/cache``."""
    path = RESULTS / "cache" / f"chain-{name}.pickle"
    if not path.exists():
        state = CHAINS[name]()
        state.normalize()
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(pickle.dumps(state))
    return Target.coerce(pickle.loads(path.read_bytes()))
