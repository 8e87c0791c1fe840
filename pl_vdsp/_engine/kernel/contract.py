"""⟨bra|circuit|ket⟩ and every slot's transition matrix, in one pass each way over a plan."""

from typing import Any

from pl_vdsp._engine.kernel import gates
from pl_vdsp._engine.kernel.lanes import DOUBLE, WORD, Code, Memory, Tensor, Value, Variable
from pl_vdsp._engine.kernel.steps import COLUMNS, GATE, MULTIPLY, RECEIVE, ROTATE, SEND

#: Flags of a run. The first turns the bra's phases to the state's, so that only probabilities
#: count, and the second keeps the phases of the run before. With the third the way back starts
#: from the part of the bra that the state misses. That has the same gradient, and its norm gives
#: the infidelity without cancellation, so that single precision serves far down.
FREE, HELD, RESIDUAL = 1, 2, 4
#: This flag ends a run at the last tensor.
FORWARDS = 8
#: A record in front of the slots' holds the overlap, and the residual's squared norm.
OVERLAP, MISSED = 0, 2


class _Step:
    """A row of the plan, with the tensors before and after it."""

    def __init__(self, code: Code, steps: Value, index: Value, tape: Tensor) -> None:
        row = Memory(steps + index * (8 * COLUMNS), WORD)
        self.kind, self.size, place, self.a, self.b, self.p, self.q = (row[k] for k in range(7))
        self.size_before = row[1 - COLUMNS]
        self.before, self.after = tape.after(row[2 - COLUMNS]), tape.after(place)
        self._code = code

    def gates(self, records: Value) -> Any:
        code = self._code
        sign = (self.kind ^ GATE).choose(code.constant(1), code.constant(-1))
        return gates.Gate.variants(code, records, [self.a, self.b], [self.p, self.q], sign)

    def multiply(self, x: Tensor, out: Tensor, constants: Tensor, *, is_back: bool) -> None:
        """By the matrix at ``a``, from the bits p to the bits q; or back by its transpose."""
        sides = [(self.p, self.size_before, self.b)]
        sides.append((self.q, self.size, self.size * self.b / self.size_before))
        (old, size_in, rows), (new, size_out, columns) = sides[::-1] if is_back else sides
        padded = (rows * columns + (self._code.width - 1)) & -self._code.width
        matrix = constants.after(self.a + padded if is_back else self.a)
        rest, summed = [size_out - 1 - new, size_in - 1 - old], [old, (rows - 1) * columns]
        fresh, has_lanes = [new, columns - 1], new & 1

        def pick(first: list[Value], second: list[Value]) -> list[Value]:
            return [has_lanes.choose(a, b) for a, b in zip(first, second, strict=True)]

        factors = pick([x.address, matrix.address], [matrix.address, x.address])
        a, b = (Tensor(self._code, address) for address in factors)
        masks = pick(rest, fresh), pick(fresh, rest), pick(summed, summed[::-1])
        gates.multiply(self._code, out, a, b, *masks)


def _forwards(code: Code, step: _Step, records: Value, constants: Tensor) -> None:
    for kind in code.cases(step.kind & ~(GATE ^ ROTATE), [GATE, SEND, RECEIVE, MULTIPLY]):
        if kind == GATE:
            for gate in step.gates(records):
                gate.run(step.after, step.size)
        elif kind == SEND:
            slot = gates.Slot(code, records, step.a)
            gates.send(code, step.after, slot, step.p, step.size_before)
        elif kind == RECEIVE:
            slot = gates.Slot(code, records, step.a)
            gates.receive(code, step.before, step.after, slot, step.p, step.q, step.size)
        else:
            step.multiply(step.before, step.after, constants, is_back=False)


def _backwards(
    code: Code, step: _Step, records: Value, constants: Tensor, adjoints: list[Variable]
) -> None:
    y, spare = (Tensor(code, adjoint.get()) for adjoint in adjoints)
    for kind in code.cases(step.kind & ~(GATE ^ ROTATE), [GATE, SEND, RECEIVE, MULTIPLY]):
        if kind == GATE:
            for gate in step.gates(records):
                gate.run_back(step.after, y, step.size)
        elif kind == SEND:
            slot = gates.Slot(code, records, step.a)
            gates.send_back(code, step.after, y, slot, step.p, step.size_before)
        else:
            if kind == RECEIVE:
                slot = gates.Slot(code, records, step.a)
                gates.receive_back(code, step.after, y, spare, slot, step.p, step.q, step.size)
            else:
                step.multiply(y, spare, constants, is_back=True)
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
            # Where an amplitude vanishes any phase will do, and the nudge picks one.
            nudged = x[k] + code.promote(code.constant(1e-15))
            turned[k] = bra[k] * nudged.conj() * (code.constant(1) / code.sqrt(_squared(nudged)))
    bra = Tensor(code, (flags & (FREE | HELD)).choose(turned.address, bra.address))
    overlap, (norm, missed) = Variable(code.zero()), (Variable(code.constant(0)) for _ in range(2))
    for k in code.range(last.size, code.width):
        overlap.add_product(bra[k], x[k])
        norm.set(norm.get() + _squared(x[k]))
    total = code.total(overlap.get())
    scale = code.constant(1) / code.spread(code.total(norm.get()) + 1e-30)
    share = code.spread(total) * (flags & RESIDUAL).choose(scale, code.constant(0))
    for k in code.range(last.size, code.width):
        y[k] = residual = bra[k] - share * x[k].conj()
        missed.set(missed.get() + _squared(residual))
    for place, part in enumerate(total.parts, OVERLAP):
        found[place] = part
    found[MISSED] = code.total(missed.get())


def contract(
    code: Code, steps: Value, constants: Value, work: Value, records: Value, flags: Value
) -> None:
    """The whole run. All but the ``flags`` are addresses, and ``records`` are as in gates.py."""
    header = Memory(steps, WORD)
    count, room, bra_at, tape = header[0], header[3], header[5], Tensor(code, work)
    y, spare, tape = tape, tape.after(room), tape.after(room * 2)
    found, records = Memory(records, DOUBLE), records + 8 * gates.RECORD
    fixed, first = Tensor(code, constants), code.has_bits(code.width - 1)
    opening = code.flip(first.choose(code.constant(1), code.constant(0)), code.width - 1)
    tape[0] = code.promote(opening)
    for index in code.range(count):
        _forwards(code, _Step(code, steps, index + 1, tape), records, fixed)
    for _ in code.cases(flags & FORWARDS, [0]):
        _meet(code, _Step(code, steps, count, tape), fixed.after(bra_at), y, spare, flags, found)
        adjoints = [Variable(y.address), Variable(spare.address)]
        for index in code.range(count):
            _backwards(code, _Step(code, steps, count - index, tape), records, fixed, adjoints)
