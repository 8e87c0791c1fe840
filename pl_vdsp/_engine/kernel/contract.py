"""⟨bra|circuit|ket⟩ and every slot's transition matrix, in one pass each way over the steps."""

from typing import Any

from pl_vdsp._engine.kernel import gates
from pl_vdsp._engine.kernel import steps as columns
from pl_vdsp._engine.kernel.lanes import DOUBLE, WORD, Code, Memory, Tensor, Value, Variable
from pl_vdsp._engine.kernel.steps import COLUMNS, GATE, MULTIPLY, RECEIVE, SEND

#: A flag of a run: turn the bra's phases to the state's, so that only probabilities count.
FREE = 1
#: Keep the bra that the run before chose.
HELD = 2
#: Start the way back from the part of the bra that the state misses. That has the same gradient,
#: and its norm gives the infidelity without cancellation, so that single precision serves far down.
RESIDUAL = 4
#: End the run at the last tensor.
FORWARDS = 8
#: The bra is a mask of zeros and ones. Compare the state with its own normalised projection.
PROJECTED = 16
#: The steps are one unit cell of an endless chain, and so apply its transfer matrix. A run is one
#: step of the power method on either side: it overwrites the ket and the bra with their images.
PERIODIC = 32
#: A record in front of the slots' holds the overlap, and the residual's squared norm. A periodic
#: run adds |⟨bra|ket⟩|², and the sum of the squared sines of the angles by which those two moved.
OVERLAP, MISSED, WITHOUT_STEPS, MOVED = 0, 2, 3, 4

_KINDS = [GATE, SEND, RECEIVE, MULTIPLY]
# Added to an amplitude whose phase is taken. Where it vanishes any phase will do, and this picks 0.
_NUDGE = 1e-15
# Added to a squared norm that is divided by. Single precision can still hold its inverse.
_NEVER_ZERO = 1e-30


class _Step:
    """A row of steps.py's table, with the tensors before and after it."""

    def __init__(self, code: Code, steps: Value, index: Value, tape: Tensor) -> None:
        self._code = code
        self._row = row = Memory(steps + index * (8 * COLUMNS), WORD)
        self.kind, self.size = row[columns.KIND], row[columns.SIZE]
        self.bit, self.other_bit = row[columns.BIT], row[columns.OTHER_BIT]
        self.size_before = row[columns.SIZE - COLUMNS]
        self.before = tape.after(row[columns.PLACE - COLUMNS])
        self.after = tape.after(row[columns.PLACE])

    def slot(self, records: Value) -> gates.Slot:
        return gates.Slot(self._code, records, self._row[columns.SLOT])

    def gates(self, records: Value) -> Any:
        code, row = self._code, self._row
        sign = row[columns.HAS_CZ].choose(code.constant(-1), code.constant(1))
        slots = [row[columns.SLOT], row[columns.OTHER_SLOT]]
        return gates.Gate.variants(code, records, slots, [self.bit, self.other_bit], sign)

    def multiply(self, x: Tensor, out: Tensor, matrices: Tensor, *, is_back: bool) -> None:
        """By the step's matrix; or back by its transpose, which is stored right after it."""
        row = self._row
        height = row[columns.MATRIX_ROWS]
        sides = [
            (row[columns.BITS_IN], self.size_before, height),
            (row[columns.BITS_OUT], self.size, self.size * height / self.size_before),
        ]
        (old, size_in, height), (new, size_out, width) = sides[::-1] if is_back else sides
        matrix = matrices.after(row[columns.MATRIX_AT])
        if is_back:
            matrix = matrix.after((height * width + (self._code.width - 1)) & -self._code.width)
        # Each index is a mask of bits in either of the two tensors that it occurs in.
        rest = [size_out - 1 - new, size_in - 1 - old]
        summed, fresh = [old, (height - 1) * width], [new, width - 1]
        # The factor whose index ends up in the lanes of a vector has to come second.
        is_matrix_second = new & 1

        def pick(first: list[Value], second: list[Value]) -> list[Value]:
            return [is_matrix_second.choose(a, b) for a, b in zip(first, second, strict=True)]

        factors = pick([x.address, matrix.address], [matrix.address, x.address])
        a, b = (Tensor(self._code, address) for address in factors)
        masks = pick(rest, fresh), pick(fresh, rest), pick(summed, summed[::-1])
        gates.multiply(self._code, out, a, b, *masks)


def _forwards(code: Code, step: _Step, records: Value, matrices: Tensor) -> None:
    for kind in code.cases(step.kind, _KINDS):
        if kind == GATE:
            for gate in step.gates(records):
                gate.run(step.after, step.size)
        elif kind == SEND:
            gates.send(code, step.after, step.slot(records), step.bit, step.size_before)
        elif kind == RECEIVE:
            slot = step.slot(records)
            gates.receive(code, step.before, step.after, slot, step.other_bit, step.bit, step.size)
        else:
            step.multiply(step.before, step.after, matrices, is_back=False)


def _backwards(
    code: Code, step: _Step, records: Value, matrices: Tensor, adjoints: list[Variable]
) -> None:
    """``adjoints`` hold the address of the adjoint, and of a spare one for a step to write to."""
    y, spare = (Tensor(code, adjoint.get()) for adjoint in adjoints)
    for kind in code.cases(step.kind, _KINDS):
        if kind == GATE:
            for gate in step.gates(records):
                gate.run_back(step.after, y, step.size)
        elif kind == SEND:
            gates.send_back(code, step.after, y, step.slot(records), step.bit, step.size_before)
        else:
            if kind == RECEIVE:
                slot, sent = step.slot(records), step.other_bit
                gates.receive_back(code, step.after, y, spare, slot, sent, step.bit, step.size)
            else:
                step.multiply(y, spare, matrices, is_back=True)
            adjoints[0].set(spare.address)
            adjoints[1].set(y.address)


