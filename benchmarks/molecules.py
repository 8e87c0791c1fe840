"""Ground states of linear molecules: FCI in STO-3G by PySCF, under Jordan–Wigner."""

from functools import cache
from typing import NamedTuple

import numpy as np

#: The atoms and their spacing in ångström.
MOLECULES = {
    "LiH, 3 Å": (["Li", "H"], 3.0),
    "BeH₂, 3 Å": (["H", "Be", "H"], 3.0),
    "H₆, 1.5 Å": (["H"] * 6, 1.5),
    "H₆, 3 Å": (["H"] * 6, 3.0),
}


class Molecule(NamedTuple):
    """Wires 2k and 2k + 1 are orbital k, with spin up and with spin down."""

    amplitudes: np.ndarray
    energy: float
    core: float
    one_body: np.ndarray
    two_body: np.ndarray

    def energy_of(self, state: np.ndarray) -> float:
        """⟨H⟩, over every count of electrons that the state has any weight in."""
        from pyscf.fci import direct_spin1

        orbitals, total = len(self.one_body), 0.0
        for electrons in np.ndindex(orbitals + 1, orbitals + 1):
            indices, signs = _determinants(orbitals, electrons)
            for part in (signs * state[indices]).real, (signs * state[indices]).imag:
                if sum(electrons) and np.any(part):
                    part = np.ascontiguousarray(part)
                    hamiltonian = self.one_body, self.two_body
                    total += direct_spin1.energy(*hamiltonian, part, orbitals, electrons)
        return self.core + total


@cache
def _determinants(orbitals: int, electrons: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The index and the sign of each of PySCF's, as [up string, down string]."""
    from pyscf.fci import cistring

    up, down = (
        cistring.make_strings(range(orbitals), count)[:, None] >> np.arange(orbitals) & 1
        for count in electrons
    )
    values = 4 ** np.arange(orbitals)[::-1]
    # Each down electron passes the up electrons of all later orbitals.
    swaps = (up.sum(axis=1, keepdims=True) - up.cumsum(axis=1)) @ down.T
    return np.add.outer(2 * up @ values, down @ values), (-1.0) ** swaps


@cache
def molecule(name: str) -> Molecule:
    from pyscf import ao2mo, fci, gto, scf

    atoms, spacing = MOLECULES[name]
    places = [(atom, (0, 0, k * spacing)) for k, atom in enumerate(atoms)]
    system = gto.M(atom=places, basis="sto-3g", symmetry=True, verbose=0)
    basis = (mean_field := scf.RHF(system).run()).mo_coeff
    one_body = basis.T @ mean_field.get_hcore() @ basis
    orbitals, core = len(one_body), system.energy_nuc()
    two_body = ao2mo.restore(1, ao2mo.kernel(system, basis), orbitals)
    solver = fci.direct_spin1.FCI()
    energy, vector = solver.kernel(
        one_body, two_body, orbitals, system.nelec, ecore=core, pspace_size=2000
    )
    indices, signs = _determinants(orbitals, system.nelec)
    amplitudes = np.zeros(4**orbitals)
    amplitudes[indices] = signs * vector
    return Molecule(amplitudes, energy, core, one_body, two_body)
