"""Matrix product states that always know their Schmidt values."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.linalg

from pl_vdsp._support.types import Array, RealArray

SWAP = np.eye(4)[[0, 2, 1, 3]]
# Singular values above this can be had from the Gram matrix, in half the time of an SVD.
_LEAST_FROM_SQUARES = 1e-6
# Past this, a QR decomposition needs the work space that NumPy gives it.
_MOST_UNBLOCKED_COLUMNS = 64


def on_neighbours(pair: Sequence[int], gate: Array) -> list[tuple[int, Array]]:
    """A 4×4 gate on any two sites as gates on bonds: swaps, the gate, and the swaps back."""
    low, high = sorted(pair)
    swaps = [(bond, SWAP) for bond in range(high - 1, low, -1)]
    return [*swaps, (low, gate if pair[0] == low else SWAP @ gate @ SWAP), *swaps[::-1]]


class Truncation(NamedTuple):
    """Which Schmidt values an MPS keeps.

    Args:
        cutoff: Values up to this are dropped.
        max_bond: The most values that a bond keeps.
    """

    cutoff: float = 1e-13
    max_bond: int = 4096

    def rank(self, values: RealArray) -> int:
        """Count what is kept of one bond.

        Args:
            values: Its Schmidt values.

        Returns:
            How many stay, which is at least 1.
        """
        return max(1, min(int(np.count_nonzero(values > self.cutoff)), self.max_bond))


def svd(matrix: Array) -> tuple[Array, RealArray, Array]:
    """The thin SVD, by LAPACK's slower driver in the rare case that the quick one fails."""
    # Most are so small that NumPy's wrapper would take as long as LAPACK. That takes the transpose.
    driver = scipy.linalg.lapack.zgesdd if matrix.dtype.kind == "c" else scipy.linalg.lapack.dgesdd
    right, values, left, failed = driver(matrix.T, full_matrices=False)
    left, right = left.T, right.T
    if failed:
        left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right


def _qr(matrix: Array) -> tuple[Array, Array]:
    """The thin QR decomposition. For a small matrix NumPy's takes several times as long."""
    if matrix.shape[1] > _MOST_UNBLOCKED_COLUMNS:
        return np.linalg.qr(matrix)
    lapack, is_complex = scipy.linalg.lapack, matrix.dtype.kind == "c"
    reflectors, scales, *_ = (lapack.zgeqrf if is_complex else lapack.dgeqrf)(matrix)
    expand = lapack.zungqr if is_complex else lapack.dorgqr
    isometry = expand(reflectors[:, : len(scales)], scales)[0]
    return isometry, isometry.conj().T @ matrix


def _right_singular(matrix: Array, cutoff: float) -> tuple[RealArray, Array]:
    """The singular values that are above the ``cutoff`` or more, and their right vectors."""
    if cutoff >= _LEAST_FROM_SQUARES and 2 * len(matrix) > matrix.shape[1]:
        lapack = scipy.linalg.lapack
        driver = lapack.zheevd if matrix.dtype.kind == "c" else lapack.dsyevd
        squares, vectors, failed = driver(matrix.T @ matrix.conj())
        if not failed:
            return np.sqrt(np.abs(squares[::-1])), vectors.T[::-1]
    return svd(matrix)[1:]


