"""The steps that a tensor goes through, each with its way back, as vector code.

A tensor is flat, and each of its indices is a bit of an entry's number. The arguments that name
an index are that bit's value. The lowest bits tell the lanes of one vector apart.

On the way back ``x`` is the tensor just after the step and ``y`` its adjoint, so that the overlap
is Σ y·x. The step reports the *transition matrix* τ[a, b] = Σ y[…a…]·x[…b…] of each slot in it:
with an operator σ put in after that slot, the overlap would be Σ σ[a, b]·τ[a, b].
"""

from collections.abc import Iterator
from copy import copy
from functools import partial
from itertools import combinations
from typing import Any

from pl_vdsp._engine.kernel.lanes import DOUBLE, Code, Complex, Memory, Tensor, Value, Variable

#: A slot's record: a real 2×2 matrix M by rows, a phase p, and then τ₀₀, τ₀₁ and τ₁₀. The slot
#: is diag(1, p)·M. Each complex number takes two places, and τ₁₁ follows from the trace.
PHASE, TAU_00, TAU_01, TAU_10, RECORD = 4, 6, 8, 10, 12
# Added to a cosine that is divided by. It is far below rounding, and far above underflow.
_NEVER_ZERO = 1e-18


class Slot:
    """A slot on one index. ``lane`` is that index's bit if it lies within a vector, or else 0.

    Its methods take the two vectors in which the index is 0 and 1, or the one that holds both.
    """

    def __init__(self, code: Code, records: Value, slot: Value, lane: int = 0) -> None:
        self._code, self._lane = code, lane
        self._record = record = Memory(records + slot * (8 * RECORD), DOUBLE)
        self.matrix = [[code.spread(record[2 * a + b]) for b in (0, 1)] for a in (0, 1)]
        self.phase: Any = None
        if code.is_complex:
            real, imag = code.spread(record[PHASE]), code.spread(record[PHASE + 1])
            if lane:
                real, imag = self._pick(code.constant(1), real), self._pick(code.constant(0), imag)
            self.phase = Complex(real, imag)
        self._sums = [Variable(code.zero()) for _ in range(2 if lane else 3)]

    def _pick(self, where_clear: Value, where_set: Value) -> Value:
        return self._code.has_bits(self._lane).choose(where_set, where_clear)

    def _times(self, matrix: Any, x: list[Any]) -> list[Any]:
        """A diagonal of None stands for 1, and saves its products."""
        (a, b), (c, d) = matrix
        if self._lane:
            kept = x[0] if a is None else self._pick(a, d) * x[0]
            return [kept + self._pick(b, c) * self._code.flip(x[0], self._lane)]
        own = x if a is None else [a * x[0], d * x[1]]
        return [own[0] + b * x[1], own[1] + c * x[0]]

    def with_matrix(self, matrix: Any) -> "Slot":
        other = copy(self)
        other.matrix = matrix
        return other

    def turned(self, x: list[Any], *, conjugate: bool = False) -> list[Any]:
        """After the phase alone."""
        if self.phase is None:
            return x
        return [*x[:-1], x[-1] * (self.phase.conj() if conjugate else self.phase)]

    def apply(self, x: list[Any]) -> list[Any]:
        return self.turned(self._times(self.matrix, x))

    def undo(self, x: list[Any], *, is_adjoint: bool = False) -> list[Any]:
        """A tensor goes back by the inverse, and its adjoint by the transpose."""
        transposed = zip(*self.matrix, strict=True)
        return self._times(transposed, self.turned(x, conjugate=not is_adjoint))

    def observe(self, x: list[Any], y: list[Any]) -> None:
        terms = [(y[0], x[0]), (y[0], x[-1]), (y[-1], x[0])]
        if self._lane:
            terms = [(y[0], x[0]), (y[0], self._code.flip(x[0], self._lane))]
        for total, (a, b) in zip(self._sums, terms, strict=True):
            total.add_product(a, b)

    def report(self) -> None:
        """Add what was observed to the record's τ."""
        sums, one, zero = [each.get() for each in self._sums], *map(self._code.constant, (1, 0))
        if self._lane:
            clear, rest = self._pick(one, zero), self._pick(zero, one)
            sums = [clear * sums[0], clear * sums[1], rest * sums[1]]
        for index, vector in enumerate(sums):
            for place, part in enumerate(self._code.total(vector).parts, TAU_00 + 2 * index):
                self._record[place] += part


