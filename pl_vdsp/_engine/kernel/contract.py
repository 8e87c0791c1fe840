"""⟨bra|circuit|ket⟩ and every slot's transition matrix, in one pass each way.

A block's tensor has the index order [wires, received CZ, bra bond, ket bond, sent CZ], and the
boundary between two blocks has [ket bond, CZ, bra bond]. Older CZ come first in both.
"""

from typing import Any, NamedTuple

import numpy as np

from pl_vdsp._engine.kernel import gates
from pl_vdsp._engine.kernel.gates import entries, record
from pl_vdsp._engine.kernel.jit import kernel, subroutine
from pl_vdsp._support.types import Array, IntArray

OPEN, ROTATE, ENTANGLE, RECEIVE, SEND, CLOSE = range(6)


class Network(NamedTuple):
    """A contraction, ready to run. Its work space makes it unfit to share between threads.

    Attributes:
        steps: From :func:`list_steps`.
        bra: Each block's conjugated tensor [wires, left bond, right bond], flat, end to end.
        ket: The same for the ket, not conjugated.
        tape: Room for the tensor after each step.
        adjoints: Room for the largest of them, twice.
    """

    steps: IntArray
    bra: Array
    ket: Array
    tape: Array
    adjoints: Array


@subroutine
def _put(steps: IntArray, count: int, step: tuple[int, int, int, int, int], size: int) -> int:
    """Append a step whose result has ``size`` entries, and find that result a place."""
    row, before = steps[count], steps[count - 1]
    row[0], row[1], row[2], row[3], row[4] = step
    in_place = step[0] == ROTATE or step[0] == ENTANGLE
    row[5] = before[5] if in_place else before[5] + (before[6] + 7) // 8 * 8
    row[6] = size
    return count + 1