def _squared(number: Any) -> Any:
    first, *rest = (part * part for part in number.parts)
    return sum(rest, first)


def _meet(
    code: Code, last: _Step, bra: Tensor, y: Tensor, turned: Tensor, flags: Value, found: Memory
) -> None:
    """Close the last tensor with the ``bra``, and start the adjoint ``y``."""
    x = last.after
    for _ in code.cases(flags & FREE, [FREE]):
        for k in code.range(last.size, code.width):
            nudged = x[k] + code.promote(code.constant(_NUDGE))
            turned[k] = bra[k] * nudged * (code.constant(1) / code.sqrt(_squared(nudged)))
    for _ in code.cases(flags & PROJECTED, [PROJECTED]):
        kept = Variable(code.constant(0))
        for k in code.range(last.size, code.width):
            kept.set(kept.get() + _squared(bra[k] * x[k]))
        factor = code.constant(1) / code.sqrt(code.spread(code.total(kept.get()) + _NEVER_ZERO))
        for k in code.range(last.size, code.width):
            turned[k] = bra[k] * x[k] * factor
    bra = Tensor(code, (flags & (FREE | PROJECTED | HELD)).choose(turned.address, bra.address))
    overlap, (norm, missed) = Variable(code.zero()), (Variable(code.constant(0)) for _ in range(2))
    for k in code.range(last.size, code.width):
        overlap.add_product(bra[k].conj(), x[k])
        norm.set(norm.get() + _squared(x[k]))
    total = code.total(overlap.get())
    scale = code.constant(1) / code.spread(code.total(norm.get()) + _NEVER_ZERO)
    share = code.spread(total) * (flags & RESIDUAL).choose(scale, code.constant(0))
    for k in code.range(last.size, code.width):
        y[k] = residual = bra[k].conj() - share * x[k].conj()
        missed.set(missed.get() + _squared(residual))
    for place, part in enumerate(total.parts, OVERLAP):
        found[place] = part
    found[MISSED] = code.total(missed.get())


def _inner(code: Code, bra: Tensor, ket: Tensor, size: Value) -> Any:
    total = Variable(code.zero())
    for k in code.range(size, code.width):
        total.add_product(bra[k].conj(), ket[k])
    return code.spread(code.total(total.get()))


def _overwrite(code: Code, old: Tensor, new: Tensor, size: Value) -> Any:
    """Put ``new``, normalised, in the place of ``old``. Return the squared sine between them."""
    norm = _inner(code, new, new, size).parts[0] + code.constant(_NEVER_ZERO)
    moved = code.constant(1) - _squared(_inner(code, old, new, size)) / norm
    factor = code.constant(1) / code.sqrt(norm)
    for k in code.range(size, code.width):
        old[k] = new[k] * factor
    return moved


def _step_power_method(
    code: Code, last: _Step, adjoint: Tensor, ket: Tensor, bra: Tensor, found: Memory
) -> None:
    """The last tensor becomes the ket, and the first ``adjoint`` gives the bra."""
    without_steps = _squared(_inner(code, bra, ket, last.size))
    for k in code.range(last.size, code.width):
        adjoint[k] = adjoint[k].conj()
    moved = _overwrite(code, ket, last.after, last.size) + _overwrite(code, bra, adjoint, last.size)
    # Both hold one number in every lane.
    for place, number in (WITHOUT_STEPS, without_steps), (MOVED, moved):
        found[place] = code.total(number / code.constant(code.width))


def contract(
    code: Code,
    steps: Value,
    last: Value,
    ket: Value,
    matrices: Value,
    bra: Value,
    work: Value,
    room: Value,
    records: Value,
    flags: Value,
) -> None:
    """Go forwards through the steps, and then back.

    Args:
        code: What emits the instructions.
        steps: The address of their table.
        last: The number of the last step. The first is 1.
        ket: The address of the tensor before the first step.
        matrices: The address of those that steps multiply by.
        bra: The address of the state that the last tensor is compared with.
        work: The address of two adjoints, and then the tape.
        room: The entries that an adjoint may take.
        records: The address of a record for the results, and then those of gates.py.
        flags: As above.
    """
    y = Tensor(code, work)
    spare, tape = y.after(room), y.after(room * 2)
    found, records = Memory(records, DOUBLE), records + 8 * gates.RECORD
    constants, opening = Tensor(code, matrices), _Step(code, steps, code.integer(1), tape)
    for k in code.range(opening.size_before, code.width):
        opening.before[k] = Tensor(code, ket)[k]
    for index in code.range(last):
        _forwards(code, _Step(code, steps, index + 1, tape), records, constants)
    for _ in code.cases(flags & FORWARDS, [0]):
        _meet(code, _Step(code, steps, last, tape), Tensor(code, bra), y, spare, flags, found)
        adjoints = [Variable(y.address), Variable(spare.address)]
        for index in code.range(last):
            _backwards(code, _Step(code, steps, last - index, tape), records, constants, adjoints)
        for _ in code.cases(flags & PERIODIC, [PERIODIC]):
            adjoint, closing = Tensor(code, adjoints[0].get()), _Step(code, steps, last, tape)
            _step_power_method(code, closing, adjoint, Tensor(code, ket), Tensor(code, bra), found)
