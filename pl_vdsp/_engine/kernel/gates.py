"""The four steps that a block of wires goes through, each with its way back.

Tensors are flat, and each docstring gives the index order. ``h`` runs over ``outer`` values and
``i`` over ``inner`` values.

On the way back ``x`` is the tensor just after the step and ``y`` its adjoint, so that the overlap
is Σ y·x. The step reports the *transition matrix* τ[a, b] = Σ y[…a…]·x[…b…] of each slot in it:
with an operator σ put in after that slot, the overlap would be Σ σ[a, b]·τ[a, b].
"""

from typing import Any

import numpy as np

from pl_vdsp._engine.kernel import chunks
from pl_vdsp._engine.kernel.chunks import chunk, rows_in_chunk
from pl_vdsp._engine.kernel.jit import inlined, subroutine
from pl_vdsp._engine.kernel.lanes import WIDTH, Four, spread, totals
from pl_vdsp._support.types import Array


@inlined
def entries(matrices: Array, slot: int) -> Four:
    return matrices[slot, 0, 0], matrices[slot, 0, 1], matrices[slot, 1, 0], matrices[slot, 1, 1]


@inlined
def record(matrices: Array, slot: int, m: Four) -> None:
    matrices[slot, 0, 0], matrices[slot, 0, 1], matrices[slot, 1, 0], matrices[slot, 1, 1] = m


@inlined
def _transposed(m: Four) -> Four:
    return m[0], m[2], m[1], m[3]


@inlined
def _inverse(m: Four) -> Four:
    return np.conj(m[0]), np.conj(m[2]), np.conj(m[1]), np.conj(m[3])


@inlined
def _zero(m: Four) -> Four:
    zero = m[0] - m[0]
    return zero, zero, zero, zero


@inlined
def _times(m: Four, u: Any, v: Any) -> tuple[Any, Any]:
    return m[0] * u + m[1] * v, m[2] * u + m[3] * v


@inlined
def _plus_outer(tau: Four, y0: Any, y1: Any, x0: Any, x1: Any) -> Four:
    return tau[0] + y0 * x0, tau[1] + y0 * x1, tau[2] + y1 * x0, tau[3] + y1 * x1


@inlined
def _cz(x: Four) -> Four:
    return x[0], x[1], x[2], -x[3]


@inlined
def _kron_times(a: Four, b: Four, x: Four) -> Four:
    x00, x10 = _times(a, x[0], x[2])
    x01, x11 = _times(a, x[1], x[3])
    return _times(b, x00, x01) + _times(b, x10, x11)


@subroutine
def rotate(x: Array, matrix: Four, outer: int, inner: int) -> None:
    """Apply ``matrix`` to the index q of x[h, q, i], in place."""
    m, rows = spread(matrix), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            chunks.store_two(x, at, _times(m, *chunks.load_two(x, at)))


@subroutine
def rotate_back(x: Array, y: Array, matrix: Four, outer: int, inner: int) -> Four:
    """Take ``x`` and ``y`` to before :func:`rotate`, in place."""
    m, inverse = spread(_transposed(matrix)), spread(_inverse(matrix))
    tau, rows = spread(_zero(matrix)), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            (x0, x1), (y0, y1) = chunks.load_two(x, at), chunks.load_two(y, at)
            tau = _plus_outer(tau, y0, y1, x0, x1)
            chunks.store_two(x, at, _times(inverse, x0, x1))
            chunks.store_two(y, at, _times(m, y0, y1))
    return totals(tau)


@subroutine
def entangle(x: Array, first: Four, second: Four, outer: int, inner: int) -> None:
    """Apply CZ and then ``first ⊗ second`` to the indices p and q of x[h, p, q, i], in place."""
    a, b, rows = spread(first), spread(second), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            chunks.store_four(x, at, _kron_times(a, b, _cz(chunks.load_four(x, at))))


