"""⟨bra|circuit|ket⟩ between fixed states, for any circuit."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np

from pl_vdsp._circuit import Circuit, Layout
from pl_vdsp._circuit.slots import by_gate, slot_wires
from pl_vdsp._engine import sweeps
from pl_vdsp._engine.kernel import native
from pl_vdsp._engine.kernel.contract import FORWARDS, FREE, PROJECTED, RESIDUAL
from pl_vdsp._engine.kernel.loss import TINY, Network, evaluate, evaluate_each
from pl_vdsp._engine.kernel.plan import MAX_BITS, chain_plan, dense_plan, plan_in_order
from pl_vdsp._engine.kernel.steps import BRA_BOND, SPECTATOR, list_steps
from pl_vdsp._engine.mps import merge
from pl_vdsp._engine.packing import MOST_LANES, Numbers, pack_chain
from pl_vdsp._support.types import Array, IntArray, RealArray

Pairs: TypeAlias = Sequence[tuple[int, int]] | IntArray

#: Single precision serves for a loss above this, and for the inverse Hessian there.
SINGLE_LOSS = 2e-5
# A chain has no residual to take the loss from, so its steps blur the loss, each by at most the
# first figure. A line search that expects less stalls on rounding. There single precision serves
# only above the second figure.
_BLUR, _SINGLE_LOSS_OF_A_CHAIN = 5e-7, 5e-4
#: Up to this many qubits no chain is worth planning.
ALWAYS_DENSE = 11
# A plan's cuts serve for so many edits in a row, unless one of them makes it this much dearer.
_MAX_REUSES, _DEARER = 3, 1.25
#: The exact contraction gives way to sweeps when its tape would pass this many entries.
MAX_TAPE = 2**24
# Reordered copies of a dense bra are kept up to this many entries in all.
_KEPT_ENTRIES = 2**17
_NO_SITES, _NO_BYTES = np.zeros((0, 4), np.int64), np.zeros(0, np.uint8)
# The bits of each number that can index half of a dense vector's wires.
_BITS = np.arange(2**13)[:, None] >> np.arange(13) & 1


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
        self._chains: dict[Numbers, tuple[IntArray, Array]] = {}
        self._orders: dict[tuple[bytes, Numbers], Array] = {}

    def plan(
        self, pairs: Pairs, loss: float = 0.0, like: "Contraction | None" = None
    ) -> "Contraction":
        """The cheapest contraction for CZ on these ``pairs`` that resolves a ``loss`` this small.

        Planning is quicker with a similar circuit's contraction, which the result will be ``like``.
        """
        n = self.num_qubits
        if self._is_vector or self.is_free or (n <= ALWAYS_DENSE and not self.ket):
            return self.plan_dense(pairs, loss)
        if like is not None and like.network is not None and like.reuses < _MAX_REUSES:
            if like.cuts is None:
                similar = self.plan_dense(pairs, loss)
            else:
                similar = self.plan_chain(pairs, loss, like.cuts)
            if similar.cost < _DEARER * like.cost:
                return replace(similar, reuses=like.reuses + 1)
        chain = self.plan_chain(pairs, loss, np.zeros(n, np.int64))
        if n <= MAX_BITS and not self.ket:
            factor = Numbers(loss > SINGLE_LOSS, self.is_complex).cost_factor
            if factor * dense_plan(n, chain.wires)[2] < chain.cost:
                return self.plan_dense(pairs, loss)
        return chain

    def plan_dense(self, pairs: Pairs, loss: float) -> "Contraction":
        """Against the bra as a vector."""
        n, numbers = self.num_qubits, Numbers(loss > SINGLE_LOSS, self.is_complex)
        wires = slot_wires(n, pairs)
        plan, order, cost = dense_plan(n, wires)
        steps = list_steps(plan, n, wires, _NO_SITES, _in_lanes(order, numbers))
        flags = RESIDUAL | FREE if self.is_free else RESIDUAL
        bra = self._dense(order, numbers)
        network = network_of(steps, numbers, bra=bra, flags=flags, weight=self._weight)
        least_loss = SINGLE_LOSS if numbers.is_single else 0.0
        return Contraction(self, wires, network, numbers.cost_factor * cost, None, least_loss)

    def plan_chain(self, pairs: Pairs, loss: float, cuts: IntArray) -> "Contraction":
        """With ``cuts`` as :func:`chain_plan` takes them; or by sweeps, if that is too dear."""
        n, (numbers, least_loss) = self.num_qubits, self.precision_of_chain(loss)
        wires = slot_wires(n, pairs)
        if numbers not in self._chains:
            self._chains[numbers] = pack_chain(self.bra, self.ket, numbers)
        sites, matrices = self._chains[numbers]
        plan, cost = chain_plan(wires, sites, cuts, 0, n)
        sweep_cost, network = sweeps.cost(n, len(pairs)), None
        if cost < sweep_cost:
            steps = list_steps(plan, n, wires, sites, np.full(numbers.lane_bits, BRA_BOND))
            network = network_of(steps, numbers, bra=numbers.first_unit_vector, matrices=matrices)
        if network is None or network.tape_length > MAX_TAPE:
            network, cost = None, sweep_cost
        return Contraction(self, wires, network, numbers.cost_factor * cost, cuts, least_loss)

    def precision_of_chain(self, loss: float) -> tuple[Numbers, float]:
        """The type of number for a ``loss`` this small, and the least loss that it resolves."""
        if loss > _SINGLE_LOSS_OF_A_CHAIN:
            return Numbers(True, self.is_complex), _SINGLE_LOSS_OF_A_CHAIN
        # The inverse Hessian may still be in single precision.
        return Numbers(False, self.is_complex), SINGLE_LOSS if loss > SINGLE_LOSS else 0.0

    @cached_property
    def _vector(self) -> Array:
        vector: Array = self.bra if self._is_vector else merge(self.bra).ravel()
        return np.abs(vector) if self.is_free else vector

    @cached_property
    def _weight(self) -> float:
        return float(np.vdot(self._vector, self._vector).real)

    def _dense(self, order: IntArray, numbers: Numbers) -> Array:
        """The bra with its wires in this order. Edits seldom change that, so a few are kept."""
        key = order.tobytes(), numbers
        if (found := self._orders.get(key)) is None:
            if len(self._orders) << self.num_qubits > _KEPT_ENTRIES:
                self._orders = {}
            found = self._orders[key] = numbers.pack(self._vector.take(entries_in_order(order)))
        return found


class MatrixOverlap(Overlap):
    """Tr(bra†·circuit·ket), for two matrices with a row for each basis state of the wires.

    The columns stand for *spectator* qubits, which no gate touches. The ket has the norm 1.
    """

    _flags = RESIDUAL

    def __init__(self, bra: Array, ket: Array, *, is_complex: bool = False) -> None:
        # A tensor fills whole vectors, and a gate needs a second bit even on a single wire.
        columns = max(1 << (bra.shape[1] - 1).bit_length(), MOST_LANES // len(bra), 1)
        padding = (0, 0), (0, columns - bra.shape[1])
        super().__init__(np.pad(bra, padding).ravel(), is_complex=is_complex)
        self.num_qubits = len(bra).bit_length() - 1
        self.is_complex |= np.iscomplexobj(ket)
        self._ket, self._columns = np.pad(ket, padding).ravel(), ket.shape[1]
        spectators = [SPECTATOR] * (columns.bit_length() - 1)
        self._held = np.array([*spectators, *reversed(range(self.num_qubits))], np.int64)
        self._packed: dict[Numbers, tuple[Array, Array]] = {}

    def plan_dense(self, pairs: Pairs, loss: float) -> "Contraction":
        n, numbers = self.num_qubits, Numbers(loss > SINGLE_LOSS, self.is_complex)
        wires = slot_wires(n, pairs)
        plan, cost = plan_in_order(n, wires, len(self._ket))
        steps = list_steps(plan, n, wires, _NO_SITES, self._held)
        if numbers not in self._packed:
            self._packed[numbers] = numbers.pack(self.bra), numbers.pack(self._ket)
        bra, ket = self._packed[numbers]
        network = network_of(
            steps, numbers, bra=bra, ket=ket, flags=self._flags, weight=self._weight
        )
        least_loss = SINGLE_LOSS if numbers.is_single else 0.0
        return Contraction(self, wires, network, numbers.cost_factor * cost, None, least_loss)

    def ket_after(self, circuit: Circuit) -> Array:
        """The circuit times the ket, up to a global phase."""
        network = self.plan_dense(circuit.layout.pairs, 0.0).network
        assert network is not None
        tape = evaluate(network._replace(flags=FORWARDS), circuit.slots.flatten())[2]
        ket = Numbers(False, self.is_complex).unpack(tape[: network.entry_bytes * len(self._ket)])
        return ket.reshape(2**self.num_qubits, -1)[:, : self._columns]


class ZeroOverlap(MatrixOverlap):
    """An overlap whose F is the chance that the first wire is ``|0⟩`` after the circuit."""

    _flags = RESIDUAL | PROJECTED

    def __init__(self, ket: Array, *, is_complex: bool = False) -> None:
        mask = np.zeros(ket.shape)
        mask[: len(ket) // 2] = 1
        super().__init__(mask, ket, is_complex=is_complex)


@dataclass(frozen=True, eq=False)
class Contraction:
    """An :class:`Overlap` for one layout.

    Attributes:
        wires: The wire of each slot.
        network: The exact contraction, or None where truncated sweeps stand in for it.
        cost: The work in one call, in the units of plans. It is the same on any machine.
        cuts: Where a chain is cut into blocks.
        least_loss: Below this, something in it needs more precision.
        reuses: How many edits ago its cuts, or the lack of any, were chosen.
    """

    overlap: Overlap
    wires: IntArray
    network: Network | None
    cost: float
    cuts: IntArray | None
    least_loss: float
    reuses: int = 0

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

    def real_slopes(self, slots: RealArray) -> RealArray:
        """The flat gradient of :meth:`real_part` for each set of ``slots``."""
        if self.network is None or self.overlap.is_free:
            return np.array([self.real_part(each)[1].ravel() for each in slots])
        self.check(slots[0])
        angles = np.ascontiguousarray(slots.reshape(len(slots), -1))
        gradients = np.empty(angles.shape)
        evaluate_each(self.network, angles, gradients, np.empty((len(angles), 0), np.uint8))
        return gradients

    def log_loss(self, slots: RealArray) -> tuple[float, RealArray]:
        """−log F, and its gradient."""
        value, slopes = self.value(slots)
        fidelity = abs(value) ** 2 + TINY
        return -math.log(fidelity), (slopes * (-2 * value.conjugate() / fidelity)).real


def run_dense(layout: Layout, slots: RealArray) -> Array:
    """The amplitudes that a layout prepares, for each set of ``slots`` as [set, slot, angle]."""
    n, numbers = layout.num_qubits, Numbers(False, layout.is_complex)
    network, order = forward_network(layout)
    vectors = np.empty((len(slots), 2**n), complex if layout.is_complex else float)
    in_order = vectors.reshape(-1, *[2] * n).transpose(0, *(1 + order[::-1]))
    angles = np.array(slots.reshape(len(slots), -1), order="C")
    tapes = np.empty((len(angles), network.entry_bytes * network.largest), np.uint8)
    evaluate_each(network, angles, np.empty(angles.shape), tapes)
    states = numbers.unpack(tapes.ravel()).reshape(len(angles), -1)
    in_order[...] = states[:, : 2**n].reshape(in_order.shape)
    if layout.is_complex:
        vectors *= np.exp(-0.5j * slots[:, :, 1].sum(axis=1, keepdims=True))
    return vectors


@lru_cache(maxsize=16)
def forward_network(layout: Layout) -> tuple[Network, IntArray]:
    """One that only runs the layout, and the wire that each bit of its last tensor holds."""
    n, numbers = layout.num_qubits, Numbers(False, layout.is_complex)
    wires = slot_wires(n, layout.pairs)
    plan, order, _ = dense_plan(n, wires)
    steps = list_steps(plan, n, wires, _NO_SITES, _in_lanes(order, numbers))
    return network_of(steps, numbers, flags=FORWARDS), order


def _in_lanes(order: IntArray, numbers: Numbers) -> IntArray:
    """What the bits of a first tensor of one vector hold: the wires that open first."""
    held = np.full(numbers.lane_bits, SPECTATOR)
    held[: len(order)] = order[: len(held)]
    return held


def network_of(
    listed: tuple[IntArray, int, int],
    numbers: Numbers,
    *,
    bra: Array = _NO_BYTES,
    ket: Array | None = None,
    matrices: Array = _NO_BYTES,
    flags: int = 0,
    weight: float = 1.0,
) -> Network:
    """From what :func:`list_steps` has ``listed``. By default the ket is ``|0…0⟩``."""
    steps, largest, tape_length = listed
    is_blurred = numbers.is_single and not flags & RESIDUAL
    return Network(
        function=native.address(native.contraction, numbers.dtype),
        steps=steps,
        largest=largest,
        tape_length=tape_length,
        ket=numbers.first_unit_vector if ket is None else ket,
        matrices=matrices,
        bra=bra,
        entry_bytes=numbers.dtype.itemsize,
        flags=flags,
        weight=weight,
        per_slot=2 if numbers.is_complex else 1,
        blur=_BLUR * math.sqrt(len(steps)) if is_blurred else 0.0,
    )


def entries_in_order(order: IntArray) -> IntArray:
    """The index in a vector of each entry of a tensor whose bit k holds the wire ``order[k]``."""
    values, half = 1 << (len(order) - 1 - order), len(order) // 2
    low, high = (_BITS[: 1 << len(part), : len(part)] @ part for part in np.split(values, [half]))
    entries: IntArray = np.add.outer(high, low).ravel()
    return entries