@dataclass
class MPS:
    """A state on a line of qubits, right-canonical and in the Schmidt basis of every bond.

    Attributes:
        tensors: One tensor [left bond, qubit, right bond] for each site.
        weights: The Schmidt values to the left of each site, and last those to the right of all.
        truncation: What gates keep. They do not restore the norm that truncation takes.
    """

    tensors: list[Array]
    weights: list[RealArray]
    truncation: Truncation

    @classmethod
    def zeros(cls, num_qubits: int, truncation: Truncation) -> "MPS":
        """The state ``|0…0⟩``.

        Args:
            num_qubits: The number of sites.
            truncation: What later gates keep.

        Returns:
            The MPS.
        """
        site = np.array([1.0, 0.0]).reshape(1, 2, 1)
        return cls([site] * num_qubits, [np.ones(1)] * (num_qubits + 1), truncation)

    @classmethod
    def from_tensors(
        cls, tensors: Sequence[Array], truncation: Truncation, severed: Container[int] = ()
    ) -> "MPS":
        """The state of any chain of tensors.

        Args:
            tensors: One [left, qubit, right] for each site, in any gauge.
            truncation: What is kept, now and after each gate.
            severed: Bonds that keep only their largest Schmidt value.

        Returns:
            The normalised truncation.
        """
        tensors = left_canonical(tensors)
        weights = [np.ones(1)] * (len(tensors) + 1)
        is_exact = True
        for site in range(len(tensors) - 1, 0, -1):
            left, _, right = tensors[site].shape
            u, values, vh = svd(tensors[site].reshape(left, -1))
            values = values / np.linalg.norm(values)
            rank = 1 if site - 1 in severed else truncation.rank(values)
            is_exact &= Truncation().rank(values) <= rank
            tensors[site], weights[site] = vh[:rank].reshape(rank, 2, right), values[:rank]
            tensors[site - 1] = tensors[site - 1] @ (u[:, :rank] * values[:rank])
        tensors[0] = tensors[0] / np.linalg.norm(tensors[0])
        if not is_exact:
            # Cutting one bond shifts the Schmidt basis of those that were cut before it.
            return cls.from_tensors(tensors, Truncation()).copy(truncation)
        return cls(tensors, weights, truncation)

    @classmethod
    def from_dense(cls, amplitudes: Array, truncation: Truncation) -> "MPS":
        """The state of a vector.

        Args:
            amplitudes: A normalised vector of length 2ⁿ.
            truncation: What is kept, now and after each gate.

        Returns:
            The normalised truncation.
        """
        tensors: list[Array] = []
        rest = amplitudes.reshape(1, -1)
        while rest.shape[1] > 2:
            rest = rest.reshape(2 * len(rest), -1)
            basis, values, _ = svd(_square_factor(rest))
            basis = basis[:, : truncation.rank(values)]
            tensors.append(basis.reshape(len(rest) // 2, 2, -1))
            rest = basis.conj().T @ rest
        return cls.from_tensors([*tensors, rest.reshape(-1, 2, 1)], truncation)

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.tensors)

    @property
    def is_complex(self) -> bool:
        """Whether any tensor is complex."""
        return any(tensor.dtype.kind == "c" for tensor in self.tensors)

    @property
    def schmidt_values(self) -> list[RealArray]:
        """The Schmidt values of each of the n − 1 bonds, largest first."""
        return self.weights[1:-1]

    def copy(self, truncation: Truncation | None = None) -> "MPS":
        """A copy, on which gates leave this one as it is.

        Args:
            truncation: What its later gates keep. By default that is the same as here.

        Returns:
            The copy.
        """
        return MPS(list(self.tensors), list(self.weights), truncation or self.truncation)

    def truncated(self, truncation: Truncation, severed: Container[int] = ()) -> "MPS":
        """What is left after cutting each bond in turn, from the left.

        Args:
            truncation: What is kept, now and after each gate.
            severed: Bonds that keep only their largest Schmidt value.

        Returns:
            A new, normalised MPS.
        """
        last = self.num_qubits - 2
        mirrored = [bond for bond in range(last + 1) if last - bond in severed]
        cut = MPS.from_tensors(mirror(self.tensors), truncation, mirrored)
        return MPS.from_tensors(mirror(cut.tensors), truncation)

    def pair(self, bond: int) -> Array:
        """The two tensors at a bond as one, with no weights.

        Args:
            bond: The first of the two sites.

        Returns:
            An array [left, both qubits, right].
        """
        first, second = self.tensors[bond], self.tensors[bond + 1]
        product = first.reshape(-1, len(second)) @ second.reshape(len(second), -1)
        return product.reshape(len(first), 4, -1)

    def rotate(self, site: int, unitary: Array) -> None:
        """Apply a one-qubit gate in place.

        Args:
            site: Where it acts.
            unitary: Its 2×2 matrix.
        """
        self.tensors[site] = unitary @ self.tensors[site]

    def apply(self, bond: int, unitary: Array) -> None:
        """Apply a gate on two neighbouring sites in place.

        This is Hastings' update (J. Math. Phys. 50, 095207), which divides by no Schmidt value.

        Args:
            bond: The first of them, which is the matrix's more significant bit.
            unitary: The 4×4 matrix.
        """
        pair = unitary @ self.pair(bond)
        left, _, right = pair.shape
        weighted = (self.weights[bond][:, None, None] * pair).reshape(2 * left, -1)
        values, vh = _right_singular(weighted, self.truncation.cutoff)
        rank = self.truncation.rank(values)
        self.tensors[bond] = (pair.reshape(2 * left, -1) @ vh[:rank].conj().T).reshape(left, 2, -1)
        self.tensors[bond + 1] = vh[:rank].reshape(rank, 2, right)
        self.weights[bond + 1] = values[:rank]

    def split(self, first: int, block: Array) -> None:
        """Replace several neighbouring sites, by the same update as :meth:`apply`.

        Args:
            first: The first of them.
            block: Their tensors as one, [left bond, their qubits, right bond], after any gates on
                them.
        """
        left, size, right = block.shape
        for site in range(first + size.bit_length() - 2, first, -1):
            weighted = self.weights[first][:, None, None] * block
            _, values, vh = svd(weighted.reshape(-1, 2 * right))
            vh = vh[: self.truncation.rank(values)]
            self.tensors[site], self.weights[site] = vh.reshape(-1, 2, right), values[: len(vh)]
            block = (block.reshape(-1, 2 * right) @ vh.conj().T).reshape(left, -1, len(vh))
            right = len(vh)
        self.tensors[first] = block

    def permuted(self, order: Sequence[int]) -> "MPS":
        """The same state with its sites in another order.

        Args:
            order: The new site ``k`` is this one's site ``order[k]``.

        Returns:
            A new MPS, which is truncated after each swap.
        """
        state, held = self.copy(), list(range(self.num_qubits))
        for place, site in enumerate(order):
            for bond in range(held.index(site) - 1, place - 1, -1):
                state.apply(bond, SWAP)
                held[bond], held[bond + 1] = held[bond + 1], held[bond]
        return state


def apply_in_a_sweep(state: MPS, gates: Sequence[tuple[int, Array]]) -> None:
    """Apply a few layers of gates, as (bond, 4×4 matrix), in place and with one cut of each bond.

    The sweep runs from right to left. Before a site is split off as in :meth:`MPS.apply`, the gates
    of its light cone act on a dense block of the sites that they span.
    """
    n = state.num_qubits
    due: list[list[tuple[int, Array]]] = [[] for _ in range(n)]
    last_reached = list(range(n))
    for bond, gate in reversed(gates):
        site = last_reached[bond] = last_reached[bond + 1] = max(last_reached[bond : bond + 2])
        due[site].insert(0, (bond, gate))

    first, block, right = n - 1, state.tensors[-1], 1
    for site in range(n - 1, 0, -1):
        needed = min([site - 1, *(bond for bond, _ in due[site])])
        while first > needed:
            first -= 1
            size = state.tensors[first].shape[2]
            block = state.tensors[first].reshape(-1, size) @ block.reshape(size, -1)
        weights = state.weights[first][:, None]
        for bond, gate in due[site]:
            block = gate @ block.reshape(len(weights) << (bond - first), 4, -1)
        weighted = (weights * block.reshape(len(weights), -1)).reshape(-1, 2 * right)
        values, vh = _right_singular(weighted, state.truncation.cutoff)
        vh = vh[: state.truncation.rank(values)]
        state.tensors[site], state.weights[site] = vh.reshape(-1, 2, right), values[: len(vh)]
        block, right = block.reshape(-1, 2 * right) @ vh.conj().T, len(vh)
    state.tensors[0] = block.reshape(1, 2, right)


def mirror(tensors: Sequence[Array]) -> list[Array]:
    """The same state with its qubits in reverse order."""
    return [tensor.T for tensor in reversed(tensors)]


def left_canonical(tensors: Sequence[Array]) -> list[Array]:
    """The same state, with every tensor but the last an isometry from its right bond."""
    tensors = list(tensors)
    for site in range(len(tensors) - 1):
        left, _, right = tensors[site].shape
        isometry, rest = _qr(tensors[site].reshape(-1, right))
        tensors[site] = isometry.reshape(left, 2, -1)
        following = tensors[site + 1]
        tensors[site + 1] = (rest @ following.reshape(len(following), -1)).reshape(len(rest), 2, -1)
    return tensors


def _square_factor(matrix: Array, columns: int = 4096) -> Array:
    """A small matrix with the left singular vectors and the singular values of a wide one."""
    while matrix.shape[1] > max(2 * len(matrix), 64):
        step = max(columns, 4 * len(matrix))
        pieces = (matrix[:, start : start + step] for start in range(0, matrix.shape[1], step))
        matrix = np.concatenate([np.linalg.qr(piece.T, mode="r") for piece in pieces]).T
    return matrix


def merge(tensors: Sequence[Array]) -> Array:
    """Neighbouring tensors as one, [left bond, all their qubits, right bond]."""
    if len(tensors) == 1:
        return tensors[0]
    first, second = merge(tensors[: len(tensors) // 2]), merge(tensors[len(tensors) // 2 :])
    product: Array = first.reshape(-1, len(second)) @ second.reshape(len(second), -1)
    return product.reshape(len(first), -1, second.shape[2])


def extend_overlap(boundary: Array, bra: Array, ket: Array) -> Array:
    """Carry the overlap [bra bond, ket bond] of two states across one more site."""
    half = (boundary @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
    extended: Array = bra.reshape(-1, bra.shape[2]).conj().T @ half
    return extended


def inner(bra: Sequence[Array], ket: Sequence[Array]) -> complex:
    """⟨bra|ket⟩, for tensors in any gauge."""
    boundary = np.ones((1, 1))
    for bra_site, ket_site in zip(bra, ket, strict=True):
        boundary = extend_overlap(boundary, bra_site, ket_site)
    return complex(boundary[0, 0])


def inner_with_dense(bra: Array, ket: Sequence[Array]) -> complex:
    """⟨bra|ket⟩ for a dense bra, in one product with each half of the ket."""
    if len(ket) == 1:
        return complex(np.vdot(bra, ket[0]))
    left, right = merge(ket[: len(ket) // 2])[0], merge(ket[len(ket) // 2 :])[..., 0]
    return complex(np.vdot(bra.reshape(len(left), -1) @ right.conj().T, left))