@subroutine
def entangle_back(
    x: Array, y: Array, first: Four, second: Four, outer: int, inner: int
) -> tuple[Four, Four]:
    """Take ``x`` and ``y`` to before :func:`entangle`, in place."""
    a, b = spread(_transposed(first)), spread(_transposed(second))
    a_inverse, b_inverse = spread(_inverse(first)), spread(_inverse(second))
    tau_a = tau_b = spread(_zero(first))
    rows = rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            u, v = chunks.load_four(x, at), chunks.load_four(y, at)
            tau_a = _plus_outer(_plus_outer(tau_a, v[0], v[2], u[0], u[2]), v[1], v[3], u[1], u[3])
            tau_b = _plus_outer(_plus_outer(tau_b, v[0], v[1], u[0], u[1]), v[2], v[3], u[2], u[3])
            chunks.store_four(x, at, _cz(_kron_times(a_inverse, b_inverse, u)))
            chunks.store_four(y, at, _cz(_kron_times(a, b, v)))
    return totals(tau_a), totals(tau_b)


@subroutine
def receive(x: Array, out: Array, matrix: Four, outer: int, inner: int) -> None:
    """The right half of a CZ, then a matrix m: out[p, h, i] = Σ m[p, q]·(−1)^qs·x[q, h, s, i]."""
    m, rows = spread(matrix), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            low, high = chunk(h, i, inner, rows), chunk(h + outer, i, inner, rows)
            (x00, x01), (x10, x11) = chunks.load_two(x, low), chunks.load_two(x, high)
            out0, out1 = _times(m, x00 + x01, x10 - x11)
            chunks.store_one(out, low, (out0,))
            chunks.store_one(out, high, (out1,))


@subroutine
def receive_back(x: Array, y: Array, out: Array, matrix: Four, outer: int, inner: int) -> Four:
    """Write the adjoint from before :func:`receive` into ``out``."""
    m, tau, rows = spread(_transposed(matrix)), spread(_zero(matrix)), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            low, high = chunk(h, i, inner, rows), chunk(h + outer, i, inner, rows)
            x0, x1 = chunks.load_one(x, low) + chunks.load_one(x, high)
            y0, y1 = chunks.load_one(y, low) + chunks.load_one(y, high)
            tau = _plus_outer(tau, y0, y1, x0, x1)
            y0, y1 = _times(m, y0, y1)
            chunks.store_two(out, low, (y0, y0))
            chunks.store_two(out, high, (y1, -y1))
    return totals(tau)


@subroutine
def send(x: Array, out: Array, matrix: Four, outer: int, inner: int) -> None:
    """The left half of a CZ, then a matrix m: out[h, p, i, s] = m[p, s]·x[h, s, i]."""
    m, rows = spread(matrix), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            x0, x1 = chunks.load_two(x, at)
            chunks.store_sent(out, at, (m[0] * x0, m[1] * x1, m[2] * x0, m[3] * x1))


@subroutine
def send_back(x: Array, y: Array, out: Array, matrix: Four, outer: int, inner: int) -> Four:
    """Write the adjoint from before :func:`send` into ``out``. Here ``x`` is from before it too."""
    m, sums, rows = spread(matrix), spread(_zero(matrix)), rows_in_chunk(outer, inner)
    for h in range(0, outer, rows):
        for i in range(0, inner, WIDTH):
            at = chunk(h, i, inner, rows)
            (x0, x1), v = chunks.load_two(x, at), chunks.load_sent(y, at)
            sums = (
                sums[0] + v[0] * x0,
                sums[1] + v[1] * x1,
                sums[2] + v[2] * x0,
                sums[3] + v[3] * x1,
            )
            chunks.store_two(out, at, (m[0] * v[0] + m[2] * v[2], m[1] * v[1] + m[3] * v[3]))
    return totals(_times(m, sums[0], sums[1]) + _times(m, sums[2], sums[3]))
