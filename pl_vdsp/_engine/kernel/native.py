"""The functions in vector code, compiled for a type when it is first needed.

Kernels call them by address. So one compiled optimiser serves real and complex numbers in single
and in double precision.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from pl_vdsp._engine.kernel.contract import contract
from pl_vdsp._engine.kernel.jit import c_function
from pl_vdsp._engine.kernel.lanes import DOUBLE, WORD, Code, Memory, Tensor, Value, Variable

_ARGUMENTS = 5
#: An inverse Hessian is padded to a multiple of this size.
BLOCK = 8
# An address is good only while its function lives.
_alive: list[Any] = []


def _update(code: Code, matrix: Value, size: Value, vectors: Value, work: Value, _: Value) -> None:
    """H += s·uᵀ + u·sᵀ and then out = H·g, in one pass. ``vectors`` are s, u, g and out."""
    h, narrow, wide = Tensor(code, matrix), Tensor(code, work), Memory(vectors, DOUBLE)
    for k in code.range(size * 3, code.width):
        doubles = Memory(vectors + k * 8, ir.VectorType(DOUBLE, code.width))[0]
        narrow[k] = doubles.map(lambda vector: code.builder.fptrunc(vector, code.vector))
    s, u, g = (narrow.after(size * k) for k in range(3))
    for first in code.range(size, 4):
        rows = [first + k for k in range(4)]
        terms = [(h.after(i * size), s.spread(i), u.spread(i), Variable(code.zero())) for i in rows]
        for j in code.range(size, code.width):
            s_j, u_j, g_j = s[j], u[j], g[j]
            for row, s_i, u_i, total in terms:
                row[j] = entries = row[j] + s_i * u_j + u_i * s_j
                total.add_product(entries, g_j)
        for i, (*_rest, total) in zip(rows, terms, strict=True):
            wide[size * 3 + i] = code.total(total.get())


def _as_intrinsic(emit: Callable[..., None]) -> Any:
    """Vector code for Numba, on the type that its first argument points to."""

    def typed(typing_context: Any, first: Any, rest: Any) -> Any:
        is_complex = isinstance(first.dtype, numba.types.Complex)
        float_bytes = first.dtype.bitwidth // (16 if is_complex else 8)

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            words = [builder.extract_value(arguments[1], k) for k in range(_ARGUMENTS - 1)]
            values = (Value(builder, w) for w in [builder.ptrtoint(arguments[0], WORD), *words])
            emit(Code(builder, float_bytes, is_complex), *values)

        return numba.void(first, rest), lower

    return intrinsic(typed)


_emit_contraction, _emit_update = _as_intrinsic(contract), _as_intrinsic(_update)


def contraction(a: Any, b: int, c: int, d: int, e: int) -> None:
    _emit_contraction(a, (b, c, d, e))


def hessian_update(a: Any, b: int, c: int, d: int, e: int) -> None:
    _emit_update(a, (b, c, d, e))


@cache
def address(function: Callable[..., None], dtype: Any) -> int:
    """Where :func:`contraction` or :func:`hessian_update` is for a NumPy type, for :func:`call`."""
    pointer = numba.types.CPointer(numba.from_dtype(np.dtype(dtype)))
    _alive.append(compiled := c_function(function, (pointer, *[numba.int64] * (_ARGUMENTS - 1))))
    return int(compiled.address)


def _call(typing_context: Any, function: Any, arguments: Any) -> Any:
    """Call the function at an address with a tuple of integers and arrays."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        words = []
        for index, kind in enumerate(arguments):
            word = builder.extract_value(values[1], index)
            if isinstance(kind, numba.types.Array):
                word = builder.ptrtoint(context.make_array(kind)(context, builder, word).data, WORD)
            words.append(word)
        pointer = ir.FunctionType(ir.VoidType(), [WORD] * _ARGUMENTS).as_pointer()
        builder.call(builder.inttoptr(values[0], pointer), words)

    return numba.void(function, arguments), lower


call: Callable[[int, tuple[Any, ...]], None] = intrinsic(_call)