class Gate:
    """CZ and then a slot on either index, in place. With ``sign`` +1 there is no CZ.

    The second matrix is cos·[[1, −tan], [tan, 1]]·diag(1, det). Its scale and its sign go into the
    first matrix, as the CZ does, which leaves three products for each entry.
    """

    def __init__(self, code: Code, slots: list[Slot], bits: list[Any], sign: Value) -> None:
        self._code, self._slots = code, slots
        zero, one = code.integer(0), code.constant(1)
        low, high = ([zero] if isinstance(bit, int) else [zero, bit] for bit in bits)
        self._offsets = [a + b for b in high for a in low]
        numbers = range(len(self._offsets))

        (cos, b), (sin, d) = slots[1].matrix
        det, cos = code.sign(cos * d - b * sin), cos + code.constant(_NEVER_ZERO)
        signs = [(one, one), (det, sign)]
        if isinstance(bits[1], int):
            signs = [
                (code.has_bits(bits[1]).choose(det, one), code.has_bits(bits[1]).choose(sign, one))
            ]
        # Each stage is a slot, and the vectors that it mixes.
        self._stages = []
        for k, (overall, cz) in enumerate(signs):
            matrix = [
                [left * cos * overall, right * cos * overall * cz]
                for left, right in slots[0].matrix
            ]
            self._stages.append((slots[0].with_matrix(matrix), numbers[k * len(low) :][: len(low)]))
        tan = sin / cos
        sheared = slots[1].with_matrix([[None, code.constant(0) - tan], [tan, None]])
        self._stages += [(sheared, numbers[k :: len(low)]) for k in range(len(low))]

    @classmethod
    def variants(
        cls, code: Code, records: Value, slots: list[Value], bits: list[Value], sign: Value
    ) -> Iterator["Gate"]:
        """Branch on which of the two rising ``bits`` lie within a vector."""
        within = [1 << k for k in range(code.width.bit_length() - 1)]
        choices = [(0, 0), *((lane, 0) for lane in within), *combinations(within, 2)]
        by_sum = {sum(lanes): lanes for lanes in choices}
        for key in code.cases((bits[0] + bits[1]) & (code.width - 1), by_sum):
            lanes = by_sum[key]
            pair = [Slot(code, records, *each) for each in zip(slots, lanes, strict=True)]
            yield cls(code, pair, [a or b for a, b in zip(lanes, bits, strict=True)], sign)

    def _places(self, size: Value) -> Iterator[list[Value]]:
        for [entry] in self._code.subsets(size - self._code.width - self._offsets[-1]):
            yield [entry + offset for offset in self._offsets]

    def run(self, x: Tensor, size: Value) -> None:
        for places in self._places(size):
            _store(x, places, _through(self._stages, [x[k] for k in places], Slot.apply))

    def run_back(self, x: Tensor, y: Tensor, size: Value) -> None:
        for places in self._places(size):
            u, v = [x[k] for k in places], [y[k] for k in places]
            for slot, group in self._stages:
                slot.observe([u[k] for k in group], [v[k] for k in group])
            _store(x, places, _through(self._stages[::-1], u, Slot.undo))
            _store(y, places, _through(self._stages[::-1], v, partial(Slot.undo, is_adjoint=True)))
        for slot in self._slots:
            slot.report()


def _through(stages: list[tuple[Slot, range]], vectors: list[Any], action: Any) -> list[Any]:
    for slot, group in stages:
        for k, result in zip(group, action(slot, [vectors[k] for k in group]), strict=True):
            vectors[k] = result
    return vectors


def _store(tensor: Tensor, places: list[Value], vectors: list[Any]) -> None:
    for place, vector in zip(places, vectors, strict=True):
        tensor[place] = vector


def _columns(code: Code, slot: Slot, bit: Value, top: Value) -> Iterator[tuple[Any, ...]]:
    for [side] in code.subsets(bit):
        column = [side.choose(row[1], row[0]) for row in slot.matrix]
        for [entry] in code.subsets(top - code.width - bit):
            yield entry + side, *column