@kernel
def list_steps(
    bonds: IntArray, order: IntArray, cuts: IntArray, bra: IntArray, ket: IntArray
) -> IntArray:
    """Spell out a plan as rows of (kind, item, outer, inner, states, place, size).

    ``item`` is a slot; for OPEN and CLOSE it is where the block's ket or bra tensor starts, whose
    shape is (states, outer, inner). The result has ``size`` entries, from ``place`` on the tape.
    Row 0 only holds the place of the first boundary, the number 1.
    """
    n = len(bra) - 1
    steps = np.empty((1 + 3 * n + 2 * len(bonds), 7), np.int64)
    steps[0, 5], steps[0, 6] = 0, 1
    count, size, bra_at, ket_at = 1, 1, 0, 0
    for block in range(len(cuts) - 1):
        start, stop = cuts[block], cuts[block + 1]
        states = 1 << (stop - start)
        size = size // ket[start] * ket[stop] * states
        count = _put(steps, count, (OPEN, ket_at, ket[start], ket[stop], states), size)
        for wire in range(start, stop):
            outer = 1 << (wire - start)
            count = _put(steps, count, (ROTATE, wire, outer, size // outer // 2, states), size)
        for gate in order:
            bond, slot = bonds[gate], n + 2 * gate
            if bond == start - 1:
                size //= 2
                step = RECEIVE, slot + 1, states // 2, size // states, states
            elif bond == stop - 1:
                step = SEND, slot, states // 2, size // states, states
                size *= 2
            elif start <= bond < stop:
                outer = 1 << (bond - start)
                step = ENTANGLE, slot, outer, size // outer // 4, states
            else:
                continue
            count = _put(steps, count, step, size)
        size = size // (states * bra[start]) * bra[stop]
        count = _put(steps, count, (CLOSE, bra_at, bra[start], bra[stop], states), size)
        bra_at += states * bra[start] * bra[stop]
        ket_at += states * ket[start] * ket[stop]
    return steps[:count]


@subroutine
def _matrix(flat: Array, start: int, rows: int, columns: int) -> Array:
    return flat[start : start + rows * columns].reshape(rows, columns)


@subroutine
def _open(x: Array, out: Array, ket: Array, left: int, right: int, states: int) -> None:
    """out[q, i, r] = Σ x[l, i]·ket[q, l, r]."""
    rest = len(x) // left
    if left * right == 1:
        for q in range(states):
            for i in range(rest):
                out[np.uint64(q * rest + i)] = ket[q] * x[i]
        return
    for q in range(states):
        site = _matrix(ket, q * left * right, left, right)
        np.dot(_matrix(x, 0, left, rest).T, site, _matrix(out, q * rest * right, rest, right))


@subroutine
def _open_back(y: Array, out: Array, ket: Array, left: int, right: int, states: int) -> None:
    """out[l, i] = Σ y[q, i, r]·ket[q, l, r]."""
    rest = len(out) // left
    for i in range(len(out)):
        out[i] = 0
    for q in range(states):
        if left * right > 1:
            site = _matrix(ket, q * left * right, left, right)
            term = np.dot(site, _matrix(y, q * rest * right, rest, right).T).reshape(len(out))
            for i in range(len(out)):
                out[i] += term[i]
        elif ket[q] != 0:
            for i in range(rest):
                out[i] += ket[q] * y[np.uint64(q * rest + i)]


@kernel
def contract(network: Network, matrices: Array, transitions: Array) -> Any:
    """The overlap, for unitary ``matrices[slot]``. It fills ``transitions[slot]`` too."""
    steps, bra, ket, tape, adjoints = network
    tape[0] = 1
    for index in range(1, len(steps)):
        kind, item, outer, inner, states, place, size = steps[index]
        x = tape[steps[index - 1, 5] : steps[index - 1, 5] + steps[index - 1, 6]]
        out = tape[place : place + size]
        if kind == ENTANGLE:
            gates.entangle(x, entries(matrices, item), entries(matrices, item + 1), outer, inner)
        elif kind == RECEIVE:
            gates.receive(x, out, entries(matrices, item), outer, inner)
        elif kind == SEND:
            gates.send(x, out, entries(matrices, item), outer, inner)
        elif kind == ROTATE:
            gates.rotate(x, entries(matrices, item), outer, inner)
        elif kind == OPEN:
            _open(x, out, ket[item:], outer, inner, states)
        else:
            rows, rest = states * outer, size // inner
            site = _matrix(bra, item, rows, inner)
            np.dot(_matrix(x, 0, rows, rest).T, site, _matrix(out, 0, rest, inner))
    overlap = tape[steps[-1, 5]]

    y, spare = adjoints[0], adjoints[1]
    y[0] = 1
    for index in range(len(steps) - 1, 1, -1):
        kind, item, outer, inner, states, place, size = steps[index]
        before = tape[steps[index - 1, 5] : steps[index - 1, 5] + steps[index - 1, 6]]
        x = tape[place : place + size]
        if kind == ENTANGLE:
            a, b = entries(matrices, item), entries(matrices, item + 1)
            tau_a, tau_b = gates.entangle_back(x, y, a, b, outer, inner)
            record(transitions, item, tau_a)
            record(transitions, item + 1, tau_b)
            continue
        if kind == ROTATE:
            tau = gates.rotate_back(x, y, entries(matrices, item), outer, inner)
            record(transitions, item, tau)
            continue
        if kind == RECEIVE:
            tau = gates.receive_back(x, y, spare, entries(matrices, item), outer, inner)
            record(transitions, item, tau)
        elif kind == SEND:
            tau = gates.send_back(before, y, spare, entries(matrices, item), outer, inner)
            record(transitions, item, tau)
        elif kind == OPEN:
            _open_back(y, spare[: len(before)], ket[item:], outer, inner, states)
        else:
            rows, rest = states * outer, size // inner
            site = _matrix(bra, item, rows, inner)
            np.dot(site, _matrix(y, 0, rest, inner).T, _matrix(spare, 0, rows, rest))
        y, spare = spare, y
    return overlap
