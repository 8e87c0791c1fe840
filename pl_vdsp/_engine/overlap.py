"""⟨bra|circuit|ket⟩ between fixed states, for any circuit."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pl_vdsp._circuit import Circuit
from pl_vdsp._circuit.slots import by_gate, slot_wires
from pl_vdsp._engine import sweeps
from pl_vdsp._engine.kernel import native
from pl_vdsp._engine.kernel.contract import FORWARDS, FREE, RESIDUAL
from pl_vdsp._engine.kernel.lanes import VECTOR_BYTES
from pl_vdsp._engine.kernel.loss import TINY, Network, evaluate
from pl_vdsp._engine.kernel.plan import MAX_BITS, chain_plan, dense_plan
from pl_vdsp._engine.kernel.steps import list_steps
from pl_vdsp._engine.mps import merge
from pl_vdsp._support.types import Array, IntArray, RealArray

Pairs: TypeAlias = Sequence[tuple[int, int]] | IntArray

#: Single precision serves for a loss above this, and for the inverse Hessian there.
SINGLE_LOSS = 2e-5
# A chain has no residual to take the loss from, so its steps blur the loss, each by about the
# first figure. There it serves only above the second.
_BLUR, _SINGLE_LOSS_OF_A_CHAIN = 1.2e-7, 5e-4
#: Up to this many qubits no chain is worth planning.
ALWAYS_DENSE = 11
# The exact contraction gives way to sweeps when its tape would pass this many entries.
_MAX_TAPE = 2**24
_KEPT_ENTRIES = 2**17
_NO_SITES = np.zeros((1, 4), np.int64)


class Overlap:
    """A bra and a ket, by default ``|0…0⟩``. It may be shared between threads.

    Args:
        bra: Tensors [left, qubit, right] in any gauge, or a vector.
        ket: Tensors.
        is_complex: Circuits are complex if either state is, or if this says so.
        is_free: Give each amplitude of the bra the phase that suits the circuit. The overlap is
            then Σ √(pq), between two distributions.
    """

    def __init__(
        self,
        bra: Sequence[Array] | Array,
        ket: Sequence[Array] | None = None,
        *,
        is_complex: bool = False,
        is_free: bool = False,
    ) -> None:
        self._is_vector = isinstance(bra, np.ndarray)
        self.num_qubits = len(bra).bit_length() - 1 if self._is_vector else len(bra)
        self.bra: Any = bra
        self.ket, self.is_free = ket, is_free
        arrays = [*([bra] if self._is_vector else bra), *(ket or ())]
        self.is_complex = is_complex or any(map(np.iscomplexobj, arrays))
        self._chains: dict[bool, tuple[IntArray, Array]] = {}
        self._orders: dict[tuple[bytes, bool], Array] = {}

    def plan(
        self, pairs: Pairs, loss: float = 0.0, like: "Contraction | None" = None
    ) -> "Contraction":
        """The cheapest contraction for CZ on these ``pairs`` that resolves a ``loss`` this small.

        Planning is quicker with a similar circuit's contraction, which the result will be ``like``.
        """
        n = self.num_qubits
        if self._is_vector or self.is_free or (n <= ALWAYS_DENSE and not self.ket):
            return self.plan_dense(pairs, loss)
        if like is not None and like.network is not None:
            if like.cuts is None:
                return self.plan_dense(pairs, loss)
            return self.plan_chain(pairs, loss, like.cuts)
        chain = self.plan_chain(pairs, loss, np.zeros(n, np.int64))
        if n <= MAX_BITS and not self.ket:
            cost = self._scaled(dense_plan(n, chain.wires)[2], loss > SINGLE_LOSS)
            if cost < chain.cost:
                return self.plan_dense(pairs, loss)
        return chain

    def plan_dense(self, pairs: Pairs, loss: float) -> "Contraction":
        n, is_single = self.num_qubits, loss > SINGLE_LOSS
        wires = slot_wires(n, pairs)
        plan, order, cost = dense_plan(n, wires)
        steps = list_steps(plan, n, wires, _NO_SITES, _lane_bits(is_single))
        constants = self._dense(order.tobytes(), is_single)
        flags = RESIDUAL | (FREE if self.is_free else 0)
        network = _network(steps, constants, is_single, self.is_complex, flags, self._weight)
        return Contraction(
            self, wires, network, self._scaled(cost, is_single), None, SINGLE_LOSS * is_single
        )

    def plan_chain(self, pairs: Pairs, loss: float, cuts: IntArray) -> "Contraction":
        """With ``cuts`` as :func:`chain_plan` takes them; or by sweeps, if that is too dear."""
        n, is_single = self.num_qubits, loss > _SINGLE_LOSS_OF_A_CHAIN
        wires = slot_wires(n, pairs)
        sites, constants = self._chain(is_single)
        plan, cost = chain_plan(wires, sites, cuts)
        sweep_cost, network = sweeps.cost(n, len(pairs)), None
        if cost < sweep_cost:
            steps = list_steps(plan, n, wires, sites, _lane_bits(is_single))
            if steps[0, 4] <= _MAX_TAPE:
                network = _network(steps, constants, is_single, self.is_complex)
        cost = self._scaled(cost if network else sweep_cost, is_single)
        least = _SINGLE_LOSS_OF_A_CHAIN if is_single else SINGLE_LOSS * (loss > SINGLE_LOSS)
        return Contraction(self, wires, network, cost, cuts, least)

    def _scaled(self, cost: float, is_single: bool) -> float:
        return cost * (1 if is_single else 1.8) * (3.5 if self.is_complex else 1)

    @cached_property
    def _vector(self) -> Array:
        vector: Array = self.bra if self._is_vector else merge(self.bra).ravel()
        return np.abs(vector) if self.is_free else vector.conj()

    @cached_property
    def _weight(self) -> float:
        return float(np.vdot(self._vector, self._vector).real)

    def _dense(self, order: bytes, is_single: bool) -> Array:
        """The bra with its wires in this order. Edits seldom change that, so a few are kept."""
        if (found := self._orders.get((order, is_single))) is None:
            if len(self._orders) << self.num_qubits > _KEPT_ENTRIES:
                self._orders = {}
            entries = self._vector.take(_entries(np.frombuffer(order, np.int64)))
            found = self._orders[order, is_single] = self._packed(entries, is_single)
        return found

    def _packed(self, entries: Array, is_single: bool) -> Array:
        """As the bytes of whole vectors, each of real and then of imaginary parts."""
        lanes = _lanes(is_single)
        if entries.size % lanes:
            entries = np.append(entries, np.zeros(-entries.size % lanes))
        rows = entries.reshape(-1, lanes)
        parts = (rows.real, rows.imag) if self.is_complex else (rows,)
        packed: Array = np.concatenate(parts, axis=1, dtype=np.float32 if is_single else np.float64)
        return packed.ravel().view(np.uint8)

    def _chain(self, is_single: bool) -> tuple[IntArray, Array]:
        """The sites for a planner, and each tensor as a matrix and its transpose, end to end.

        Bonds are padded to powers of two, and the bra's to whole vectors.
        """
        if is_single not in self._chains:
            lanes, pieces, sites, at = _lanes(is_single), [], [], 0
            for site, tensor in enumerate(self.bra):
                bra = _padded(tensor.conj(), lanes)
                matrices = [bra.transpose(1, 0, 2).reshape(-1, bra.shape[2])]
                if self.ket:
                    ket = _padded(self.ket[site], 1)
                    matrices.append(ket.reshape(len(ket), -1))
                row = [len(bra).bit_length() - 1, len(ket).bit_length() - 1 if self.ket else 0]
                for matrix in matrices:
                    pieces += [self._packed(side.ravel(), is_single) for side in (matrix, matrix.T)]
                    row.append(at)
                    at += 2 * max(matrix.size, lanes)
                sites.append([*row, -1][:4])
            sites.append([_lane_bits(is_single), 0, at, -1])
            pieces.append(self._packed(np.ones(1), is_single))
            self._chains[is_single] = np.array(sites, np.int64), np.concatenate(pieces)
        return self._chains[is_single]


@dataclass(frozen=True, eq=False)
class Contraction:
    """An :class:`Overlap` for one layout.

    Attributes:
        wires: The wire of each slot.
        network: The exact contraction, or None where truncated sweeps stand in for it.
        cost: The work in one call, in the units of plans. It is the same on any machine.
        cuts: Where a chain is cut into blocks.
        least_loss: Below this, something in it needs more precision.
    """

    overlap: Overlap
    wires: IntArray
    network: Network | None
    cost: float
    cuts: IntArray | None
    least_loss: float

    @property
    def pairs(self) -> IntArray:
        return by_gate(self.overlap.num_qubits, self.wires)

    @property
    def is_rough(self) -> bool:
        return self.least_loss > 0

    def check(self, slots: RealArray) -> None:
        """Refuse the angles of another layout, which the kernels would read without a check."""
        shape = len(self.wires), 1 + self.overlap.is_complex
        if slots.shape != shape:
            raise ValueError(f"This contraction takes slots of shape {shape}, got {slots.shape}.")

    def value(self, slots: RealArray) -> tuple[complex, Array]:
        """The overlap, and its derivatives in ``slots``."""
        self.check(slots)
        if self.network is None:
            return sweeps.value(self.overlap.bra, self.overlap.ket, self.pairs, slots)
        value, (real, imag), _ = evaluate(self.network, slots.flatten())
        phase = 1.0 if self.overlap.is_free else cmath.exp(-0.5j * slots[:, 1:].sum())
        return phase * value, (phase * (real + 1j * imag)).reshape(slots.shape)

    def real_part(self, slots: RealArray) -> tuple[float, RealArray]:
        """The real part of the overlap, and its gradient."""
        value, slopes = self.value(slots)
        return value.real, slopes.real

    def log_loss(self, slots: RealArray) -> tuple[float, RealArray]:
        """−log F, and its gradient."""
        value, slopes = self.value(slots)
        fidelity = abs(value) ** 2 + TINY
        return -math.log(fidelity), (slopes * (-2 * value.conjugate() / fidelity)).real


def run_dense(circuit: Circuit) -> Array:
    """The amplitudes that a circuit prepares, without its global phase."""
    n, is_complex, lanes = circuit.num_qubits, circuit.layout.is_complex, _lanes(False)
    wires = slot_wires(n, circuit.layout.pairs)
    plan, order, _ = dense_plan(n, wires)
    steps = list_steps(plan, n, wires, _NO_SITES, _lane_bits(False))
    network = _network(steps, np.empty(0, np.uint8), False, is_complex, FORWARDS)
    tape = evaluate(network, circuit.slots.flatten())[2]
    state = tape[: network.entry_bytes * max(2**n, lanes)].view(float)
    if is_complex:
        state = state.reshape(-1, 2, lanes).transpose(0, 2, 1).ravel().view(complex)
        state *= cmath.exp(-0.5j * circuit.slots[:, 1].sum())
    vector = np.empty(2**n, state.dtype)
    vector.reshape([2] * n).transpose(order[::-1])[...] = state[: 2**n].reshape([2] * n)
    return vector


def _lanes(is_single: bool) -> int:
    return VECTOR_BYTES // (4 if is_single else 8)


def _lane_bits(is_single: bool) -> int:
    return _lanes(is_single).bit_length() - 1


def _network(
    steps: IntArray,
    constants: Array,
    is_single: bool,
    is_complex: bool,
    flags: int = 0,
    weight: float = 1.0,
) -> Network:
    size = (4 if is_single else 8) * (1 + is_complex)
    function = native.address(native.contraction, f"{'c' if is_complex else 'f'}{size}")
    blur = _BLUR * math.sqrt(len(steps)) if is_single and not flags else 0.0
    return Network(function, steps, constants, size, flags, weight, 1 + is_complex, blur)


def _entries(order: IntArray) -> IntArray:
    """The index in a vector of each entry of a tensor whose bit k holds the wire ``order[k]``."""
    values, low = 1 << (len(order) - 1 - order), len(order) // 2
    entries: IntArray = (_BITS[: 1 << (len(order) - low), : len(order) - low] @ values[low:])[
        :, None
    ]
    return (entries + _BITS[: 1 << low, :low] @ values[:low]).ravel()


_BITS = np.arange(2**13)[:, None] >> np.arange(13) & 1


def _padded(tensor: Array, least: int) -> Array:
    left, right = (max(1 << (size - 1).bit_length(), least) for size in tensor.shape[::2])
    padded = np.zeros((left, 2, right), tensor.dtype)
    padded[: len(tensor), :, : tensor.shape[2]] = tensor
    return padded