def send(code: Code, x: Tensor, slot: Slot, bit: Value, top: Value) -> None:
    """The left half of a CZ, and a slot: x[top = p, bit = s] ← slot[p, s]·x[bit = s].

    The wire moves to the new top bit, and leaves its old value behind as the index s. With no
    ``bit``, this opens a new wire from ``|0⟩``.
    """
    for entry, a, b in _columns(code, slot, bit, top):
        _store(x, [entry, entry + top], slot.turned([a * x[entry], b * x[entry]]))


def send_back(code: Code, x: Tensor, y: Tensor, slot: Slot, bit: Value, top: Value) -> None:
    for entry, a, b in _columns(code, slot, bit, top):
        u, v = [x[entry], x[entry + top]], [y[entry], y[entry + top]]
        slot.observe(u, v)
        u, v = slot.turned(u, conjugate=True), slot.turned(v)
        x[entry], y[entry] = a * u[0] + b * u[1], a * v[0] + b * v[1]
    slot.report()


def _halves(code: Code, sent: Value, bit: Value, size: Value) -> Iterator[tuple[Any, Any]]:
    moved = ((sent - 1) & bit).choose(bit, bit / 2)
    for i, j in code.subsets(size * 2 - code.width - sent - bit, size - code.width - moved):
        yield [i, i + sent, i + bit, i + bit + sent], [j, j + moved]


def receive(
    code: Code, x: Tensor, out: Tensor, slot: Slot, sent: Value, bit: Value, size: Value
) -> None:
    """The right half of a CZ, and a slot: out[p] = Σ slot[p, q]·(−1)^qs·x[bit = q, sent = s]."""
    for (a, b, c, d), places in _halves(code, sent, bit, size):
        _store(out, places, slot.apply([x[a] + x[b], x[c] - x[d]]))


def receive_back(
    code: Code, x: Tensor, y: Tensor, out: Tensor, slot: Slot, sent: Value, bit: Value, size: Value
) -> None:
    for places, (a, b) in _halves(code, sent, bit, size):
        slot.observe([x[a], x[b]], [y[a], y[b]])
        low, high = slot.undo([y[a], y[b]], is_adjoint=True)
        _store(out, places, [low, low, high, code.zero() - high])
    slot.report()


def _tile(masks: list[Value], bits: int) -> tuple[list[Value], list[list[Value]]]:
    """Split off the lowest bits of two masks: the rest, and the offsets that those bits span.

    A mask that has run out repeats an offset, which only does the same work twice.
    """
    offsets = [[mask & 0 for mask in masks]]
    for _ in range(bits):
        lowest = [mask ^ (mask & (mask - 1)) for mask in masks]
        masks = [mask - bit for mask, bit in zip(masks, lowest, strict=True)]
        offsets += [[a + b for a, b in zip(pair, lowest, strict=True)] for pair in offsets]
    return masks, offsets


def multiply(
    code: Code, c: Tensor, a: Tensor, b: Tensor, i: list[Value], j: list[Value], k: list[Value]
) -> None:
    """c[i, j] = Σ a[i, k]·b[k, j], where each index has a mask of bits in either of its tensors.

    The masks come in the order c, a, b. The lanes belong to j.
    """
    i, rows = _tile(i, 1 if code.is_complex else 2)
    j, columns = _tile([mask & -code.width for mask in j], 1)
    for i_c, i_a in code.subsets(*i):
        for j_c, j_b in code.subsets(*j):
            sums = [[Variable(code.zero()) for _ in columns] for _ in rows]
            for k_a, k_b in code.subsets(*k):
                vectors = [b.after(j_b + offset)[k_b] for _, offset in columns]
                for row, (_, offset) in zip(sums, rows, strict=True):
                    factor = a.spread(i_a + offset + k_a)
                    for total, vector in zip(row, vectors, strict=True):
                        total.add_product(factor, vector)
            for row, (down, _) in zip(sums, rows, strict=True):
                for total, (across, _) in zip(row, columns, strict=True):
                    c[i_c + down + j_c + across] = total.get()
